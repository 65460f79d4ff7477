"""The solvers against scikit-learn and against their optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from idma.comparison.baselines.solvers.coordinate import concave_path, lasso


def problem(seed, n=60, p=25):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    design /= np.sqrt((design**2).mean(axis=0))
    return design, design[:, :4] @ [2, -1, 0.5, 0.3] + rng.normal(size=n)


@pytest.mark.parametrize("seed, p", [(0, 25), (1, 25), (2, 90)])
def test_weighted_lasso_matches_scikit_learn(seed, p):
    design, outcome = problem(seed, p=p)
    design *= np.linspace(0.5, 2, p)
    weights = np.linspace(2, 0.5, p)
    lambdas = np.append(np.inf, 0.1 * weights[1:])[None]
    gram, linear = design.T @ design / 60, outcome @ design / 60
    solution = lasso(gram, linear, lambdas, np.zeros((1, p)), 1e-10)
    other = Lasso(0.1, fit_intercept=False, tol=1e-12, max_iter=10**5)
    expected = other.fit((design / weights)[:, 1:], outcome).coef_ / weights[1:]
    assert solution.converged
    assert_allclose(solution.coefficients[0], [0, *expected], atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_concave_path_is_stationary(seed, penalty):
    design, outcome = problem(seed)
    gram, linear = design.T @ design / 60, outcome @ design / 60
    lambdas, penalised = np.geomspace(1, 0.02, 20), np.arange(25) > 0
    path, converged = concave_path(gram, linear, penalised, lambdas, penalty, 1e-9)
    assert converged
    for lam, coefficients in zip(lambdas, path, strict=True):
        size, gradient = np.abs(coefficients), linear - gram @ coefficients
        falling = lam - size / 3 if penalty == "mcp" else (3.7 * lam - size) / 2.7
        slope = np.clip(falling, 0, lam) * penalised
        assert_allclose(gradient[size > 0], (np.sign(coefficients) * slope)[size > 0], atol=1e-7)
        assert (np.abs(gradient[size == 0]) <= lam).all()


def test_solvers_report_that_they_did_not_converge():
    gram, linear = np.array([[1, 1 - 1e-7], [1 - 1e-7, 1]]), np.array([1.0, 0.5])
    assert not lasso(gram, linear, np.zeros((1, 2)), np.zeros((1, 2)), 1e-6).converged
    assert not concave_path(gram, linear, np.ones(2, bool), np.array([0.01]), "mcp", 1e-6).converged
