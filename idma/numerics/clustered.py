"""Variances clustered by subject, with Bell and McCaffrey's correction and degrees of freedom.

For an estimate c'y from a regression with hat matrix H, subject i contributes

    u_i = c_i' (I - H_ii)^(-1/2) r_i,    and the variance is Σ u_i².
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

CONFIDENCE = 0.95  # of every interval
LEAST_RESIDUAL_SHARE = 0.01  # A subject who is fitted all but exactly must not be blown up.


class Clustered:
    """Arrays lie on the subject-by-visit grid, with zeros at missed visits."""

    def __init__(self, basis: np.ndarray) -> None:
        """`basis` (n, T, K) is orthonormal over subjects and visits together."""
        self.basis = basis
        leverage, axes = np.linalg.eigh(basis @ basis.mT)
        self._inflation = (
            axes / np.sqrt(np.maximum(1 - leverage, LEAST_RESIDUAL_SHARE))[:, None] @ axes.mT
        )

    def corrected(self, contrasts: np.ndarray) -> np.ndarray:
        """(I - H_ii)^(-1/2) c_i, (n, T, c)."""
        return self._inflation @ contrasts

    def freedom(self, contrasts: np.ndarray) -> np.ndarray:
        """(tr G)² / tr G² for each contrast, where G_ij is the covariance of u_i and u_j.

        G = diag(d) - E E', with d_i = |c̃_i|² and E_i = B_i'c̃_i for the corrected contrast c̃.
        """
        freedoms = []
        for corrected in np.moveaxis(self.corrected(contrasts), 2, 0):
            corrected = corrected / (np.linalg.norm(corrected) + 1e-300)
            own, shared = np.sum(corrected**2, axis=1), (corrected[:, None] @ self.basis)[:, 0]
            lost = np.sum(shared**2, axis=1)
            square = own @ (own - 2 * lost) + np.sum((shared.T @ shared) ** 2)
            freedoms.append(np.sum(own - lost) ** 2 / max(square, 1e-300))
        return np.clip(freedoms, 1, len(self.basis))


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
