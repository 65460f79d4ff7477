"""Each site's response to the exposure, by ordinary regressions with clustered errors."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from idma.data.panel import Panel
from idma.data.sites import by_sample, per_site, spaced_sites, strongest
from idma.data.visit_grid import VisitGrid
from idma.model.tuning import FDR_LEVEL, FEW_SITES
from idma.numerics.outlying import outlying_arrays
from idma.numerics.slopes import Slopes
from idma.numerics.wald import q_values


def outlying_rows(panel: Panel) -> tuple[int, ...]:
    """Failed arrays. At a high exposure, one alone would hide the response of every site."""
    if len(panel.mediators) < FEW_SITES:
        return ()
    return tuple(outlying_arrays(spaced_sites(panel.sites), panel.exposure).index)


def site_responses(
    panel: Panel, design: np.ndarray, ratio: float, departures: np.ndarray, without: tuple[int, ...]
) -> pd.DataFrame:
    """alpha, the slope on x, with its test; and p_varying, for a slope on any of `departures`."""
    visit_grid, exposure = VisitGrid.of(panel), panel.exposure[:, None]
    line, known = (
        Slopes(exposure, design, visit_grid, ratio, without),
        np.hstack([design, exposure]),
    )
    differing = [Slopes(each[:, None], known, visit_grid, 1, without) for each in departures.T]
    typical = spaced_sites(panel.sites).astype(float)
    freedom = np.vstack([line.freedom_among(typical, FEW_SITES), *(d.freedom for d in differing)])

    def estimate(_: slice, block: np.ndarray) -> np.ndarray:
        values = by_sample(block)
        found = [regression.estimate(values) for regression in (line, *differing)]
        slopes, variances = (np.vstack([each[k] for each in found], dtype=float) for k in (0, 1))
        # What is within rounding of the site's own values is no slope.
        rounding = (1e3 * np.finfo(block.dtype).eps * values[0]) ** 2 / np.sum(exposure**2)
        errors = np.sqrt(variances + rounding + 1e-300)
        return np.vstack([slopes[:1], errors[:1], 2 * stdtr(freedom, -np.abs(slopes / errors))]).T

    slopes, errors, p_values = np.hsplit(per_site(estimate, panel.sites, "first paths"), [1, 2])
    return pd.DataFrame(
        {
            "alpha": slopes[:, 0],
            "alpha_se": errors[:, 0],
            "strength": (slopes / errors)[:, 0] ** 2,
            "p_exposure": p_values[:, 0],
            "p_varying": _bonferroni(p_values[:, 1:]) if departures.size else np.nan,
            "q_exposure": q_values(_bonferroni(p_values), panel.site_counts),
            "stands_for": panel.site_counts,
        }
    )


def responds(table: pd.DataFrame) -> np.ndarray:
    """Whether each site passes for a response of either kind. Finding mediators does not ask."""
    return (table["q_exposure"] < FDR_LEVEL).to_numpy()


def ranked_responders(table: pd.DataFrame, most: int) -> np.ndarray:
    """Positions of the `most` strongest sites that respond to the exposure, from the top."""
    responding = np.flatnonzero(responds(table))
    return responding[strongest(table["strength"].to_numpy()[responding], most)]


def _bonferroni(p_values: np.ndarray) -> np.ndarray:
    return np.minimum(p_values.shape[1] * p_values.min(axis=1), 1)
