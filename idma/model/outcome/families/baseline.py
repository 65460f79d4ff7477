"""The baseline hazard of a survival model, and the horizon at which risks are stated."""

from dataclasses import dataclass

import numpy as np

from idma.data.follow_up import first_rows
from idma.data.panel import Panel
from idma.errors import InputError

LEAST_FOLLOWED = 10  # subjects whose horizon lies within the study, to average risks over


@dataclass(frozen=True)
class Baseline:
    times: np.ndarray  # (E,) of the events, rising
    hazards: np.ndarray  # (E,) at those times, where η = level
    level: float
    last: float  # the end of all follow-up
    horizon: float

    def windows(self, start: np.ndarray) -> np.ndarray:
        """(rows, E): whether each event falls within the horizon of each start."""
        return (start[:, None] < self.times) & (self.times <= start[:, None] + self.horizon)

    def risk(self, linear: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Of the event within the horizon if η stays as it is; NaN past the study's follow-up."""
        cumulative = np.r_[0, np.cumsum(self.hazards)]
        before, after = np.searchsorted(self.times, [start, start + self.horizon], side="right")
        hazard = (cumulative[after] - cumulative[before]) * np.exp(linear - self.level)
        return np.where(start + self.horizon <= self.last, -np.expm1(-hazard), np.nan)


def horizon_of(panel: Panel, wanted: float | None) -> float:
    """By default the median follow-up of those without the event, cut to two digits."""
    assert panel.spans is not None
    first = first_rows(panel.subject)
    last = np.roll(first, -1)
    entry, end, censored = panel.spans[first, 0], panel.spans[last, 1], panel.outcome[last] == 0
    longest = np.sort(end.max() - entry)[-min(LEAST_FOLLOWED, len(entry))]
    if wanted is None:
        usual = np.median((end - entry)[censored if censored.sum() >= LEAST_FOLLOWED else ...])
        usual = min(usual, longest)
        digit = 10 ** (np.floor(np.log10(usual)) - 1)
        return min(float(f"{np.floor(usual / digit + 1e-9) * digit:.2g}"), float(longest))
    if wanted > longest:
        raise InputError(
            f"The horizon of {wanted:g} lies beyond the follow-up, which allows at most "
            f"{longest:.3g}. Give a shorter one, in the unit of the times."
        )
    stops = panel.spans[panel.outcome == 1, 1]
    if not ((entry[:, None] < stops) & (stops <= entry[:, None] + wanted)).any():
        raise InputError(
            f"No event falls within the horizon of {wanted:g}. Give a longer one, in the unit of "
            "the times."
        )
    return float(wanted)
