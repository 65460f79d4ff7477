"""Minimising a smooth deviance whose curvature differs greatly between directions."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from idma.numerics.solution import Solution

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

ROUNDS = 8  # restarts; a problem that needs more is reported as not converged
ITERATIONS_PER_ROUND = 40  # enough for a well-scaled problem, which then needs no Hessian
TOLERANCE = 1e-3  # on the gradient, in units of about one standard error
# A descent is given up if this many iterations have closed less than this share of its way to a
# rival. Models of too high a rank converge slowly, and the more so the more visits there are.
WINDOW, LEAST_PROGRESS = 20, 0.01


def minimise(
    objective: Objective, start: np.ndarray, scale: float, rival: float = np.inf
) -> Solution:
    """L-BFGS, restarted in the metric of the Hessian for as long as it has not converged.

    `scale` is a first guess at the parameters' standard errors. `rival` is a value above which the
    exact minimum is of no interest.
    """
    point, axes, iterations = start, scale * np.eye(len(start)), 0
    # A Hessian costs one gradient per parameter, so large problems restart less often.
    budget = max(ITERATIONS_PER_ROUND, len(start))
    values: list[float] = []

    def hopeless() -> bool:
        progress = values[-WINDOW] - values[-1] if len(values) >= 2 * WINDOW else np.inf
        return progress < LEAST_PROGRESS * (values[-1] - rival)

    def watch(intermediate_result: OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        if hopeless():
            raise StopIteration

    for attempt in range(ROUNDS):
        if attempt:
            axes = error_axes(objective, point)
        point, converged, used = _descend(objective, point, axes, budget, watch)
        iterations += used
        if converged or hopeless():
            break
    return Solution(point, converged, iterations)


def error_axes(objective: Objective, point: np.ndarray) -> np.ndarray:
    """A root of the inverse observed information, by finite differences of the gradient.

    The parameters are of order 1, so a flat direction gets a standard error of 1.
    """
    step = 1e-6
    gradient = objective(point)[1]
    moved = np.array([objective(point + shift)[1] for shift in step * np.eye(len(point))])
    hessian = (moved - gradient) / step
    information, axes = np.linalg.eigh((hessian + hessian.T) / 4)
    return axes / np.sqrt(np.maximum(np.abs(information), 1))


def _descend(
    objective: Objective, origin: np.ndarray, axes: np.ndarray, budget: int, watch: Callable
) -> Solution:
    def along_axes(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(origin + axes @ position)
        return value, axes.T @ gradient

    options = {"maxiter": budget, "maxcor": 30, "gtol": TOLERANCE, "ftol": 0}
    found = minimize(
        along_axes, 0 * origin, jac=True, method="L-BFGS-B", options=options, callback=watch
    )
    return Solution(origin + axes @ found.x, np.abs(found.jac).max() <= 10 * TOLERANCE, found.nit)
