"""Least squares by orthonormal bases."""

import numpy as np

_ROWS_AT_ONCE = 2048  # Pieces that stay in the cache make a tall QR several times as quick.


def orthonormalising(columns: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """T such that `columns` T is an orthonormal basis of their span, whatever their units."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    pieces = np.split(columns, range(_ROWS_AT_ONCE, len(columns), _ROWS_AT_ONCE))
    triangles = np.vstack([np.linalg.qr(piece, "r") for piece in pieces])  # Q is not needed.
    lengths = np.linalg.norm(triangles, axis=0)
    lengths[lengths == 0] = 1
    _, singular, right = np.linalg.svd(triangles / lengths, full_matrices=False)
    kept = singular > tolerance
    return right[kept].T / singular[kept] / lengths[:, None]


def span(*columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of all these columns."""
    stacked = np.column_stack(columns)
    return stacked @ orthonormalising(stacked)


def residualise(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)
