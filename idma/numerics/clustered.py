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

    def freedom(self, contrasts: np.ndarray) -> np.ndarray:
        """(tr G)² / tr G² for each contrast, where G_ij is the covariance of u_i and u_j.

        G = diag(d) - E E', with d_i = |c̃_i|² and E_i = B_i'c̃_i for the corrected contrast c̃.
        """
        freedoms = []
        for corrected in self.corrected(contrasts).T:
            corrected = corrected / (np.linalg.norm(corrected) + 1e-300)
            own = np.bincount(self._cluster, corrected**2, self.count)
            shared = self.sums(corrected, self.basis)
            lost = np.sum(shared**2, axis=1)
            square = own @ (own - 2 * lost) + np.sum((shared.T @ shared) ** 2)
            freedoms.append(np.sum(own - lost) ** 2 / max(square, 1e-300))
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
