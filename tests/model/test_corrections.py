"""Each correction in the estimator, on a study where the answer is worse without it."""

import numpy as np
import pandas as pd
from studies.calibration import assess
from studies.field_measures import assess_sites, discovered
from studies.neutral import wild_at_the_top

from idma import IDMA, Panel
from idma.data.design import Design
from idma.data.visit_grid import VisitGrid
from idma.model.estimator import complete, select_rank
from idma.model.first_path import background, dose, permutation, scores, sparse_direction, steps
from idma.model.first_path.site_regression import SiteTotals
from idma.model.outcome.families.gaussian import Gaussian
from idma.numerics import outlying
from idma.numerics.linear import span
from idma.simulation.field import field_study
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


def background_recovered(n, p, few, strength):
    """How much of two hidden traits the scores hold. One moves a `few` sites, and one the rest."""
    shares = []
    for rng in map(np.random.default_rng, range(20)):
        (x, y), traits = rng.normal(size=(2, n, 1)), rng.normal(size=(n, 2))
        m = rng.normal(size=(n, p)) + np.repeat(traits * [strength, 1], [few, p - few], axis=1)
        panel = Panel.from_arrays(x, m[:, None], y)
        design, grid = Design(panel).first_path, VisitGrid.of(panel)
        totals = SiteTotals.measure(panel.sites, design, grid)
        scorer = scores.learn_background(panel, design, totals, 1).scorer
        found = span(scorer.scores(panel.sites, design, totals.baseline, grid))
        shares.append(np.sum((found.T @ span(traits - traits.mean(axis=0))) ** 2) / 2)
    return np.mean(shares)


def test_several_rounds_find_background_that_moves_two_sites(monkeypatch):
    recovered = background_recovered(100, 15, 2, 1.5)
    monkeypatch.setattr(scores, "SPACED_SITES", 0)
    assert recovered > max(background_recovered(100, 15, 2, 1.5) + 0.15, 0.7)


def test_wild_values_do_not_pass_for_a_sparse_response(monkeypatch):
    def false_alarms():
        chosen = selections(20, "null", n=100, p=200, heavy_tails=True)
        return sum(s.rule.sparse is not None for s in chosen)

    clipped = false_alarms()
    monkeypatch.setattr(sparse_direction, "CLIP", 1e6)
    assert clipped < false_alarms()


def test_wild_arrays_at_the_highest_doses_do_not_make_people_differ(monkeypatch):
    def claims():
        panels = (wild_at_the_top(seed).panel() for seed in range(15))
        return sum(
            select_rank(IDMA(permutations=99), p).heterogeneity.p_value <= 0.05 for p in panels
        )

    left_out = claims()
    monkeypatch.setattr(permutation, "OUTLYING_TIMES", np.inf)
    assert left_out <= 1 < claims()


def test_wild_arrays_at_the_highest_doses_do_not_hide_the_mediators(monkeypatch):
    def recall():
        studies = map(wild_at_the_top, range(3))
        return np.mean([assess_sites(discovered(study), study)["recall"] for study in studies])

    left_out = recall()
    monkeypatch.setattr(outlying, "OUTLYING_TIMES", np.inf)
    assert left_out > 0.5 > 0.1 > recall()


def test_the_response_of_a_small_panel_is_not_adjusted_away_as_background(monkeypatch):
    def recall():
        studies = (simulate("common", seed=seed, n=100, p=12) for seed in range(12))
        return np.mean([assess_sites(discovered(study), study)["recall"] for study in studies])

    left_out = recall()
    monkeypatch.setattr(background, "BACKGROUND_RATIO", 0)
    assert left_out > recall() + 0.05


def test_the_outcomes_serial_correlation_is_removed():
    rng = np.random.default_rng(0)
    lags = np.abs(np.subtract.outer(range(6), range(6)))
    y = rng.multivariate_normal(np.zeros(6), 0.6**lags, 3000)
    panel = Panel.from_arrays(np.ones_like(y), y[..., None], y)
    whitened = Gaussian(panel).updated(np.zeros(y.size), None).outcome.reshape(y.shape)
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(6), atol=0.12)


def test_a_step_in_the_common_response_does_not_make_people_differ(monkeypatch):
    def claims():
        panels = (field_study("threshold", seed=seed, n=500, p=250).panel() for seed in range(4))
        return sum(select_rank(IDMA(permutations=99), p).kind == "individual" for p in panels)

    in_bands = claims()
    monkeypatch.setattr(dose, "band_count", lambda _: 1)
    assert in_bands <= 1 < claims()


def test_a_run_of_responders_is_no_background_but_what_all_sites_carry_is():
    rng = np.random.default_rng(0)
    (x, y, trait, run), in_run = rng.normal(size=(4, 100, 1)), np.arange(400) < 3
    responding = np.arange(400) < 200
    responses = pd.DataFrame({"q_exposure": 1.0 * ~responding, "strength": 1.0})
    m = 0.2 * trait + 2 * run * in_run + x * responding + rng.normal(size=(100, 400))
    panel = Panel.from_arrays(x, m[:, None], y)

    def kept(score, loadings):
        return background.without_responding_runs(
            panel, x, score, loadings[:, None], responses
        ).size

    assert kept(run, 2.0 * in_run) == 0
    # The half that does not respond is too few to show it alone, but carries its full share.
    assert kept(trait, np.full(400, 0.2)) == 1
