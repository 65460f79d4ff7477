"""Any outcome's likelihood as one of least squares with equal noise, which the sampler takes."""

import numpy as np
from scipy.optimize import nnls

from idma.model.discovery.sampler import Regression
from idma.model.outcome.families.family import COLLINEAR, Family
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked
from idma.model.tuning import LEAST_OWN_SHARE, MOST_COLUMNS, ROWS_PER_COLUMN
from idma.numerics.linear import orthonormalising, residualise, span


def working_regression(
    fit: OutcomeFit, family: Family, columns: np.ndarray, of_sites: np.ndarray, final: bool
) -> Regression:
    """The family's working problem on these columns, with the fit's covariates and x always in."""
    terms, fitted, columns = fit.terms, family(stacked(fit.blocks)), family(columns)
    weights = np.ones((len(columns), 1))
    if family.is_linear:
        own = residualise(columns[:, of_sites], span(family(stacked(terms.fixed()))))
        own /= np.linalg.norm(columns[:, of_sites], axis=0) + 1e-300
        weights = _array_weights(residualise(family.outcome, span(fitted)), own)
    fixed = np.column_stack([terms.outcome_design, terms.exposure, *terms.extra.values()])
    fixed, columns = weights * family(fixed), weights * columns
    fixed = fixed @ orthonormalising(fixed, COLLINEAR)
    least = COLLINEAR * np.linalg.norm(columns, axis=0)
    columns = residualise(columns, fixed)
    outcome = residualise(weights[:, 0] * family.outcome, fixed)
    lengths = np.linalg.norm(columns, axis=0)
    columns /= np.where(lengths > least, lengths, np.inf)
    columns[:, ~of_sites & (outcome @ columns < 0)] *= -1  # The draws must owe nothing to a sign.

    residual, freedom = residualise(outcome, span(weights * fitted)), max(fit.freedom, 1)
    square = family.residual_square(residual, freedom)
    # The clustered variance of a score holds where arrays depend on each other. It is too large
    # while sites are still missing from the fit, and would keep those out. It never takes the
    # noise below what the residual holds, or sites could explain more than there is.
    if final and (sites := columns[:, of_sites & (lengths > least)]).size:
        scores = family.clustered(fixed).sums(residual, sites)
        clustered = np.sum(scores**2) / sites.shape[1] * len(residual)
        square = max(clustered, min(square, residual @ residual))
    explained = outcome @ outcome - residual @ residual
    noise = max(square, 1e-12 * explained) / freedom
    rows = len(fixed) - fixed.shape[1]
    most = min(rows // ROWS_PER_COLUMN, family.most_coefficients, MOST_COLUMNS, len(lengths))
    return Regression(
        gram=columns.T @ columns,
        linear=columns.T @ outcome / np.sqrt(noise),
        total=float(explained / noise + freedom),
        freedom=rows,
        most=int(max(most, 1)),
    )


def _array_weights(residual: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """(rows, 1): 1 / SD, where the outcome's variance may grow with that of an array's sites.

    Were both noisy in the same few arrays, any site would seem tied to the outcome.
    """
    spread = np.vecdot(sites, sites) + COLLINEAR**2
    parts = np.column_stack([np.ones(len(spread)), spread / spread.mean()])
    variances = parts[:, 0]
    for _ in range(3):
        shares = nnls(parts / variances[:, None], residual**2 / variances)[0]
        variances = parts @ shares / (shares.sum() + 1e-300) + LEAST_OWN_SHARE
    return 1 / np.sqrt(variances)[:, None]
