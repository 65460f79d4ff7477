"""Effects laid out as the rows of `population()`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from idma.model.measure.quantity import Effects

COLUMNS = ("estimate", "se", "lower", "upper", "p_value")
FOR_EACH_MEDIATOR = ("mediator", "interaction")


def effect_table(
    overall: Effects,
    by_visit: Sequence[Effects],
    mediators: pd.Index,
    visits: pd.Index,
    at_visits: Sequence[str],
) -> pd.DataFrame:
    """A row for each overall effect, followed by one for each visit if it is among `at_visits`."""
    keys, numbers = [], []
    for name, effect in overall.items():
        periods = [overall, *by_visit] if name in at_visits else [overall]
        found = np.full((len(effect), len(periods), len(COLUMNS)), np.nan)
        for period, effects in enumerate(periods):
            if name in effects:
                found[:, period] = np.transpose(list(effects[name].columns().values()))
        numbers.append(found.reshape(-1, len(COLUMNS)))
        places = range(len(effect)) if name in FOR_EACH_MEDIATOR else [-1]
        keys += [(name, place, visit - 1) for place in places for visit in range(len(periods))]
    names, mediator, visit = map(np.array, zip(*keys, strict=True))
    labels = {"mediator": _labels(mediators, mediator), "visit": _labels(visits, visit)}
    return pd.DataFrame({"effect": names} | labels).join(
        pd.DataFrame(np.vstack(numbers), columns=COLUMNS)
    )


def _labels(labels: pd.Index, positions: np.ndarray) -> pd.Series:
    """Missing where the position is negative."""
    series = pd.Series(labels)
    if pd.api.types.is_integer_dtype(series):
        series = series.astype("Int64")
    return series.reindex(positions).reset_index(drop=True)
