"""The two extensions' solvers, against general-purpose optimisers and planted truths."""

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

from idma.model.published.solvers.joint_penalty import Strengths, joint_penalty
from idma.model.published.solvers.tensor import along_patterns, tensor_patterns


def cp(u, v, w):
    return np.einsum("ic,tc,ac->ita", u, v, w)


def tensor_problem(seed, noise, n=12, visits=4, rank=2):
    """A planted CP tensor, seen through a different random design for each person."""
    rng = np.random.default_rng(seed)
    parts = [rng.normal(size=(size, rank)) for size in (n, visits, rank)]
    design = rng.normal(size=(n, 20, visits * rank))
    seen = design @ cp(*parts).reshape(n, -1, 1) + noise * rng.normal(size=(n, 20, 1))
    problem = design.mT @ design, (design.mT @ seen)[:, :, 0]
    patterns = tensor_patterns(*problem, rank)
    assert patterns.converged
    return parts, design, seen, along_patterns(*problem, patterns.values)[0]


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_planted_tensor_is_recovered(seed, rank):
    parts, _, _, factors = tensor_problem(seed, noise=0, rank=rank)
    np.testing.assert_allclose(factors, cp(*parts), atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_tensor_agrees_with_least_squares_over_every_parameter(seed):
    parts, design, seen, factors = tensor_problem(seed, noise=0.5)

    def tensor(flat):
        return cp(*np.split(flat.reshape(-1, 2), [12, 16]))

    def residuals(flat):
        return (seen - design @ tensor(flat).reshape(12, -1, 1)).ravel()

    reference = least_squares(residuals, np.vstack(parts).ravel(), ftol=1e-13)
    np.testing.assert_allclose(factors, tensor(reference.x), atol=1e-3)


def scad(size, strength, shape=3.7):
    size = np.minimum(size, shape * strength)
    return strength * size - np.maximum(size - strength, 0) ** 2 / (2 * (shape - 1))


@pytest.mark.parametrize("seed", range(3))
def test_the_joint_penalty_agrees_with_a_general_optimiser(seed):
    rng, strengths = np.random.default_rng(seed), Strengths(0.8, 1.0, 0.3)
    columns = np.hstack([np.linalg.qr(rng.normal(size=(60, 2)))[0] for _ in range(3)])
    gram, candidates = columns.T @ columns, np.array([3, 0, 1])
    first = rng.normal(size=(4, 2)) * [[3], [0.3], [1], [1.5]]
    linear = rng.normal(size=(3, 2)) * [[3], [1.5], [0.3]]

    def objective(flat):
        a, b = flat[:8].reshape(4, 2), np.zeros((4, 2))
        b[candidates] = flat[8:].reshape(3, 2)
        fit = np.sum((a - first) ** 2) / 2 + flat[8:] @ (gram @ flat[8:] / 2 - linear.ravel())
        a, b = (np.sqrt(np.sum(path**2, axis=1) + 1e-9) for path in (a, b))  # smooth at zero
        joint = strengths.joint / ((1 + a) * (1 + b))
        return fit + np.sum(scad(a, strengths.first) + scad(b, strengths.second) - joint)

    reference = minimize(objective, np.r_[first.ravel(), linear.ravel()], method="BFGS").x
    paths = joint_penalty(first, gram, linear, candidates, strengths)
    assert paths.converged
    np.testing.assert_allclose(np.r_[paths.first, paths.second].ravel(), reference, atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_planted_paths_are_recovered(seed):
    """Noise passes a strength of 4.5 with probability 4e-5, so not among these 180 null paths."""
    rng = np.random.default_rng(seed)
    a, b = np.zeros((2, 100, 2))
    a[:10, 0], b[5:15, 1] = 9, 9
    columns = np.hstack([np.linalg.qr(rng.normal(size=(1000, 2)))[0] for _ in range(100)])
    linear = (columns.T @ (columns @ b.ravel() + rng.normal(size=1000))).reshape(100, 2)
    first = a + rng.normal(size=a.shape)
    paths = joint_penalty(
        first, columns.T @ columns, linear, np.arange(100), Strengths(4.5, 4.5, 1)
    )
    assert list(np.flatnonzero(paths.first.any(axis=1))) == list(range(10))
    assert list(np.flatnonzero(paths.second.any(axis=1))) == list(range(5, 15))


def test_a_weak_path_enters_only_beside_a_strong_one():
    first, second = np.array([[[9.0], [0], [3], [3]], [[3], [3], [9], [0]]])
    paths = joint_penalty(first, np.eye(4), second, np.arange(4), Strengths(2, 2, 2))
    assert list(paths.second[:, 0] > 0) == [True, False, True, False]
    assert list(paths.first[:, 0] > 0) == [True, False, True, False]
