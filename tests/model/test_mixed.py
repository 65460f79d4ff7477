"""The mixed model's shortcuts against the dense formulas."""

from dataclasses import fields, replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import multivariate_normal

from idma.model.first_path.mixed import MixedModel, Posterior, ScoreData
from idma.model.first_path.mixed_fit import NUDGE, MixedProblem
from idma.numerics.random_walk import product

SUBJECTS, VISITS, SCORES, RANK = 7, 4, 3, 2


@pytest.fixture(params=[0, 1], ids=["shared factors", "individual factors"])
def case(request):
    rng = np.random.default_rng(0)
    seen = rng.random((SUBJECTS, VISITS)) < 0.75
    seen[:, 1] = True
    data = ScoreData(
        rng.normal(size=(SUBJECTS, VISITS, SCORES)) * seen[:, :, None],
        rng.poisson(1.5, seen.shape) * seen * 1.0,
        rng.normal(size=(SUBJECTS, VISITS, 2)) * seen[:, :, None],
        seen,
    )
    roots = rng.normal(size=(2, SCORES, 6))
    model = MixedModel(
        rng.normal(size=(SCORES, RANK)),
        rng.normal(size=(VISITS, RANK)),
        request.param * rng.normal(size=(VISITS, RANK, RANK)),
        *(roots @ roots.mT),
        rng.normal(size=(2, SCORES)),
    )
    return model, data


@pytest.mark.parametrize("walks", [5, 5000])
def test_products_of_many_tiny_matrices(walks):
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(3, 1, 2, 2)), rng.normal(size=(3, walks, 2, 3))
    np.testing.assert_allclose(product(left, right), left @ right, atol=1e-12)


def test_likelihood_and_posterior_match_a_dense_normal(case):
    model, data = case
    posterior, deviance = Posterior(model, data), 0
    walked = np.cumsum(model.steps @ model.steps.mT, axis=0)
    prior = np.block([[walked[min(t, u)] for u in range(VISITS)] for t in range(VISITS)])
    noise = np.kron(np.eye(VISITS), model.within) + np.kron(np.ones((4, 4)), model.between)
    for i in range(SUBJECTS):
        rows = np.repeat(data.seen[i], SCORES)
        to_scores = np.kron(np.diag(data.exposure[i]), model.slopes)[rows]
        covariance = to_scores @ prior @ to_scores.T + noise[np.ix_(rows, rows)]
        residual = (data.scores[i] - data.design[i] @ model.fixed).ravel()[rows]
        residual -= to_scores @ model.means.ravel()
        deviance -= 2 * multivariate_normal(cov=covariance).logpdf(residual)
        deviance -= rows.sum() * np.log(2 * np.pi)
        gain = prior @ to_scores.T @ np.linalg.inv(covariance)
        np.testing.assert_allclose(
            posterior.factors[i].ravel(), model.means.ravel() + gain @ residual, atol=1e-9
        )
        np.testing.assert_allclose(
            posterior.covariance[i].reshape(prior.shape),
            prior - gain @ to_scores @ prior,
            atol=1e-9,
        )
    assert posterior.deviance == pytest.approx(deviance)


@pytest.mark.parametrize("name", [field.name for field in fields(MixedModel)])
def test_gradient_matches_finite_differences(case, name):
    model, data = case
    value = getattr(model, name)
    step = 1e-6 * np.random.default_rng(1).normal(size=value.shape)
    if name in ("within", "between"):
        step += step.T
    up, down = (Posterior(replace(model, **{name: value + s}), data) for s in (step, -step))
    slope = np.vdot(getattr(Posterior(model, data).gradient(), name), step)
    assert (up.deviance - down.deviance) / 2 == pytest.approx(slope, rel=1e-5, abs=1e-11)


def test_a_common_effect_matches_statsmodels():
    rng = np.random.default_rng(2)
    seen = rng.random((80, 3)) < 0.85
    seen[:, 0] = True
    exposure = rng.poisson(2, seen.shape) * seen * 1.0
    scores = (0.4 * exposure + rng.normal(size=(80, 1)) + rng.normal(size=seen.shape)) * seen
    design = seen[:, :, None] / np.sqrt(seen.sum())
    data = ScoreData(scores[:, :, None], exposure, design, seen)
    problem = MixedProblem(data, np.full((2, 1, 1), 1e-6), np.zeros(3, int))
    fit = problem.fit("common", 1)

    def slope(model):
        return (model.slopes @ model.means[0]).item()

    reference = sm.MixedLM(scores[seen], sm.add_constant(exposure[seen]), np.nonzero(seen)[0])
    reference = reference.fit(reml=False)
    errors = [(slope(m) - slope(fit.model)) / NUDGE for m in problem.nudged("common", fit.model)]
    assert fit.converged
    assert slope(fit.model) == pytest.approx(reference.params[1], rel=1e-3)
    assert fit.model.within.item() == pytest.approx(reference.scale, rel=1e-3)
    assert fit.model.between.item() == pytest.approx(reference.cov_re.item(), rel=1e-3)
    assert np.linalg.norm(errors) == pytest.approx(reference.bse[1], rel=1e-2)
