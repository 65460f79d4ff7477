"""Multiple imputation of covariates by chained equations, with predictive mean matching.

A gap in a category takes the value of a donor whose prediction is close. One in a number takes its
own prediction plus the donor's residual, since those who lack it may lie beyond every donor.
The predictors are all that the analysis relates: exposure, outcome, mediators and covariates.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.errors import InputError
from idma.numerics.linear import orthonormalising

IMPUTATIONS = 20
ROUNDS = 5  # over all covariates with gaps, as in R's mice
DONORS = 5  # likewise


def imputed_covariates(panel: Panel, mediators: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(M, N, q). The user's own imputations are taken as they are."""
    assert panel.imputations is not None
    if len(panel.imputations) > 1:
        return panel.imputations
    given, grid = panel.imputations[0], VisitGrid.of(panel)
    analysed = np.column_stack([panel.exposure, _outcome_columns(panel), mediators])
    analysed = np.hstack([analysed, grid.between(analysed), np.eye(grid.visits)[panel.visit]])
    # The indicators of one covariate have the same gaps, and so get the same donor.
    patterns, group = np.unique(np.isnan(given), axis=1, return_inverse=True)
    groups = [group.ravel() == k for k in np.flatnonzero(patterns.any(axis=0))]
    sets = np.repeat(panel.covariates[None], IMPUTATIONS, axis=0)
    for covariates in sets:
        for columns in groups * (ROUNDS if len(groups) > 1 else 1):
            predictors = np.hstack([analysed, covariates[:, ~columns]])
            covariates[:, columns] = _filled(panel, grid, given[:, columns], predictors, rng)
    return sets


def _outcome_columns(panel: Panel) -> np.ndarray:
    """For survival, the event and the cumulative hazard at the end (White and Royston 2009)."""
    if panel.spans is None:
        return np.column_stack([np.nan_to_num(panel.outcome), np.isnan(panel.outcome)])
    start, stop = np.sort(panel.spans, axis=0).T
    times = np.sort(panel.spans[panel.outcome == 1, 1])
    hazard = np.r_[0, np.cumsum(1 / (np.searchsorted(start, times) - np.searchsorted(stop, times)))]
    spent = np.diff(hazard[np.searchsorted(times, panel.spans, side="right")])
    return np.column_stack([panel.outcome, spent])


def _filled(
    panel: Panel,
    grid: VisitGrid,
    values: np.ndarray,
    predictors: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A covariate that never changes within a person is imputed once for each person."""
    by_person = pd.DataFrame(values).groupby(panel.subject)
    if (by_person.nunique() <= 1).all(axis=None):
        lasting = by_person.first().to_numpy()
        return _matched(lasting, grid.subject_means(predictors), rng)[panel.subject]
    filled = _matched(values, predictors, rng)
    # Where the person has it at other visits, the mean of those is the best predictor.
    others = by_person.transform("count").to_numpy() - ~np.isnan(values)
    sums, has = by_person.transform("sum").to_numpy() - np.nan_to_num(values), others[:, 0] > 0
    if np.sum(has & ~np.isnan(values[:, 0])) > predictors.shape[1] + values.shape[1] + DONORS:
        filled[has] = _matched(
            values[has], np.hstack([predictors[has], sums[has] / others[has]]), rng
        )
    return filled


def _matched(values: np.ndarray, predictors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gaps are predicted by a draw of the coefficients, and donors by their estimate."""
    gaps = np.isnan(values[:, 0])
    if not gaps.any():
        return values
    basis = predictors @ orthonormalising(predictors[~gaps])
    freedom = np.sum(~gaps) - basis.shape[1]
    if freedom < DONORS:
        raise InputError(
            f"A covariate has only {np.sum(~gaps)} known values, too few to impute the rest. "
            "Leave it out, or drop the samples without it."
        )
    scale = values[~gaps].std(axis=0) + 1e-300
    known = values[~gaps] / scale
    coefficients = basis[~gaps].T @ known
    predicted = basis[~gaps] @ coefficients
    noise = rng.normal(size=(basis.shape[1], len(known))) @ (known - predicted)
    wanted = basis[gaps] @ (coefficients + noise / np.sqrt(rng.chisquare(freedom)))
    # Gaps in a tail share a few donors. Without resampling, all imputations would share their luck.
    pool = rng.integers(len(known), size=len(known))
    nearest = pool[KDTree(predicted[pool]).query(wanted, DONORS)[1]]
    donors = nearest[np.arange(len(nearest)), rng.integers(DONORS, size=len(nearest))]
    graded = np.array([len(np.unique(column)) > 2 for column in known.T])
    filled = values.copy()
    filled[gaps] = values[~gaps][donors] + graded * (wanted - predicted[donors]) * scale
    return filled
