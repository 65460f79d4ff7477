"""The weighted group lasso, for many problems and many penalties at once."""

import numpy as np

from idma.numerics.solution import Solution


def group_lasso(
    gram: np.ndarray,
    linear: np.ndarray,
    weights: np.ndarray,
    *,
    start: np.ndarray | None = None,
    tolerance: float = 1e-4,
    max_iterations: int = 5000,
) -> Solution:
    """Minimise b'Gb/2 - c'b + Σ_g w_g |b_g| by accelerated proximal gradient with restarts.

    `gram` is (problems, groups·r, groups·r), `linear` (problems, groups·r), `weights`
    (problems, groups, penalties), and the solution (problems, groups, r, penalties).
    It stops when the optimality conditions hold to `tolerance` times the largest entry of c.
    """
    problems, groups, penalties = weights.shape
    shape = (problems, groups, linear.shape[1] // groups, penalties)
    # Giving each group a unit diagonal leaves the problem the same and far better conditioned.
    diagonal = np.einsum("pii->pi", gram).reshape(shape[:3]).mean(axis=2)
    group_scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    scale = np.repeat(group_scale, shape[2], axis=1)
    gram = gram * scale[:, :, None] * scale[:, None, :]
    linear = linear * scale

    step = 1 / np.maximum(np.linalg.eigvalsh(gram)[:, -1], 1)[:, None, None]
    transition = np.eye(gram.shape[1]) - step * gram
    pull = step * linear[:, :, None]
    threshold = step * weights * group_scale[:, :, None]
    allowed = (tolerance * np.abs(pull).max(axis=1)) ** 2

    current = ahead = np.zeros(shape) if start is None else start / group_scale[:, :, None, None]
    age = np.zeros((problems, penalties))
    converged, iterations = False, 0
    while not converged and iterations < max_iterations:
        moved = (transition @ ahead.reshape(problems, -1, penalties) + pull).reshape(shape)
        size = np.sqrt(np.einsum("pgrl,pgrl->pgl", moved, moved))
        moved *= (np.maximum(size - threshold, 0) / np.maximum(size, 1e-300))[:, :, None]
        slack, change = moved - ahead, moved - current
        converged = bool((np.einsum("pgrl,pgrl->pl", slack, slack) <= allowed).all())
        age = np.where(np.einsum("pgrl,pgrl->pl", slack, change) < 0, 0, age + 1)
        current, ahead = moved, moved + (age / (age + 3))[:, None, None] * change
        iterations += 1
    return Solution(current * group_scale[:, :, None, None], converged, iterations)
