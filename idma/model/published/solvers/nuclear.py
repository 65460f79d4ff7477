"""Nuclear-norm regression of a matrix on a weight per row."""

import numpy as np

from idma.numerics.solution import Solution


def nuclear_regression(
    matrix: np.ndarray,
    weights: np.ndarray,
    strength: float,
    *,
    tolerance: float = 1e-4,
    max_iterations: int = 3000,
) -> Solution:
    """Minimise |M - diag(x) Θ|²/2 + λ|Θ|_* by the accelerated fixed-point iteration.

    Each iteration is a gradient step and a soft threshold on the singular values.
    """
    step = 1 / np.max(weights**2)
    keep = 1 - step * weights[:, None] ** 2
    pull = step * weights[:, None] * matrix
    allowed = tolerance * np.linalg.norm(pull)
    current = ahead = np.zeros_like(matrix)
    converged, iterations, age = False, 0, 0
    while not converged and iterations < max_iterations:
        moved = _shrink_singular_values(keep * ahead + pull, step * strength)
        slack, change = moved - ahead, moved - current
        converged = bool(np.linalg.norm(slack) <= allowed)
        age = 0 if np.vdot(slack, change) < 0 else age + 1
        current, ahead = moved, moved + age / (age + 3) * change
        iterations += 1
    return Solution(current, converged, iterations)


def _shrink_singular_values(matrix: np.ndarray, threshold: float) -> np.ndarray:
    squares, right = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > threshold**2
    right = right[:, kept]
    return (matrix @ right) * (1 - threshold / np.sqrt(squares[kept])) @ right.T
