"""Cluster-robust variances, with Bell and McCaffrey's correction and degrees of freedom.

For an estimate c'y from a regression with hat matrix H, cluster i contributes

    u_i = c_i' (I - H_ii)^(-1/2) r_i,    and the variance is Σ u_i².
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr, stdtrit

from idma.data.clusters import Clusters, equal_groups

CONFIDENCE = 0.95  # of every interval
LEAST_RESIDUAL_SHARE = 0.01  # A cluster that is fitted all but exactly must not be blown up.
_AS_GOOD_AS_NORMAL = 5000  # degrees of freedom. Beyond, diag(d) is enough, and far quicker.


class Clustered:
    """The errors of one regression. Arrays have its rows: all N, or those that `rows` marks."""

    def __init__(
        self, basis: np.ndarray, clusters: Clusters, rows: np.ndarray | None = None
    ) -> None:
        """`basis` (rows, K) is orthonormal."""
        self.basis, self.count = basis, clusters.count
        self._cluster = clusters.of_row if rows is None else clusters.of_row[rows]

    def corrected(self, contrasts: np.ndarray) -> np.ndarray:
        """(I - H_ii)^(-1/2) c_i, (rows, c)."""
        corrected = contrasts.astype(float)
        for rows, axes, extra in self._inflation:
            corrected[rows] += axes @ (extra[:, :, None] * (axes.mT @ contrasts[rows]))
        return corrected

    def sums(self, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Σ w v over each cluster's rows, (G, c), from weights (rows,) and values (rows, c)."""
        places = self._cluster, np.arange(len(weights))
        return csr_array((weights, places), (self.count, len(weights))) @ values

    def freedom(self, contrasts: np.ndarray, noise: np.ndarray | None = None) -> np.ndarray:
        """(tr G)² / tr G² for each contrast, where G_ij is the covariance of u_i and u_j.

        The rows are taken as independent, with variances S = diag(`noise`), by default equal.
        For the corrected contrast c̃, with d_i = c̃_i'S c̃_i, E_i = B_i'c̃_i and F_i = B_i'S c̃_i,

            G = diag(d) + E B'SB E' - E F' - F E',    which for S = I is diag(d) - E E'.
        """
        freedoms, basis = [], self.basis
        for corrected in self.corrected(contrasts).T:
            corrected = corrected / (np.linalg.norm(corrected) + 1e-300)
            weighted = corrected if noise is None else noise * corrected
            own = np.bincount(self._cluster, weighted * corrected, self.count)
            if (rough := own.sum() ** 2 / (own @ own + 1e-300)) > _AS_GOOD_AS_NORMAL:
                freedoms.append(rough)
                continue
            left = self.sums(corrected, basis)
            right = -left
            if noise is not None:
                second = self.sums(weighted, basis)
                right = np.hstack([left @ (basis.T * noise @ basis) - second, -left])
                left = np.hstack([left, second])
            shared, small = np.vecdot(left, right), left.T @ right
            square = own @ (own + 2 * shared) + np.vdot(small, small.T)
            freedoms.append(np.sum(own + shared) ** 2 / max(square, 1e-300))
        return np.clip(freedoms, 1, self.count)

    @cached_property
    def _inflation(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """(I - H_ii)^(-1/2) = I + U diag(e) U'. A large cluster's U has only K columns."""
        parts = []
        for rows in equal_groups(self._cluster):
            block = self.basis[rows]
            if rows.shape[1] <= self.basis.shape[1]:
                leverage, axes = np.linalg.eigh(block @ block.mT)
            else:
                leverage, turn = np.linalg.eigh(block.mT @ block)
                axes = block @ turn / np.sqrt(np.maximum(leverage, 1e-14))[:, None]
            extra = 1 / np.sqrt(np.maximum(1 - leverage, LEAST_RESIDUAL_SHARE)) - 1
            parts.append((rows, axes, extra))
        return parts


class Estimate(NamedTuple):
    value: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray

    def columns(self) -> dict[str, np.ndarray]:
        """The estimate with its standard error, t interval and p-value."""
        value, se = self.value, np.sqrt(np.maximum(self.variance, 0))
        margin = stdtrit(self.freedom, (1 + CONFIDENCE) / 2) * se
        size = np.divide(np.abs(value), se, out=np.zeros_like(se), where=se > 0)
        return {
            "estimate": value,
            "se": se,
            "lower": value - margin,
            "upper": value + margin,
            "p_value": 2 * stdtr(self.freedom, -size),
        }


def pooled_freedom(*parts: tuple[np.ndarray, np.ndarray | float]) -> np.ndarray:
    """Satterthwaite's (Σ v)² / Σ (v² / ν), for a sum of variances v with freedoms ν."""
    total = np.maximum(sum(variance for variance, _ in parts), 1e-300)
    inverse = sum((variance / total) ** 2 / freedom for variance, freedom in parts)
    return 1 / np.clip(inverse, 1e-9, 1)
