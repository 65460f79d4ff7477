"""Each correction in the estimator, on a study where the answer is worse without it."""

import numpy as np
import pytest
from studies.calibration import assess

from idma import IDMA, Panel
from idma.data.visit_grid import VisitGrid
from idma.model.effects import delta_method
from idma.model.estimator import complete, select_rank
from idma.model.first_path import scores, sparse_direction, steps
from idma.model.first_path.factors import Factors
from idma.model.outcome.families.gaussian import Gaussian
from idma.simulation.studies import simulate


def selections(count, name, **options):
    estimator = IDMA(permutations=99)
    return [select_rank(estimator, simulate(name, seed=s, **options).panel()) for s in range(count)]


def test_free_slopes_by_visit_keep_errors_of_the_means_out_of_the_second_paths(monkeypatch):
    estimator = IDMA(intercept=False, permutations=99)
    studies = [simulate("setting2", seed=seed, n=50, p=30) for seed in range(6)]
    begun = [(study, select_rank(estimator, study.panel())) for study in studies]

    def error():
        return np.mean([assess(complete(estimator, s.panel(), b), s)["rmse"] for s, b in begun])

    with_slopes = error()
    monkeypatch.setattr(steps, "_visit_patterns", lambda model, *_: model.means[:, :0])
    assert with_slopes < error()


def test_the_unseen_fourth_moments_are_those_of_a_normal_factor():
    mean, variance = 0.7, 0.5
    factors = Factors.without_background(np.full((1, 1), mean), np.full((1,) * 5, variance))
    first = np.zeros(1, int)
    moments = delta_method._unseen_fourth_moments(factors, VisitGrid(first, first, 1))[0]
    assert moments[3, 3] == pytest.approx(6 * mean**2 * variance + 3 * variance**2)
    assert moments[1, 1] == pytest.approx(variance)


def test_individual_intervals_count_errors_at_the_true_factors(monkeypatch):
    panel = simulate("groups", seed=0, n=100, p=40).panel()
    widths = IDMA(permutations=99).fit(panel).effects()["se"]
    monkeypatch.setattr(delta_method, "_unseen_fourth_moments", lambda f, _: np.zeros((300, 4, 4)))
    assert (widths > IDMA(permutations=99).fit(panel).effects()["se"]).all()


def test_lenient_early_rounds_find_components_among_few_sites(monkeypatch):
    def found():
        return sum(s.rule.scorer.loadings.shape[1] for s in selections(8, "common", n=100, p=15))

    lenient = found()
    monkeypatch.setattr(scores, "EDGE_SHARES", (1,) * 6)
    assert found() < lenient <= 8 * 4


def test_site_variances_of_a_small_study_are_pulled_together(monkeypatch):
    def spread():  # Every site's own noise has the same variance.
        chosen = selections(3, "null", n=30, visits=1, p=60)
        return np.mean([np.log(s.rule.scorer.variances).std() for s in chosen])

    pulled = spread()
    monkeypatch.setattr(scores, "PRIOR_ROWS", 0)
    assert pulled < spread()


def test_wild_values_do_not_pass_for_a_sparse_response(monkeypatch):
    def false_alarms():
        chosen = selections(20, "null", n=100, p=200, heavy_tails=True)
        return sum(s.rule.sparse is not None for s in chosen)

    clipped = false_alarms()
    monkeypatch.setattr(sparse_direction, "CLIP", 1e6)
    assert clipped < false_alarms()


def test_the_outcomes_serial_correlation_is_removed():
    rng = np.random.default_rng(0)
    lags = np.abs(np.subtract.outer(range(6), range(6)))
    y = rng.multivariate_normal(np.zeros(6), 0.6**lags, 3000)
    panel = Panel.from_arrays(np.ones_like(y), y[..., None], y)
    whitened = Gaussian(panel).updated(np.zeros(y.size), None).outcome.reshape(y.shape)
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(6), atol=0.12)
