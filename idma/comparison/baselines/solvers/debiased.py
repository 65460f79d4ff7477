"""The de-biased lasso (Zhang and Zhang 2014), tuned as R's hdi and glmnet tune it."""

from dataclasses import dataclass

import numpy as np

from idma.comparison.baselines.solvers.coordinate import lasso

FOLDS = 10
GRID = 100
_SEARCH_TOLERANCE, _FINAL_TOLERANCE = 3e-4, 1e-6
# Cross-validation ends once this many lambdas in a row fail to improve on the best. The
# nodewise error is a mean over all columns, and so is much the smoother.
_NODEWISE_PATIENCE, _INITIAL_PATIENCE = 4, 20


@dataclass(frozen=True)
class Debiased:
    initial: np.ndarray  # the plain lasso's coefficients
    estimate: np.ndarray
    se: np.ndarray
    converged: bool


def debiased_lasso(
    design: np.ndarray, outcome: np.ndarray, nodewise_lambda: float, initial_lambda: float
) -> Debiased:
    """b_j = b0_j + u_j'r / u_j'D_j and se_j = sigma |u_j| / |u_j'D_j|, for centred D and y.

    b0 and r are the initial lasso and its residual; u_j is the residual of D_j on the others.
    """
    n, columns = design.shape
    start = _Regressions(np.column_stack([design, outcome]), np.array([columns]))
    nodewise = _Regressions(design, np.arange(columns))
    converged = start.solve(initial_lambda, _FINAL_TOLERANCE)
    converged &= nodewise.solve(nodewise_lambda, _FINAL_TOLERANCE)
    initial = start.slopes()[0, :-1]
    residual = outcome - design @ initial
    sigma = np.sqrt(residual @ residual / max(n - np.count_nonzero(initial) - 1, 1))
    scores = nodewise.residuals(design)
    overlap = np.einsum("ij,ij->j", scores, design)
    se = sigma * np.linalg.norm(scores, axis=0) / np.abs(overlap)
    return Debiased(initial, initial + residual @ scores / overlap, se, converged)


def nodewise_lambda(design: np.ndarray, folds: np.ndarray) -> float:
    """The cross-validated minimum over quantiles of all the nodewise regressions' own grids."""
    targets = np.arange(design.shape[1])
    pooled = np.concatenate(_Regressions(design, targets).grids())
    lambdas = np.quantile(pooled, np.linspace(1, 0, GRID))
    errors = _cross_validate(design, targets, folds, lambdas, _NODEWISE_PATIENCE)
    return float(lambdas[errors.mean(axis=1).argmin()])


def initial_lambda(design: np.ndarray, outcome: np.ndarray, folds: np.ndarray) -> float:
    """The largest lambda whose cross-validated error is within one standard error of the least."""
    table, target = np.column_stack([design, outcome]), np.array([design.shape[1]])
    (lambdas,) = _Regressions(table, target).grids()
    errors = _cross_validate(table, target, folds, lambdas, _INITIAL_PATIENCE)
    sizes = np.unique(folds, return_counts=True)[1]
    mean = np.average(errors, axis=1, weights=sizes)
    best = mean.argmin()
    variance = np.average((errors[best] - mean[best]) ** 2, weights=sizes) / (len(sizes) - 1)
    return float(lambdas[np.argmax(mean <= mean[best] + np.sqrt(variance))])


def random_folds(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(np.arange(n) % FOLDS)


class _Regressions:
    """Lassos of some columns of a table, each on all the others, solved with warm starts.

    As in glmnet, they have an intercept and the penalty applies to standardised predictors.
    """

    def __init__(self, table: np.ndarray, targets: np.ndarray):
        self.rows, self.targets = len(table), targets
        self.centre = table.mean(axis=0)
        self.scale = np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1)
        standard = (table - self.centre) / self.scale
        self.gram = standard.T @ standard / len(table)
        self.own = targets[:, None] == np.arange(table.shape[1])
        self.weights = np.where(self.own, np.inf, 1 / self.scale[targets, None])
        self.coefficients = np.zeros(self.own.shape)

    def solve(self, lam: float, tolerance: float) -> bool:
        self.coefficients, converged = lasso(
            self.gram, self.gram[self.targets], lam * self.weights, self.coefficients, tolerance
        )
        return converged

    def slopes(self) -> np.ndarray:
        return self.coefficients * self.scale[self.targets, None] / self.scale

    def residuals(self, table: np.ndarray) -> np.ndarray:
        return (table - self.centre) @ (self.own - self.slopes()).T

    def grids(self) -> list[np.ndarray]:
        """glmnet's lambdas for each regression, which end once R^2 gains under 1e-5 of itself.

        That happens close to least squares, where R^2 is its limit less lambda^2 s'G^-1 s for
        the signs s, so no path has to be solved to find the end.
        """
        tall = self.rows >= len(self.gram)
        largest = np.abs(self.gram[self.targets] * ~self.own).max(axis=1).clip(min=1e-9)
        lambdas = largest[:, None] * np.geomspace(1, 1e-4 if tall else 1e-2, GRID)
        lengths = np.full(len(lambdas), GRID)
        if self.rows > len(self.gram):
            precision = np.linalg.inv(self.gram + 1e-8 * np.eye(len(self.gram)))
            own_precision = precision.diagonal()[self.targets]
            signs = np.sign(precision[self.targets]) * ~self.own
            pull = signs @ precision
            curvature = (pull * signs).sum(axis=1) - pull[self.own] ** 2 / own_precision
            gain = -np.diff(lambdas**2) * curvature[:, None]
            lengths = 2 + (gain >= 1e-5 * (1 - 1 / own_precision)[:, None]).sum(axis=1)
        lambdas *= self.scale[self.targets, None]
        return [grid[: max(length, 5)] for grid, length in zip(lambdas, lengths, strict=True)]


def _cross_validate(
    table: np.ndarray, targets: np.ndarray, folds: np.ndarray, lambdas: np.ndarray, patience: int
) -> np.ndarray:
    """Held-out mean squared errors, (lambdas tried, folds)."""
    parts = [
        (_Regressions(table[folds != k], targets), table[folds == k]) for k in np.unique(folds)
    ]
    errors = np.empty((len(lambdas), len(parts)))
    least, since_least = np.inf, 0
    for step, lam in enumerate(lambdas):
        for fold, (regressions, held_out) in enumerate(parts):
            regressions.solve(lam, _SEARCH_TOLERANCE)
            errors[step, fold] = np.mean(regressions.residuals(held_out) ** 2)
        since_least = 0 if errors[step].mean() <= least else since_least + 1
        least = min(least, errors[step].mean())
        if since_least == patience:
            return errors[: step + 1]
    return errors
