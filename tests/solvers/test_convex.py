"""The convex solvers against a general one."""

import cvxpy as cp
import numpy as np
import pytest

from idma.model.published.solvers.fusion import fuse
from idma.model.published.solvers.group_lasso import group_lasso
from idma.model.published.solvers.nuclear import nuclear_regression
from idma.numerics.penalties import scad_derivative


def minimiser(objective, variable):
    cp.Problem(cp.Minimize(objective)).solve(solver=cp.CLARABEL)
    return variable.value


def test_group_lasso_solves_each_problem_and_penalty():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(2, 30, 12)) * np.repeat([0.1, 1, 10, 1], 3)
    response = rng.normal(size=(2, 30))
    weights = rng.uniform(0, 6, (2, 4, 3))
    linear = np.einsum("pni,pn->pi", columns, response)
    solution = group_lasso(columns.mT @ columns, linear, weights, tolerance=1e-8)
    assert solution.converged
    assert 0 < np.mean(solution.values == 0) < 1
    for problem, penalty in np.ndindex(2, 3):
        b = cp.Variable((4, 3))
        loss = cp.sum_squares(response[problem] - columns[problem] @ cp.vec(b, order="C")) / 2
        expected = minimiser(loss + weights[problem, :, penalty] @ cp.norm(b, 2, axis=1), b)
        np.testing.assert_allclose(solution.values[problem, ..., penalty], expected, atol=1e-3)


def test_nuclear_regression_with_unexposed_rows():
    rng = np.random.default_rng(1)
    exposure = rng.poisson(1.5, 20).astype(float)
    matrix = np.outer(exposure * rng.normal(size=20), rng.normal(size=5)) + rng.normal(size=(20, 5))
    solution = nuclear_regression(matrix, exposure, 8.0, tolerance=1e-9)
    theta = cp.Variable((20, 5))
    loss = cp.sum_squares(matrix - np.diag(exposure) @ theta) / 2
    assert solution.converged
    assert 0 < np.linalg.matrix_rank(solution.values, 1e-8) < 5
    np.testing.assert_allclose(
        solution.values, minimiser(loss + 8 * cp.normNuc(theta), theta), atol=1e-3
    )


def test_solvers_say_when_they_stop_early():
    rng = np.random.default_rng(2)
    columns = rng.normal(size=(1, 30, 8))
    linear, weights = rng.normal(size=(1, 8)), np.full((1, 4, 1), 0.1)
    assert not group_lasso(columns.mT @ columns, linear, weights, max_iterations=2).converged
    assert not nuclear_regression(columns[0], rng.random(30), 1.0, max_iterations=2).converged


@pytest.mark.parametrize("order", [1, 2])
def test_fusion_under_a_general_precision(order):
    rng = np.random.default_rng(3)
    subjects, visits, rank, strength = 6, 5, 2, 0.3
    roots = rng.normal(size=(subjects, 30, visits * rank))
    precision = roots.mT @ roots
    start = rng.normal(0, 0.2, (subjects, visits, rank)) + (np.arange(visits) >= 3)[:, None]
    linear = (precision @ start.reshape(subjects, -1, 1))[:, :, 0]
    fused = fuse(precision, linear, start, np.array([strength]), order=order)
    assert fused.converged
    assert 0 < fused.breaks.mean() < 1

    difference = np.diff(np.eye(visits), order, axis=0)
    scale = np.einsum("nii->ni", precision).mean()
    for subject in range(subjects):
        f = cp.Variable((visits, rank))
        loss = cp.sum_squares(roots[subject] @ cp.vec(f - start[subject], order="C")) / 2
        weights = scad_derivative(np.linalg.norm(difference @ start[subject], axis=1), strength)
        penalised = minimiser(loss + scale * weights @ cp.norm(difference @ f, 2, axis=1), f)
        breaks = np.linalg.norm(difference @ penalised, axis=1) > 1e-4
        np.testing.assert_array_equal(fused.breaks[subject], breaks)
        tied = [row @ f == 0 for row in difference[~breaks]]
        cp.Problem(cp.Minimize(loss), tied).solve(solver=cp.CLARABEL)
        np.testing.assert_allclose(fused.factors[subject], f.value, atol=1e-5)


def test_fusion_finds_true_breaks_by_bic():
    rng = np.random.default_rng(4)
    jumps = rng.random((200, 3)) < 0.2
    truth = np.cumsum(np.column_stack([rng.normal(size=200), jumps]), axis=1)[:, :, None]
    start = truth + rng.normal(0, 0.1, truth.shape)
    precision = np.tile(100 * np.eye(4), (200, 1, 1))
    strengths = np.geomspace(0.01, 3, 12)
    fused = fuse(precision, 100 * start[:, :, 0], start, strengths, break_cost=np.log(800))
    assert np.mean(fused.breaks == jumps) > 0.98
