"""The other solvers, against optimality conditions, brute force and known minima."""

from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from idma.model.published.solvers.group_scad import group_scad_path
from idma.model.published.solvers.subsets import SubsetSearch
from idma.numerics.penalties import scad_derivative
from idma.numerics.smooth import error_axes, minimise


def collinear_groups(seed, groups, rows=120):
    """Orthonormal pairs of columns that share a factor, and a response that three drive."""
    rng = np.random.default_rng(seed)
    columns = np.linalg.qr(rng.normal(size=(groups, rows, 2)) + rng.normal(size=(rows, 2)))[0]
    response = columns[:3].sum(axis=(0, 2)) * 4 + rng.normal(size=rows)
    return np.hstack(columns), response / np.linalg.norm(response)


def test_scad_derivative_has_its_three_pieces():
    np.testing.assert_allclose(
        scad_derivative(np.array([0, 2, 4.7, 7.4, 9]), 2), [2, 2, 1, 0, 0], atol=1e-12
    )


def test_group_scad_reaches_a_stationary_point():
    columns, response = collinear_groups(0, 30)
    gram, linear = columns.T @ columns, (columns.T @ response).reshape(-1, 2)
    strengths = [0.3, 0.1, 0.03]
    path = group_scad_path(gram, linear, strengths, steps=60)
    for strength, (values, converged, _) in zip(strengths, path, strict=True):
        pull = linear - (gram @ values.ravel()).reshape(-1, 2)
        sizes = np.linalg.norm(values, axis=1)
        active = sizes > 0
        assert converged
        assert 0 < active.sum() < 30
        assert np.linalg.norm(pull[~active], axis=1).max() <= strength + 1e-3
        slope = scad_derivative(sizes[active], strength) / sizes[active]
        np.testing.assert_allclose(pull[active], slope[:, None] * values[active], atol=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_subset_search_matches_brute_force(seed):
    groups, rows = 8, 120
    columns, response = collinear_groups(seed, groups, rows)

    def extended_bic(subset):
        chosen = columns[:, [2 * group + k for group in subset for k in (0, 1)]]
        residual = response - chosen @ np.linalg.lstsq(chosen, response)[0]
        inside = sum(group % 2 for group in subset)
        ways = min(comb(50, len(subset)), comb(6, inside) * comb(50, len(subset) - inside))
        penalty = 2 * len(subset) * np.log(rows) + 2 * np.log(ways)
        return rows * np.log(residual @ residual) + penalty

    every = [subset for size in range(groups + 1) for subset in combinations(range(groups), size)]
    linear, odd = (columns.T @ response).reshape(-1, 2), np.arange(groups) % 2 == 1
    search = SubsetSearch(columns.T @ columns, linear, rows, 50, favoured=odd, family=6)
    best = search.best([(5, 6, 7)])
    assert best == min(every, key=extended_bic)
    assert search.criterion(best) == pytest.approx(extended_bic(best), abs=1e-4)


def test_minimise_follows_a_curved_valley():
    solution = minimise(lambda x: (1e3 * rosen(x), 1e3 * rosen_der(x)), np.full(5, -0.5), 0.1)
    assert solution.converged
    np.testing.assert_allclose(solution.values, 1, atol=1e-3)


def test_error_axes_give_the_covariance_of_least_squares():
    columns = np.random.default_rng(0).normal(size=(200, 3)) * [1, 10, 0.5]
    gram = columns.T @ columns
    axes = error_axes(lambda b: (b @ gram @ b, 2 * gram @ b), np.zeros(3))
    np.testing.assert_allclose(axes @ axes.T, np.linalg.inv(gram), rtol=1e-5)
