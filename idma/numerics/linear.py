"""Least squares by orthonormal bases."""

import numpy as np


def orthonormalising(columns: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """T such that `columns` T is an orthonormal basis of their span, whatever their units."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    triangle = np.linalg.qr(columns / lengths, "r")  # spares the long singular vectors
    _, singular, right = np.linalg.svd(triangle, full_matrices=False)
    kept = singular > tolerance
    return right[kept].T / singular[kept] / lengths[:, None]


def span(*columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of all these columns."""
    stacked = np.column_stack(columns)
    return stacked @ orthonormalising(stacked)


def residualise(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)
