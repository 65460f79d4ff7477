"""Any outcome's likelihood as one of least squares with equal noise, which the sampler takes."""

import numpy as np
from scipy.optimize import nnls

from idma.model.discovery.sampler import Regression
from idma.model.outcome.families.family import COLLINEAR, Family
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked
from idma.model.tuning import CANDIDATES, LEAST_OWN_SHARE, ROWS_PER_COLUMN
from idma.numerics.linear import orthonormalising, residualise, span


def working_regression(
    fit: OutcomeFit, family: Family, sites: np.ndarray, columns: np.ndarray, final: bool
) -> Regression:
    """The family's working problem on these `columns`, with the fit's covariates and x always in.

    Each column gets length 1. The values of some `sites` serve to judge the noise.
    """
    terms, fitted = fit.terms, family(stacked(fit.blocks))
    weights = np.ones((len(fitted), 1))
    if family.is_linear:
        spread = _spread(family(sites), span(family(stacked(terms.fixed()))))
        weights = _array_weights(residualise(family.outcome, span(fitted)), spread)
    fixed = np.column_stack([terms.outcome_design, terms.exposure, *terms.extra.values()])
    fixed = weights * family(fixed)
    fixed = fixed @ orthonormalising(fixed, COLLINEAR)
    columns = family(columns)
    columns *= weights
    removed = fixed.T @ columns
    outcome = residualise(weights[:, 0] * family.outcome, fixed)
    gram, linear = columns.T @ columns - removed.T @ removed, outcome @ columns
    squares = np.diag(gram)
    usable = squares > COLLINEAR**2 * np.sum(removed**2, axis=0)
    scales = 1 / np.sqrt(np.where(usable, squares, np.inf))

    residual, freedom = residualise(outcome, span(weights * fitted)), max(fit.freedom, 1)
    square = family.residual_square(residual, freedom)
    # Events have no model of their dependence, so they take the clustered variance of a score.
    # It is too large while sites are still missing from the fit, and would keep those out.
    if final and not family.is_linear:
        clustered = _clustered_square(family, fixed, residual, sites)
        square = max(clustered, min(square, residual @ residual))
    explained = outcome @ outcome - residual @ residual
    noise = max(square, 1e-12 * explained) / freedom
    rows = len(fixed) - fixed.shape[1]
    most = min(rows // ROWS_PER_COLUMN, family.most_coefficients, CANDIDATES, len(gram))
    return Regression(
        gram=gram * np.outer(scales, scales),
        linear=linear * scales / np.sqrt(noise),
        total=float(explained / noise + freedom),
        freedom=rows,
        most=int(max(most, 1)),
    )


def _clustered_square(
    family: Family, fixed: np.ndarray, residual: np.ndarray, sites: np.ndarray
) -> float:
    """The residual's sum of squares, as the sites' clustered scores tell it on average."""
    sites = residualise(family(sites), fixed)
    scores = family.clustered(fixed).sums(residual, sites)
    squares = np.sum(sites**2, axis=0)
    variances = np.sum(scores**2, axis=0) / (squares + 1e-300)
    return variances.sum() / max(np.count_nonzero(squares), 1) * len(residual)


def _spread(sites: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Each row's share of what the background leaves of each site, summed over the sites."""
    own = background @ (background.T @ sites)
    own -= sites
    return np.square(own, out=own) @ (1 / (np.einsum("nc,nc->c", sites, sites) + 1e-300))


def _array_weights(residual: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """(rows, 1): 1 / SD, where the outcome's variance may grow with that of an array's sites.

    Were both noisy in the same few arrays, any site would seem tied to the outcome.
    """
    spread = spread + COLLINEAR**2
    parts = np.column_stack([np.ones(len(spread)), spread / spread.mean()])
    variances = parts[:, 0]
    for _ in range(3):
        shares = nnls(parts / variances[:, None], residual**2 / variances)[0]
        variances = parts @ shares / (shares.sum() + 1e-300) + LEAST_OWN_SHARE
    return 1 / np.sqrt(variances)[:, None]
