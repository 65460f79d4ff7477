"""The group-SCAD path, by local linear approximation from the group lasso."""

import numpy as np

from idma.solvers.group_lasso import Solution, group_lasso
from idma.solvers.penalties import scad_derivative


def group_scad(
    gram: np.ndarray, linear: np.ndarray, strengths: np.ndarray, *, steps: int = 1
) -> Solution:
    """Approach a stationary point of b'Gb/2 - c'b + Σ_g SCAD(|b_g|) for each penalty strength.

    `linear` is (groups, r), each group's block of `gram` is the identity, and the solution is
    (groups, r, strengths). `steps` counts the reweightings that follow the group lasso.
    """
    sizes = np.zeros((len(linear), len(strengths)))
    converged, iterations = True, 0
    for _ in range(steps + 1):
        weights = scad_derivative(sizes, strengths)
        solution = group_lasso(gram[None], linear.reshape(1, -1), weights[None])
        sizes = np.linalg.norm(solution.values[0], axis=1)
        converged &= solution.converged
        iterations += solution.iterations
    return Solution(solution.values[0], converged, iterations)
