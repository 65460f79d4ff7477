"""Arrays that lie far from all the others, over the sites as a whole."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from idma.model.tuning import HIGH_DOSES, OUTLYING_SDS, OUTLYING_TIMES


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
    least = max(np.log(OUTLYING_TIMES), OUTLYING_SDS * logs.abs().median() / ndtri(0.75))
    return np.exp(logs[logs > least]).sort_values(ascending=False)


def _trend(dose: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """A line through the medians of the high doses and of the rest."""
    high = dose > np.quantile(dose, 1 - HIGH_DOSES)
    if not high.any():
        return np.ones(len(dose))
    (near, low), (far, raised) = (
        np.median([dose[rows], distance[rows]], axis=1) for rows in (~high, high)
    )
    return low + max(raised - low, 0) / (far - near) * np.maximum(dose - near, 0)
