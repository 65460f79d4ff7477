"""HIMA with MCP or SCAD (Zhang et al. 2016), as version 2.3.3 of its R package behaves."""

import numpy as np
from scipy.special import stdtr

from idma.comparison.baselines.linear import LinearFit, exposure_path, standard_design
from idma.comparison.baselines.solvers.coordinate import concave_path
from idma.comparison.baselines.visit import LeastSquares, Visit

LEVEL = 0.05


def fit_classic(visit: Visit, mediators: np.ndarray, penalty: str) -> LinearFit:
    """Selects among screened mediators, and tests both paths with a Bonferroni correction."""
    design, count = standard_design(visit, mediators), mediators.shape[1]
    _, path, converged = penalised_path(visit, design, count, penalty)
    slopes = path[_bic(path, design, visit.outcome).argmin()]
    beta = slopes[:count]
    alpha, alpha_t, freedom = exposure_path(visit, mediators)
    candidates = np.flatnonzero(beta)
    refit = LeastSquares(np.column_stack([design[:, candidates], visit.plain.design]))
    beta_t, refit_freedom = refit.t_statistics(visit.outcome)
    p_value = np.ones(count)
    p_value[candidates] = 2 * np.maximum(
        stdtr(freedom, -np.abs(alpha_t[candidates])),
        stdtr(refit_freedom, -np.abs(beta_t[: len(candidates)])),
    )
    found = (beta != 0) & (p_value * len(candidates) < LEVEL)
    return LinearFit(visit, mediators, alpha, beta, p_value, found, slopes, converged)


def penalised_path(
    visit: Visit, design: np.ndarray, count: int, penalty: str
) -> tuple[np.ndarray, np.ndarray, bool]:
    """100 lambdas, the slopes at each, and whether all converged. x and Z are not penalised."""
    n, columns = design.shape
    rescale = np.sqrt(n / (n - 1))  # The solver wants columns of mean square 1.
    design, outcome = design * rescale, visit.outcome - visit.outcome.mean()
    largest = (
        np.abs(visit.plain.residuals(visit.outcome) @ design[:, :count]).max(initial=1e-12) / n
    )
    lambdas = largest * np.geomspace(1, 0.001 if n > columns else 0.05, 100)
    lambdas[0] *= 1.000001
    path, converged = concave_path(
        design.T @ design / n,
        design.T @ outcome / n,
        np.arange(columns) < count,
        lambdas,
        penalty,
        tolerance=1e-4 * outcome.std(),
    )
    return lambdas, path * rescale, converged


def _bic(path: np.ndarray, design: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """Infinite for a model that would leave its t-tests no degree of freedom."""
    n, sizes = len(outcome), np.count_nonzero(path, axis=1)
    squares = ((outcome - outcome.mean() - path @ design.T) ** 2).sum(axis=1)
    return np.where(sizes < n - 1, n * np.log(squares.clip(min=1e-300)) + np.log(n) * sizes, np.inf)
