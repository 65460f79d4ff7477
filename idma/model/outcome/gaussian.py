"""The outcome model for a given set of mediators.

y_it = x_it (c_0 + c'f_it) + Σ_k (b_k'f_it) M_itk + adjustments + noise
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from idma.model.base.adjustment import orthonormalising
from idma.model.base.visit_grid import VisitGrid
from idma.model.mediator.factors import Factors
from idma.panel import Panel

SERIAL_CORRELATION = 0.5
COLLINEAR = 1e-4


@dataclass(frozen=True)
class OutcomePath:
    selected: np.ndarray  # (s,) site positions, ascending
    centre: np.ndarray  # (s,) subtracted from those sites
    loadings: np.ndarray  # B (s, r)
    direct: np.ndarray  # (c_0, c)
    adjustments: np.ndarray  # coefficients of the design, f and the background


def fixed_columns(
    exposure: np.ndarray, design: np.ndarray, factors: Factors, intercept: bool
) -> np.ndarray:
    """The unpenalised columns: x and x f first, then the adjustments.

    Without an intercept this is the paper's model: x and f have columns of zeros.
    """
    direct = exposure[:, None] * np.column_stack(
        [np.full(len(exposure), intercept), factors.values]
    )
    return np.column_stack([direct, design, intercept * factors.values, factors.background])


def mediator_columns(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """M_k f for each site in turn, (N, s·r)."""
    return (values[:, :, None] * factors[:, None, :]).reshape(
        len(values), values.shape[1] * factors.shape[1]
    )


class Whitening:
    """Removes the correlation among a subject's outcomes, and the rows without an outcome."""

    def __init__(self, panel: Panel, covariance: np.ndarray | None = None) -> None:
        self.panel, self.layout = panel, VisitGrid.of(panel)
        self.known = self.layout.grid(~np.isnan(panel.outcome))
        self._pairs = self.known[:, :, None] & self.known[:, None, :]
        identity = np.eye(self.layout.visits)
        covariance = np.where(self._pairs, identity if covariance is None else covariance, identity)
        self._inverse_root = np.linalg.inv(np.linalg.cholesky(covariance)) * self._pairs

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        return (self._inverse_root @ self.layout.grid(columns))[self.known]

    @cached_property
    def outcome(self) -> np.ndarray:
        return self(np.nan_to_num(self.panel.outcome)[:, None])[:, 0]

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        """From a whitened residual to Σ⁻¹ times the residual, on all N rows."""
        return self.layout.observed(self._inverse_root.mT @ self.by_subject(whitened[:, None]))

    def by_subject(self, whitened: np.ndarray) -> np.ndarray:
        grid = np.zeros((*self.known.shape, whitened.shape[1]))
        grid[self.known] = whitened
        return grid

    def updated(self, residual: np.ndarray, from_factors: np.ndarray | None) -> "Whitening":
        """Refits the residual's covariance by Fisher scoring, as a non-negative mixture.

        Its parts are independent noise, a subject's intercept, serial correlation, and
        `from_factors` (n, T, T), the variance that y has because f is not known exactly.
        """
        times = np.arange(self.layout.visits)
        lags = np.abs(times[:, None] - times)
        parts = [lags == 0, np.ones_like(lags), SERIAL_CORRELATION**lags][: len(times)]
        parts += [] if from_factors is None else [from_factors]
        kernels = np.stack([part * self._pairs * 1.0 for part in parts])
        residual = np.nan_to_num(residual)[:, None]
        least = 0.01 * np.sum(residual**2) / self.known.sum()
        whitening = self
        for _ in range(3):
            root = whitening._inverse_root
            columns = (root @ kernels @ root.mT).reshape(len(kernels), -1).T
            lengths = np.linalg.norm(columns, axis=0) + 1e-300
            whitened = root @ self.layout.grid(residual)
            weights = nnls(columns / lengths, (whitened @ whitened.mT).ravel())[0] / lengths
            weights[0] = max(weights[0], least, 1e-200)
            whitening = Whitening(self.panel, np.tensordot(weights, kernels, 1))
        return whitening


