"""Fused SCAD on each subject's path of factors, under any precision matrix."""

from typing import NamedTuple

import numpy as np

from idma.model.published.solvers.group_lasso import group_lasso
from idma.numerics.penalties import scad_derivative


class Fused(NamedTuple):
    factors: np.ndarray  # (n, T, r)
    covariance: np.ndarray  # (n, T·r, T·r), given the breaks
    breaks: np.ndarray  # (n, T - order): the differences that are not zero
    strength: float
    converged: bool


def fuse(
    precision: np.ndarray,
    linear: np.ndarray,
    start: np.ndarray,
    strengths: np.ndarray,
    *,
    order: int = 1,
    break_cost: float = 0.0,
) -> Fused:
    """One local linear approximation, at `start`, of f'Pf/2 - h'f + κ Σ_t SCAD(|Δf_t|).

    P is (n, T·r, T·r), h is (n, T·r) and `start` is (n, T, r). Δ is the difference of the given
    order, and κ the mean precision, which puts the strengths in the units of f. The factors are
    refitted without penalty between the breaks. Of the strengths, the one with the least
    f'Pf - 2h'f + `break_cost` x breaks is kept.
    """
    subjects, visits, rank = start.shape
    order = min(order, visits)
    basis = np.kron(_from_differences(visits, order), np.eye(rank))
    gram, target = basis.T @ precision @ basis, linear @ basis
    breaks, converged = np.zeros((subjects, 0, len(strengths)), bool), True
    if visits > order:
        sizes = np.linalg.norm(np.diff(start, order, axis=1), axis=2)
        mean_precision = np.einsum("nii->ni", precision).mean()
        weights = mean_precision * scad_derivative(sizes[:, :, None], strengths)
        solution = group_lasso(*_profile(gram, target, order * rank), weights)
        breaks, converged = np.linalg.norm(solution.values, axis=2) > 0, solution.converged

    def refit(choice: int) -> tuple[np.ndarray, np.ndarray]:
        free = np.column_stack([np.ones((subjects, order), bool), breaks[:, :, choice]])
        covariance = _restricted_inverse(gram, np.repeat(free, rank, axis=1))
        return (covariance @ target[:, :, None])[:, :, 0], covariance

    choice = min(
        range(len(strengths)),
        key=lambda k: break_cost * breaks[:, :, k].sum() - np.vdot(refit(k)[0], target),
    )
    values, covariance = refit(choice)
    return Fused(
        (values @ basis.T).reshape(start.shape),
        basis @ covariance @ basis.T,
        breaks[:, :, choice],
        float(strengths[choice]),
        converged,
    )


def _from_differences(visits: int, order: int) -> np.ndarray:
    """Maps the first `order` values of a path, followed by its differences, to the path."""
    identity = np.eye(visits)
    return np.linalg.inv(np.vstack([identity[:order], np.diff(identity, order, axis=0)])).round()


def _profile(gram: np.ndarray, target: np.ndarray, free: int) -> tuple[np.ndarray, np.ndarray]:
    """The quadratic left when the first `free` coordinates, which bear no penalty, are solved."""
    solved = np.linalg.solve(gram[:, :free, :free], gram[:, :free, free:])
    return (
        gram[:, free:, free:] - gram[:, free:, :free] @ solved,
        target[:, free:] - np.einsum("nf,nfd->nd", target[:, :free], solved),
    )


def _restricted_inverse(gram: np.ndarray, free: np.ndarray) -> np.ndarray:
    both = free[:, :, None] & free[:, None, :]
    return np.linalg.inv(np.where(both, gram, np.eye(gram.shape[1]))) * both
