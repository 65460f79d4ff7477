"""Factors of CP form, f_it = Σ_c u_ic v_tc w_c, under any precision matrix.

With loadings A, the coefficients A f_it are then a tensor of that rank over people, visits and
sites.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import khatri_rao
from scipy.optimize import minimize

STARTS = 4  # The problem has local minima. The first start is the data's own, the rest are fixed.
RIDGE = 1e-10  # Two components may draw together without end, as is known of CP.


class Patterns(NamedTuple):
    values: np.ndarray  # (T, r, components): an orthonormal basis of the v_c w_c'
    converged: bool


def tensor_patterns(precision: np.ndarray, linear: np.ndarray, rank: int) -> Patterns:
    """Minimise Σ_i f_i'P_i f_i/2 - h_i'f_i over f_i = K u_i, where K has the columns v_c ⊗ w_c.

    P is (n, T·r, T·r) and h is (n, T·r), for r = `rank` factors and as many components. Each u_i
    is solved exactly, which leaves (T + r) r numbers to a quasi-Newton search.
    """
    visits = linear.shape[1] // rank
    unconstrained = np.linalg.solve(precision, linear[:, :, None])[:, :, 0]
    best_possible = np.vdot(linear, unconstrained)

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        v, w = np.split(parameters.reshape(-1, rank), [visits])
        basis = khatri_rao(v, w)
        people = (_inverse_gram(precision, basis) @ (linear @ basis)[:, :, None])[:, :, 0]
        factors = people @ basis.T
        # At the best u_i, the derivative by K is Σ_i (P_i f_i - h_i) u_i'.
        slack = (precision @ factors[:, :, None])[:, :, 0] - linear
        by_basis = (slack.T @ people).reshape(visits, rank, rank)
        gradient = np.r_[np.einsum("tac,ac->tc", by_basis, w), np.einsum("tac,tc->ac", by_basis, v)]
        return 1 - np.vdot(linear, factors) / best_possible, 2 * gradient.ravel() / best_possible

    starts = _starts(unconstrained.reshape(-1, visits, rank))
    searches = [minimize(loss, start, jac=True, method="BFGS", tol=1e-7) for start in starts]
    best = min(searches, key=lambda search: search.fun)
    basis = np.linalg.qr(khatri_rao(*np.split(best.x.reshape(-1, rank), [visits])))[0]
    return Patterns(basis.reshape(visits, rank, rank), bool(np.abs(best.jac).max() < 1e-4))


def along_patterns(
    precision: np.ndarray, linear: np.ndarray, patterns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each person's best factors (n, T, r) given the patterns, and their covariance."""
    basis = np.linalg.qr(patterns.reshape(linear.shape[1], -1))[0]
    covariance = basis @ _inverse_gram(precision, basis) @ basis.T
    return (covariance @ linear[:, :, None]).reshape(-1, *patterns.shape[:2]), covariance


def _inverse_gram(precision: np.ndarray, basis: np.ndarray) -> np.ndarray:
    gram = basis.T @ precision @ basis
    return np.linalg.inv(gram * (1 + RIDGE * np.eye(basis.shape[1])))


def _starts(factors: np.ndarray) -> list[np.ndarray]:
    """For each of a few rotations of the factors, every factor's leading pattern over visits."""
    rank, rng = factors.shape[2], np.random.default_rng(0)
    turns = [np.linalg.qr(rng.normal(size=(rank, rank)))[0] for _ in range(STARTS - 1)]
    starts = []
    for w in np.eye(rank), *turns:
        by_factor = np.moveaxis(factors @ w, 2, 0)
        v = np.linalg.eigh(by_factor.mT @ by_factor)[1][:, :, -1].T
        starts.append(np.r_[v, w].ravel())
    return starts
