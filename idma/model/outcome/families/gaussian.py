"""The continuous family: the covariance of a cluster's outcomes, and its removal.

    Cov(y_i) = D_i + C,    Cov(y_i, y_j) = C for two subjects of one cluster.

R_i whitens D_i. With the R_i C^½ of a cluster stacked as U, R = (I + UU')^(-½) diag(R_i).
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array

from idma.data.panel import Panel
from idma.model.outcome.families.family import Family
from idma.model.tuning import LEAST_OWN_SHARE, SERIAL_CORRELATION


class Gaussian(Family):
    """Removes the correlation among a cluster's outcomes, and the rows without an outcome."""

    def __init__(
        self, panel: Panel, covariance: np.ndarray | None = None, shared: np.ndarray | None = None
    ) -> None:
        """`covariance` (n, T, T) is D, and `shared` (T, T) is C."""
        super().__init__(panel)
        self._pairs = self.known[:, :, None] & self.known[:, None, :]
        identity = np.eye(self.visit_grid.visits)
        covariance = np.where(self._pairs, identity if covariance is None else covariance, identity)
        self._inverse_root = np.linalg.inv(np.linalg.cholesky(covariance)) * self._pairs
        self._shared = shared

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        columns = self.averaging.means(columns) if self.averaging else columns
        return self._across_subjects(self._on_rows.astype(columns.dtype, copy=False) @ columns)

    @cached_property
    def outcome(self) -> np.ndarray:
        own = self._inverse_root @ self.visit_grid.grid(np.nan_to_num(self.observed)[:, None])
        return self._across_subjects(own[self.known])[:, 0]

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        """From a whitened residual to Σ⁻¹ times the residual, on all N rows."""
        weighted = self._on_rows.T @ self._across_subjects(whitened[:, None])
        return self.averaging.transposed(weighted) if self.averaging else weighted

    def settled(
        self, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> tuple["Gaussian", np.ndarray]:
        return self, np.zeros(sum(block.shape[1] for block in blocks.values()))

    def residual_square(self, residual: np.ndarray, freedom: int) -> float:
        return float(residual @ residual)

    def misfit(self, residual: np.ndarray) -> float:
        return len(residual) * np.log(residual @ residual + 1e-300)

    def expected(self, fitted: np.ndarray) -> np.ndarray:
        return self.averaged(fitted)

    def loss(self, linear: np.ndarray) -> float:
        return float(np.sqrt(np.nanmean((self.observed - self.averaged(linear)) ** 2)))

    def updated(self, fitted: np.ndarray, from_factors: np.ndarray | None) -> "Gaussian":
        """Refits the residual's covariance by Fisher scoring, as a non-negative mixture.

        Its parts are independent noise, a subject's intercept, serial correlation, and
        `from_factors` (n, T, T), the variance that y has because f is not known exactly.
        """
        times = np.arange(self.visit_grid.visits)
        lags = np.abs(times[:, None] - times)
        patterns = np.stack([lags == 0, np.ones_like(lags), SERIAL_CORRELATION**lags][: len(times)])
        if self.averaging:  # One outcome a person, whichever visit holds it
            patterns, from_factors = np.ones((1, *lags.shape)), None
        parts = [*patterns, *([] if from_factors is None else [from_factors])]
        kernels = np.stack([part * self._pairs * 1.0 for part in parts])
        residual = np.nan_to_num(self.observed - self.averaged(fitted))[:, None]
        least = LEAST_OWN_SHARE * np.sum(residual**2) / self.known.sum()
        family, residual = self, self.visit_grid.grid(residual)
        for _ in range(3):
            root = family._inverse_root
            columns = (root @ kernels @ root.mT).reshape(len(kernels), -1).T
            lengths = np.linalg.norm(columns, axis=0) + 1e-300
            whitened = root @ residual
            weights = nnls(columns / lengths, (whitened @ whitened.mT).ravel())[0] / lengths
            weights[0] = max(weights[0], least, 1e-200)
            covariance = np.tensordot(weights, kernels, 1)
            family = Gaussian(self.panel, covariance)
        if not self.clusters.grouped:
            return family
        most = (1 - LEAST_OWN_SHARE) * weights[: len(patterns)]
        shares = np.minimum(family._between_subjects(residual, patterns), most)
        shared = np.tensordot(shares, patterns, 1)
        return Gaussian(self.panel, covariance - shared, shared) if shares.any() else family

    def _between_subjects(self, residual: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """The weight of each pattern in C, from the products of two relatives' residuals.

        A cluster's pairs count once for each member, so that the largest does not decide.
        """
        precision = self._inverse_root.mT @ self._inverse_root
        own = (precision @ residual)[:, :, 0], precision
        weights = 1 / self.clusters.sizes

        def moments(scores: np.ndarray, inverse: np.ndarray, weight: np.ndarray) -> np.ndarray:
            products = inverse @ patterns[:, None]
            observed = np.einsum("g,gt,ktu,gu->k", weight, scores, patterns, scores)
            return np.column_stack(
                [np.einsum("g,kgtu,lgut->kl", weight, *[products] * 2), observed]
            )

        scores, inverse = map(self.clusters.sum_subjects, own)
        pairs = moments(scores, inverse, weights) - moments(*own, weights[self.clusters.of_subject])
        sizes, axes = np.linalg.eigh(pairs[:, :-1])
        told = sizes > 1e-8 * np.abs(moments(scores, inverse, weights)[:, :-1]).max()
        if not told.any():
            return np.zeros(len(patterns))
        root, axes = np.sqrt(sizes[told]), axes[:, told].T
        return nnls(root[:, None] * axes, axes @ pairs[:, -1] / root)[0]

    def _across_subjects(self, whitened: np.ndarray) -> np.ndarray:
        if self._shared is None:
            return whitened
        left, right = (part.astype(whitened.dtype, copy=False) for part in self._low_rank)
        return whitened - left @ (right @ whitened)

    @cached_property
    def _on_rows(self) -> csr_array:
        on_rows = self.visit_grid.by_subject(self._inverse_root)[np.flatnonzero(self.known)]
        on_rows.eliminate_zeros()
        return on_rows[:, self.rows] if self.averaging else on_rows

    @cached_property
    def _low_rank(self) -> tuple[csr_array, csr_array]:
        """(I + UU')^(-½) = I - U h(U'U) U', with h(λ) = 1 / (√(1 + λ) (1 + √(1 + λ)))."""
        assert self._shared is not None
        sizes, axes = np.linalg.eigh(self._shared)
        kept = sizes > 1e-10 * sizes[-1]
        blocks = self._inverse_root @ (axes[:, kept] * np.sqrt(sizes[kept]))
        sizes, axes = np.linalg.eigh(self.clusters.sum_subjects(blocks.mT @ blocks))
        root = np.sqrt(1 + sizes)[:, None]
        shrunken = blocks @ (axes / (root * (1 + root)) @ axes.mT)[self.clusters.of_subject]
        cluster, rank = self.clusters.of_row[self.rows], kept.sum()
        rows, columns = np.indices((len(cluster), rank))
        places = rows.ravel(), (cluster[:, None] * rank + columns).ravel()
        shape = len(cluster), self.clusters.count * rank
        left, right = (
            csr_array((b[self.known].ravel(), places), shape) for b in (shrunken, blocks)
        )
        return left, right.T.tocsr()
