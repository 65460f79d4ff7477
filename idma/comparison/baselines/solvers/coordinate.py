"""Coordinate descent on b'Gb/2 - c'b + penalty(b), for the lasso, MCP and SCAD.

With G = D'D/n and c = D'y/n this is penalised least squares, at a cost that is free of n.
The kernels have fixed signatures, so they are compiled once and then loaded from the cache.
"""

from typing import NamedTuple

import numpy as np

from idma.numerics.compiled import compiled

_LASSO, _MCP, _SCAD = 0, 1, 2
_CONCAVE = {"mcp": (_MCP, 3.0, 3.0 / 2.0), "scad": (_SCAD, 3.7, 3.7 / 1.7)}
MAX_SWEEPS = 10_000


class Solution(NamedTuple):
    coefficients: np.ndarray
    converged: bool


@compiled("f8(f8, f8, i8, f8)")
def _shrink(value: float, lam: float, penalty: int, gamma: float) -> float:
    """The minimiser of (b - value)^2/2 + penalty(b)."""
    size, sign = abs(value), 1.0 if value > 0 else -1.0
    if size <= lam:
        return 0.0
    if penalty == _LASSO or (penalty == _SCAD and size <= 2 * lam):
        return sign * (size - lam)
    if size > gamma * lam:
        return value
    if penalty == _MCP:
        return sign * (size - lam) / (1 - 1 / gamma)
    return sign * (size - gamma * lam / (gamma - 1)) / (1 - 1 / (gamma - 1))


@compiled("i8(f8[:, ::1], f8[::1], f8[::1], f8[::1], i8[::1], i8, f8, f8, i8)")
def _descend(
    gram: np.ndarray,
    gradient: np.ndarray,
    coefficients: np.ndarray,
    lambdas: np.ndarray,
    tier: np.ndarray,
    penalty: int,
    gamma: float,
    tolerance: float,
    sweeps: int,
) -> int:
    """Solves in place, keeping `gradient` at c - Gb, and returns how many `sweeps` are left.

    It cycles over tier 0 until that settles, then tries tier 1 and then tier 2. A coordinate
    that moves joins tier 0. A concave penalty's local minimum depends on this order, which is
    that of R's ncvreg.
    """
    level = 0
    while sweeps > 0 and level < 3:
        largest = 0.0
        for j in range(len(coefficients)):
            if tier[j] != level or gram[j, j] <= 0:
                continue
            value = gradient[j] + gram[j, j] * coefficients[j]
            step = _shrink(value, lambdas[j], penalty, gamma) / gram[j, j] - coefficients[j]
            if step != 0:
                coefficients[j] += step
                tier[j] = 0
                largest = max(largest, abs(step))
                for k in range(len(gradient)):
                    gradient[k] -= step * gram[j, k]
        sweeps -= level == 0
        settled = largest < tolerance if level == 0 else largest == 0
        level = level + 1 if settled else 0
    return sweeps


@compiled("b1(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8)")
def _lasso_rows(
    gram: np.ndarray,
    gradients: np.ndarray,
    coefficients: np.ndarray,
    lambdas: np.ndarray,
    tolerance: float,
) -> bool:
    converged = True
    tier = np.empty(len(gram), np.int64)
    for row in range(len(coefficients)):
        start = coefficients[row]
        for j in range(len(tier)):
            tier[j] = start[j] == 0
        left = _descend(
            gram, gradients[row], start, lambdas[row], tier, _LASSO, 0.0, tolerance, MAX_SWEEPS
        )
        converged &= left > 0
    return converged


def lasso(
    gram: np.ndarray, linear: np.ndarray, lambdas: np.ndarray, start: np.ndarray, tolerance: float
) -> Solution:
    """One weighted lasso for each row of `linear`, `lambdas` and `start`, all (problems, p).

    An infinite lambda keeps its coefficient at zero.
    """
    coefficients = np.array(start, float, order="C")
    gradients = np.ascontiguousarray(linear - coefficients @ gram)
    gram, lambdas = np.ascontiguousarray(gram), np.ascontiguousarray(lambdas)
    converged = _lasso_rows(gram, gradients, coefficients, lambdas, tolerance)
    return Solution(coefficients, converged)


def concave_path(
    gram: np.ndarray,
    linear: np.ndarray,
    penalised: np.ndarray,
    lambdas: np.ndarray,
    penalty: str,
    tolerance: float,
) -> Solution:
    """MCP (gamma 3) or SCAD (gamma 3.7) along falling lambdas, for a `gram` with unit diagonal.

    It has a row for each lambda, and ends early, as not converged, if the sweeps run out.
    """
    code, gamma, reach = _CONCAVE[penalty]
    gram, gradient = np.ascontiguousarray(gram), linear.astype(float)
    coefficients, path = np.zeros(len(gram)), np.zeros((len(lambdas), len(gram)))
    tier = np.full(len(gram), 2, np.int64)
    previous, sweeps = np.abs(linear).max(), MAX_SWEEPS
    for step, lam in enumerate(lambdas):
        likely = np.abs(gradient) > (lam + reach * (lam - previous)) * penalised  # the strong rule
        tier[likely & (tier == 2)] = 1
        sweeps = _descend(
            gram, gradient, coefficients, lam * penalised, tier, code, gamma, tolerance, sweeps
        )
        path[step], previous = coefficients, lam
        if not sweeps:
            return Solution(path[: max(step, 1)], False)
    return Solution(path, True)
