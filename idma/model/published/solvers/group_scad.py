"""The group-SCAD path, by local linear approximation from the group lasso."""

from collections.abc import Iterable, Iterator

import numpy as np

from idma.model.published.solvers.group_lasso import group_lasso
from idma.numerics.penalties import scad_derivative
from idma.numerics.solution import Solution

ENTERING = 10  # groups that may join the working set at a time


def group_scad_path(
    gram: np.ndarray, linear: np.ndarray, strengths: Iterable[float], *, steps: int = 1
) -> Iterator[Solution]:
    """Approach a stationary point of b'Gb/2 - c'b + Σ_g SCAD(|b_g|) for each strength in turn.

    `linear` and each solution are (groups, r), and each group's block of `gram` is the identity.
    `steps` counts the reweightings that follow the group lasso.
    """
    lasso = np.zeros_like(linear)
    for strength in strengths:
        solution = _solve(gram, linear, np.full(len(linear), strength), lasso)
        lasso, converged = solution.values, solution.converged
        for _ in range(steps):
            weights = scad_derivative(np.linalg.norm(solution.values, axis=1), strength)
            solution = _solve(gram, linear, weights, solution.values)
            converged &= solution.converged
        yield solution._replace(converged=converged)


def _solve(
    gram: np.ndarray, linear: np.ndarray, weights: np.ndarray, start: np.ndarray
) -> Solution:
    """The group lasso on a working set, which grows until no other group would enter."""
    values, working = start.copy(), np.linalg.norm(start, axis=1) > 0
    converged, iterations = True, 0
    while True:
        pull = np.linalg.norm(linear - (gram @ values.ravel()).reshape(linear.shape), axis=1)
        excess = np.where(working, 0, pull - weights)
        if excess.max() <= 0 and (iterations or not working.any()):
            return Solution(values, converged, iterations)
        entering = np.argsort(-excess)[:ENTERING]
        working[entering[excess[entering] > 0]] = True
        columns = np.repeat(working, linear.shape[1])
        part = group_lasso(
            gram[np.ix_(columns, columns)][None],
            linear[working].reshape(1, -1),
            weights[None, working, None],
            start=values[None, working, :, None],
        )
        values[working] = part.values[0, :, :, 0]
        converged, iterations = part.converged, iterations + part.iterations
