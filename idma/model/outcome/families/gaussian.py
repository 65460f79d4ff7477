"""The continuous family: the covariance of a subject's outcomes, and its removal."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array

from idma.data.panel import Panel
from idma.model.outcome.families.family import Family

# Between adjacent visits. Mixed with independence and a subject's intercept, this one value
# spans the usual patterns, and the clustered variances cover the rest.
SERIAL_CORRELATION = 0.5


class Gaussian(Family):
    """Removes the correlation among a subject's outcomes, and the rows without an outcome."""

    def __init__(self, panel: Panel, covariance: np.ndarray | None = None) -> None:
        super().__init__(panel)
        self._pairs = self.known[:, :, None] & self.known[:, None, :]
        identity = np.eye(self.visit_grid.visits)
        covariance = np.where(self._pairs, identity if covariance is None else covariance, identity)
        self._inverse_root = np.linalg.inv(np.linalg.cholesky(covariance)) * self._pairs

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        return self._on_rows.astype(columns.dtype, copy=False) @ columns

    @cached_property
    def _on_rows(self) -> csr_array:
        on_rows = self.visit_grid.by_subject(self._inverse_root)[np.flatnonzero(self.known)]
        on_rows.eliminate_zeros()
        return on_rows

    @cached_property
    def outcome(self) -> np.ndarray:
        return self(np.nan_to_num(self.panel.outcome)[:, None])[:, 0]

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        """From a whitened residual to Σ⁻¹ times the residual, on all N rows."""
        return self.visit_grid.observed(self._inverse_root.mT @ self.by_subject(whitened[:, None]))

    def settled(
        self, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> tuple["Gaussian", np.ndarray]:
        return self, np.zeros(sum(block.shape[1] for block in blocks.values()))

    def residual_square(self, residual: np.ndarray, freedom: int) -> float:
        return float(residual @ residual)

    def misfit(self, residual: np.ndarray) -> float:
        return len(residual) * np.log(residual @ residual + 1e-300)

    def expected(self, fitted: np.ndarray) -> np.ndarray:
        return fitted

    def loss(self, linear: np.ndarray) -> float:
        return float(np.sqrt(np.nanmean((self.panel.outcome - linear) ** 2)))

    def updated(self, fitted: np.ndarray, from_factors: np.ndarray | None) -> "Gaussian":
        """Refits the residual's covariance by Fisher scoring, as a non-negative mixture.

        Its parts are independent noise, a subject's intercept, serial correlation, and
        `from_factors` (n, T, T), the variance that y has because f is not known exactly.
        """
        times = np.arange(self.visit_grid.visits)
        lags = np.abs(times[:, None] - times)
        parts = [lags == 0, np.ones_like(lags), SERIAL_CORRELATION**lags][: len(times)]
        parts += [] if from_factors is None else [from_factors]
        kernels = np.stack([part * self._pairs * 1.0 for part in parts])
        residual = np.nan_to_num(self.panel.outcome - fitted)[:, None]
        least = 0.01 * np.sum(residual**2) / self.known.sum()
        family = self
        for _ in range(3):
            root = family._inverse_root
            columns = (root @ kernels @ root.mT).reshape(len(kernels), -1).T
            lengths = np.linalg.norm(columns, axis=0) + 1e-300
            whitened = root @ self.visit_grid.grid(residual)
            weights = nnls(columns / lengths, (whitened @ whitened.mT).ravel())[0] / lengths
            weights[0] = max(weights[0], least, 1e-200)
            family = Gaussian(self.panel, np.tensordot(weights, kernels, 1))
        return family
