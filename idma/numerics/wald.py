"""Wald tests of many small vectors at once, and their q-values."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri, fdtrc


def wald_square(values: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """v'C⁻¹v for each row of (k, r) values, with its (k, r, r) covariance."""
    if values.shape[1] == 1:  # A whole array's worth of solves is slow.
        return values[:, 0] ** 2 / (np.abs(covariance[:, 0, 0]) + 1e-300)
    # The ridge keeps a singular covariance solvable.
    ridge = (1e-10 * np.einsum("kaa->k", covariance) + 1e-300)[:, None, None]
    solved = np.linalg.solve(covariance + ridge * np.eye(values.shape[1]), values[:, :, None])
    return np.maximum(np.sum(values * solved[:, :, 0], axis=1), 0)


def hotelling_p(squares: np.ndarray, rank: int, freedom: float | np.ndarray) -> np.ndarray:
    """T² (ν - r + 1) / (r ν) follows F(r, ν - r + 1), where ν is the covariance's freedom."""
    left = np.maximum(freedom - rank + 1, 1)
    return fdtrc(rank, left, squares * left / (rank * freedom))


def wald_p(values: np.ndarray, covariance: np.ndarray, freedom: float) -> np.ndarray:
    return hotelling_p(wald_square(values, covariance), values.shape[1], freedom)


def inflation(p_values: ArrayLike) -> float:
    """The genomic inflation factor, of the p-values that are known."""
    known = np.asarray(p_values)[~np.isnan(p_values)]
    return float(chdtri(1, np.median(known)) / chdtri(1, 0.5)) if len(known) else np.nan


def controlled_p(squares: np.ndarray, of_controls: np.ndarray, freedom: int = 1) -> np.ndarray:
    """p-values of χ² statistics after genomic control: the median control has no effect."""
    inflation = np.clip(np.median(of_controls) / chdtri(freedom, 0.5), 1, 1e300)
    return chdtrc(freedom, squares / inflation)


def q_values(p_values: ArrayLike, counts: ArrayLike | None = None) -> np.ndarray:
    """Benjamini and Hochberg's, where each test may stand for `counts` like it."""
    p_values = np.asarray(p_values, float)
    if np.isnan(p_values).any():
        raise ValueError("A p-value is missing.")
    order, q = np.argsort(p_values), np.empty(len(p_values))
    ranks = np.cumsum(np.ones(len(order)) if counts is None else np.asarray(counts)[order])
    q[order[::-1]] = np.minimum.accumulate((p_values[order] * ranks[-1:] / ranks)[::-1])
    return np.minimum(q, 1)
