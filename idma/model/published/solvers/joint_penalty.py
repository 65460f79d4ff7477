"""Sparsity in both paths at once, after Xue et al. (2022), with a group of loadings for each."""

from typing import NamedTuple

import numpy as np

from idma.model.published.solvers.group_lasso import group_lasso
from idma.numerics.penalties import scad_derivative


class Strengths(NamedTuple):
    """In standard errors. A path enters beyond its own strength plus what is left of the joint."""

    first: float
    second: float
    joint: float


class Paths(NamedTuple):
    first: np.ndarray  # (p, r)
    second: np.ndarray  # (candidates, r)
    converged: bool


def joint_penalty(
    first: np.ndarray,
    gram: np.ndarray,
    linear: np.ndarray,
    candidates: np.ndarray,
    strengths: Strengths,
    *,
    tolerance: float = 1e-4,
    max_steps: int = 500,
) -> Paths:
    """Descend from zero, by local linear approximations, to a local minimum of

        |a - â|²/2 + b'Gb/2 - c'b + Σ_k SCAD(|a_k|) + SCAD(|b_k|) - μ / ((1 + |a_k|)(1 + |b_k|)).

    The last term is nearly spent once either path is large, so that the other then enters cheaply.
    `first` is â (p, r), with unit covariance. `linear` is c (candidates, r): only the sites at
    `candidates` may have a second path. Each group's block of G is the identity.
    """
    observed = np.linalg.norm(first, axis=1)
    a, b = np.zeros((2, len(first)))  # the sizes |a_k| and |b_k|
    second = np.zeros_like(linear)
    for _ in range(max_steps):
        left = strengths.joint / ((1 + a) * (1 + b))
        a_weights = scad_derivative(a, strengths.first) + left / (1 + a)
        b_weights = scad_derivative(b, strengths.second) + left / (1 + b)
        solution = group_lasso(
            gram[None],
            linear.reshape(1, -1),
            b_weights[None, candidates, None],
            start=second[None, :, :, None],
            tolerance=tolerance / 100,
        )
        second, before = solution.values[0, :, :, 0], np.r_[a, b]
        a, b[candidates] = np.maximum(observed - a_weights, 0), np.linalg.norm(second, axis=1)
        if settled := bool(np.abs(np.r_[a, b] - before).max() < tolerance):
            break
    shrunken = first * (a / np.where(a > 0, observed, 1))[:, None]
    return Paths(shrunken, second, settled and solution.converged)