class OutcomeFit:
    """Generalised least squares on the unpenalised columns and the given sites."""

    def __init__(
        self,
        whitening: Whitening,
        design: np.ndarray,
        factors: Factors,
        intercept: bool,
        selected: np.ndarray,
        values: np.ndarray,
    ) -> None:
        self.whitening, self.design, self.factors = whitening, design, factors
        self.intercept, self.selected = intercept, selected
        self.centre = values.mean(axis=0) * intercept
        self.values = values - self.centre
        columns = self._columns(factors)
        whitened = whitening(columns)
        self._transform = orthonormalising(whitened, COLLINEAR)
        self._basis = whitened @ self._transform
        projected = self._basis.T @ whitening.outcome
        self.coefficients = self._transform @ projected
        self.fitted = columns @ self.coefficients
        self.whitened_residual = whitening.outcome - self._basis @ projected
        self.freedom = len(whitened) - len(projected)

    @cached_property
    def path(self) -> OutcomePath:
        return self._path(self.coefficients)

    def refitted(self, factors: Factors) -> OutcomePath:
        """The same regression with slightly different factors."""
        basis = self.whitening(self._columns(factors)) @ self._transform
        solved = np.linalg.solve(basis.T @ basis, basis.T @ self.whitening.outcome)
        return self._path(self._transform @ solved)

    def also_adjusted_for(self, columns: np.ndarray) -> "OutcomeFit":
        factors = replace(self.factors, background=np.hstack([self.factors.background, columns]))
        values = self.values + self.centre
        return OutcomeFit(
            self.whitening, self.design, factors, self.intercept, self.selected, values
        )

    def robust_covariance(self) -> np.ndarray:
        """Of (B, c_0, c), clustered by subject, with Bell and McCaffrey's correction."""
        basis = self.whitening.by_subject(self._basis)
        leverage, axes = np.linalg.eigh(basis @ basis.mT)
        residual = axes.mT @ self.whitening.by_subject(self.whitened_residual[:, None])
        corrected = axes @ (residual / np.sqrt(np.maximum(1 - leverage, 0.01))[:, :, None])
        influence = (basis.mT @ corrected)[:, :, 0] @ self._of_interest.T
        return influence.T @ influence

    def model_covariance(self) -> np.ndarray:
        variance = self.whitened_residual @ self.whitened_residual / self.freedom
        return variance * self._of_interest @ self._of_interest.T

    def variance_from_factors(self) -> np.ndarray | None:
        """J Ω J' for each subject, where J is the derivative of the fitted outcome by f."""
        factors, path = self.factors, self.path
        if not factors.covariance.any():
            return None
        exposure, rank = self.whitening.panel.exposure[:, None], factors.values.shape[1]
        derivative = self.values @ path.loadings + exposure * path.direct[1:]
        own, background = np.split(path.adjustments[self.design.shape[1] :], [rank])
        derivative += own - exposure * (background @ factors.background_slopes)
        grid = self.whitening.layout.grid(derivative)
        return np.einsum("nta,ntaub,nub->ntu", grid, factors.covariance, grid)

    @property
    def _of_interest(self) -> np.ndarray:
        rank = self.factors.values.shape[1]
        return self._transform[: len(self.selected) * rank + 1 + rank]

    def _columns(self, factors: Factors) -> np.ndarray:
        fixed = fixed_columns(self.whitening.panel.exposure, self.design, factors, self.intercept)
        return np.hstack([mediator_columns(self.values, factors.values), fixed])

    def _path(self, coefficients: np.ndarray) -> OutcomePath:
        rank = self.factors.values.shape[1]
        loadings, rest = np.split(coefficients, [len(self.selected) * rank])
        direct, adjustments = np.split(rest, [1 + rank])
        return OutcomePath(
            self.selected, self.centre, loadings.reshape(-1, rank), direct, adjustments
        )
