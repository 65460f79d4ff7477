"""Arrays that lie far from all the others, over the sites as a whole."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.prepare.quality.summaries import spaced_sites
from idma.text.notes import Notes, counted

# An array must pass both. Where sites are many, distances are so alike that a harmless one is many
# SDs out. Where they are few, chance alone gives three times the usual distance.
_TIMES_USUAL = 3
_ROBUST_SDS = 5
_MAD_TO_SD = 1.4826
_MOST_NAMED = 50


def warn_of_outlying_arrays(panel: Panel, samples: pd.Series, notes: Notes) -> None:
    """`samples` names the panel's rows."""
    times = outlying_arrays(spaced_sites(panel), panel.exposure)
    if times.empty:
        return
    named = [f"{samples.iloc[row]} ({far:.1f})" for row, far in times.head(_MOST_NAMED).items()]
    more = f" and {len(times) - _MOST_NAMED:,} more" if len(times) > _MOST_NAMED else ""
    notes.warn(
        f"{counted(len(times), 'array')} lay over {_TIMES_USUAL} times as far from the typical "
        "array as is usual, as a failed array or another tissue would. Nothing was dropped for "
        "this: compare with a run whose sample table leaves outlying arrays out.",
        f"Outlying arrays, with distances in multiples of the usual: {', '.join(named)}{more}.",
    )


def outlying_arrays(values: np.ndarray, exposure: np.ndarray) -> pd.Series:
    """The outlying rows of (N, b) values, farthest first, with distance over the median distance.

    A distance is the mean of |value - the site's median|, in units of the site's own such mean.
    A high dose moves an array for good reason, so distances are taken relative to their trend
    with the dose, where that rises.
    """
    deviations = np.abs(values - np.nanmedian(values, axis=0))
    spread = np.nanmean(deviations, axis=0)
    distance = pd.DataFrame(deviations[:, spread > 0] / spread[spread > 0]).mean(axis=1)
    distance = distance[distance > 0]
    if distance.empty:
        return distance
    dose = np.abs(exposure - np.median(exposure))[distance.index]
    logs = np.log(distance / _trend(dose, distance.to_numpy()))
    logs -= logs.median()
    least = max(np.log(_TIMES_USUAL), _ROBUST_SDS * _MAD_TO_SD * logs.abs().median())
    return np.exp(logs[logs > least]).sort_values(ascending=False)


def _trend(dose: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """A line through the medians of the highest fifth of doses and of the rest."""
    high = dose > np.quantile(dose, 0.8)
    if not high.any():
        return np.ones(len(dose))
    (near, low), (far, raised) = (
        np.median([dose[rows], distance[rows]], axis=1) for rows in (~high, high)
    )
    return low + max(raised - low, 0) / (far - near) * np.maximum(dose - near, 0)
