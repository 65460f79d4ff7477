"""Clusters, one outcome a person, many centres, and what must be refused or said."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.linalg import block_diag
from studies import grouped

from idma import IDMA, Panel
from idma.comparison.holdout.split import held_out_rows
from idma.data.clusters import Clusters
from idma.data.design import Design
from idma.data.one_outcome import one_outcome
from idma.data.sites import InMemory
from idma.data.visit_grid import VisitGrid
from idma.errors import InputError
from idma.model.first_path.permutation import Guards
from idma.model.outcome.families import likelihood
from idma.model.outcome.families.cox import Cox
from idma.model.outcome.families.gaussian import Gaussian
from idma.model.prediction import Predictor
from idma.model.validate import check_panel, panel_warnings
from idma.simulation.field import field_study
from idma.simulation.studies import simulate

QUICK = IDMA(permutations=99)
BINARY = IDMA(permutations=99, outcome="binary")


def overall(result, effect):
    return result.population().query("visit.isna() and effect == @effect").iloc[0]


def named(result):
    return set(np.flatnonzero(result.mediators()["q_value"] < 0.05))


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_first_paths_of_siblings_keep_their_level_only_by_cluster():
    panel = grouped.relatives(0, p=2000).panel
    results = QUICK.fit(panel), QUICK.fit(replace(panel, cluster=None))
    by_family, ignored = (np.mean(r.paths()["p_exposure"][5:] < 0.05) for r in results)
    assert 0.03 < by_family < 0.065 and ignored > 0.13
    reference = sm.OLS(panel.outcome, sm.add_constant(panel.exposure))
    reference = reference.fit(cov_type="cluster", cov_kwds={"groups": panel.cluster})
    assert overall(results[0], "total")["se"] == pytest.approx(reference.bse[1], rel=0.05)


def test_the_published_estimators_first_paths_respect_families():
    study = simulate("setting1", seed=0, n=60, visits=3, p=60)
    copies = (np.repeat(values, 4, axis=0) for values in (study.x, study.m, study.y))
    estimator = IDMA(method="published", rank=2, permutations=99)
    four = Panel.from_arrays(*copies, cluster=np.arange(240) // 4)
    panels = study.panel(), four, replace(four, cluster=None)
    once, by_family, ignored = (estimator.fit(panel).paths()["alpha_se"] for panel in panels)
    assert np.median(ignored / once) < 0.6 and 0.95 < np.median(by_family / once) < 1.5


def test_shuffles_folds_and_splits_keep_a_cluster_together():
    rng, sizes = np.random.default_rng(0), [1] * 6 + [3] * 7 + [2, 4, 5, 9, 20]
    panel = grouped.relatives(0, sizes, visits=2, p=5).panel
    cluster = rng.permutation(panel.cluster)
    clusters = Clusters.of(panel := replace(panel, cluster=cluster))
    held_out = held_out_rows(panel, 1, 1)[panel.visit == 0]
    orders = clusters.shuffles(200, 5, rng)
    for each in held_out, clusters.folds(4, rng), *cluster[orders[:20]]:
        assert (pd.Series(each).groupby(cluster).nunique() == 1).all()
    assert len(set(cluster[held_out])) == 4
    assert (cluster[orders] != cluster).mean(axis=0).min() > 0.6


def test_the_covariance_that_relatives_share_is_removed():
    rng, sizes = np.random.default_rng(0), [1, 2, 3, 4] * 800
    cluster, own, shared = np.repeat(range(len(sizes)), sizes), np.eye(2) + 1, np.eye(2) / 2 + 1
    y = rng.multivariate_normal([0, 0], own, len(cluster))
    y += rng.multivariate_normal([0, 0], shared, len(sizes))[cluster]
    y[7, 0] = np.nan
    panel = Panel.from_arrays(np.ones_like(y), np.ones((*y.shape, 1)), y, cluster=cluster)
    family = Gaussian(panel).updated(np.zeros(y.size), None)
    root = family(np.eye(y.size, 20))[:19]
    true = block_diag(*(np.kron(np.eye(k), own) + np.tile(shared, (k, k)) for k in sizes[:4]))
    np.testing.assert_allclose(root @ true @ root.T, np.eye(19), atol=0.1)
    np.testing.assert_allclose(
        family.transposed(family.outcome)[:20, 0], family.outcome[:19] @ root
    )


@pytest.mark.parametrize(("visits", "family"), [(1, 1), (3, 1), (1, 4)])
def test_many_scores_and_a_continuous_exposure_do_not_pass_for_individual_effects(visits, family):
    rng, n = np.random.default_rng(0), 240 // visits
    subject, visit = np.divmod(np.arange(240), visits)
    grid, shared = VisitGrid(subject, visit, visits, np.arange(n) // family), subject // family
    p_values = []
    for seed in range(60):
        x, scores = rng.normal(size=n)[shared], rng.normal(size=(240, 12))
        scores += rng.normal(size=(n, 12))[shared]
        guards = Guards(scores, x, np.eye(visits)[visit] / n**0.5, grid, permutations=39, seed=seed)
        p_values.append(guards.individual_effects().p_value)
    assert 0.41 < np.mean(p_values) < 0.62


def test_too_few_clusters_are_said_or_refused():
    def said(sizes):
        return " ".join(panel_warnings(grouped.relatives(0, sizes, p=5).panel))

    assert "only 8 clusters" in said([30] * 8)
    assert "A few of the 43 clusters" in said([300] * 3 + [1] * 40)
    assert not said([4] * 50)
    with pytest.raises(InputError, match="Too few clusters: 2"):
        QUICK.fit(grouped.relatives(0, [50, 50], p=5).panel)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cluster": ["a", "a"]}, r"shape \(3,\)"),
        ({"cluster": ["a", None, "b"]}, "Subject 1 has no cluster"),
        ({"weight": [1, 0, 2]}, "above 0"),
        ({"weight": [1, 2, np.nan]}, "Subject 2 has no weight"),
    ],
)
def test_unusable_clusters_and_weights(given, message):
    with pytest.raises(InputError, match=message):
        Panel.from_arrays(np.ones((3, 2)), np.ones((3, 2, 1)), np.ones((3, 2)), **given)


def test_null_first_paths_are_uniform_with_twelve_noisier_exposed():
    p_values = QUICK.fit(grouped.noisier_exposed(0).panel).paths()["p_exposure"]
    for level in 0.05, 0.01, 0.001:
        expected = level * len(p_values)
        assert np.sum(p_values < level) == pytest.approx(expected, abs=3 * expected**0.5)


def test_a_repeated_outcome_is_set_against_the_averages():
    panel = grouped.following_averages(0, "repeated").panel
    typo = panel.outcome + (np.arange(900) == 4)
    result = QUICK.fit(replace(panel, outcome=typo))
    assert result.one_outcome == "repeated" and warns(result, "Each person has one outcome")
    assert named(result) == set(range(5))
    assert overall(result, "joint_indirect")["estimate"] == pytest.approx(0.45, abs=0.1)

    diagnosis = 1.0 * (panel.outcome > 0)
    result = BINARY.fit(replace(panel, outcome=diagnosis))
    reference = sm.Logit(diagnosis[::3], sm.add_constant(panel.exposure[::3])).fit(disp=0)
    assert overall(result, "total")["estimate"] == pytest.approx(reference.params[1], rel=1e-3)
    assert len(named(result) & set(range(5))) >= 3
    with pytest.raises(InputError, match="Remove the outcome's lag"):
        QUICK.fit(panel.lagged(outcome=1))


def test_a_trials_baseline_does_not_double_the_effect_on_a_repeated_outcome():
    rng = np.random.default_rng(0)
    arm, m = np.arange(200) % 2, rng.normal(size=(200, 2, 12))
    y = arm + rng.normal(size=200)
    result = QUICK.fit(Panel.from_arrays(np.c_[0 * arm, arm], m, np.c_[y, y]))
    assert overall(result, "total")["estimate"] == pytest.approx(y[1::2].mean() - y[::2].mean())


def test_who_left_early_is_neither_adjusted_for_nor_read_from_the_sites():
    panel = grouped.following_averages(0, "repeated", n=600).panel
    m = panel.sites.read(slice(None)) + 3.0 * panel.visit[:, None]  # a drift, or a batch by visit
    stays = (panel.visit == 0) | (panel.outcome > 0)
    panel = replace(panel, sites=InMemory(m), covariates=70.0 + panel.visit[:, None])
    result = QUICK.fit(replace(panel, covariate_names=pd.Index(["age"])).take(stays))
    assert named(result) == set(range(5))
    assert result.paths()["beta"][:5].mean() == pytest.approx(grouped.SECOND_PATH, abs=0.04)
    assert overall(result, "joint_indirect")["estimate"] == pytest.approx(0.45, abs=0.1)


def test_an_outcome_given_once_stays_with_its_visit():
    result = QUICK.fit(grouped.following_averages(0, "once").panel)
    assert result.one_outcome == "once" and "of its own row" in result.summary()


def test_change_and_level_are_compared_though_the_exposure_is_constant():
    panel = grouped.following_averages(0, "each").panel
    assert one_outcome(panel) is None
    assert QUICK.fit(panel).scrutiny.p_change_level < 0.001
    assert not warns(QUICK.fit(grouped.relatives(0, visits=3).panel), "disagree")


def test_totals_in_the_checks_adjust_for_the_outcomes_covariates():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 1)) + np.zeros(3)
    x, m = z + rng.normal(size=z.shape), rng.normal(size=(*z.shape, 12))
    y = 0.3 * x - 2 * z + rng.normal(size=z.shape)
    panel = Panel.from_arrays(x, m, y, z[..., None])
    result = QUICK.fit(replace(panel, covariate_paths=np.array(["outcome"])))
    assert result.scrutiny.total["between_effect"].item() == pytest.approx(0.3, abs=0.15)
    assert not warns(result, "disagree")


def test_fifty_centres_stratify_a_survival_model():
    panel = grouped.survival_in_centres(0).panel
    assert panel.outcome.sum() < 2 * panel.covariates.shape[1]
    columns = np.column_stack([panel.exposure, panel.sites.read(np.arange(1))])
    blocks = {"direct": columns, "design": Design(panel).second_path}
    family, coefficients = Cox(panel).settled(blocks, np.empty(0, int))
    reference = sm.PHReg(panel.spans[:, 1], columns, panel.outcome, strata=panel.cluster).fit()
    np.testing.assert_allclose(coefficients[:2], reference.params, atol=1e-4)
    assert not family.separated

    result = QUICK.fit(panel)
    total = sm.PHReg(panel.spans[:, 1], columns[:, :1], panel.outcome, strata=panel.cluster).fit()
    assert overall(result, "total")["estimate"] == pytest.approx(total.params[0], abs=1e-4)
    risks = Predictor(result, panel).outcome(result.factors)
    assert risks.mean() == pytest.approx(panel.outcome.mean(), abs=0.03)


def events(rng, z=None, end=None, n=200, visits=1):
    x, m = rng.normal(size=(n, visits)), rng.normal(size=(n, visits, 12))
    end = rng.uniform(0.1, visits + 1, n) if end is None else end
    return Panel.from_survival_arrays(x, m, np.indices(x.shape)[1], end, np.arange(n) < 41, z)


def test_the_first_paths_covariates_do_not_count_against_the_events():
    rng = np.random.default_rng(0)
    panel = events(rng, rng.normal(size=(200, 1, 25)))
    with pytest.raises(InputError, match="cannot bear 25"):
        check_panel(panel, True, kind="survival")
    assert QUICK.fit(replace(panel, covariate_paths=np.full(25, "mediator"))).converged


def test_what_leaves_nothing_to_estimate_is_refused_with_its_cause():
    rng = np.random.default_rng(0)
    (x, z, noise), m = rng.normal(size=(3, 200, 1)), rng.normal(size=(200, 1, 12))
    end = rng.uniform(1, 2, 200)
    everybody = replace(events(rng, end=np.ones(200)), outcome=np.ones(200))
    for estimator, panel, cause in (
        (BINARY, Panel.from_arrays(x, m, z > 0, np.dstack([noise, z])), "Separation: '1' tells"),
        (QUICK, events(rng, end[:, None, None], end), "Separation: '0' tells"),
        (QUICK, everybody, "only 0 of them while somebody else was at risk"),
        (QUICK, Panel.from_arrays(x, m, z, (x + 1e-4 * noise)[..., None]), "nearly fixed by '0'"),
    ):
        with pytest.raises(InputError, match=cause):
            estimator.fit(panel)


def test_a_solver_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(likelihood, "MOST_STEPS", 3)
    panel = grouped.relatives(0, p=12).panel
    assert not BINARY.fit(replace(panel, outcome=1.0 * (panel.outcome > 0))).converged


def test_a_lasting_diagnosis_takes_an_outcome_lag():
    rng = np.random.default_rng(0)
    x, m = rng.normal(size=(500, 3)), rng.normal(size=(500, 3, 20))
    m[..., 0] += 0.6 * x
    onset = rng.logistic(size=x.shape) < np.roll(m[..., 0], 1, axis=1) * [0, 1, 1] - 1.5
    result = BINARY.fit(Panel.from_arrays(x, m, np.maximum.accumulate(onset, 1)).lagged(outcome=1))
    assert named(result) == {0} and not warns(result, "Separation")


def test_a_frames_lag_does_not_cross_a_visit_without_exposures():
    subject, visit = np.divmod(np.arange(20), 5)
    frame = pd.DataFrame({"id": subject, "t": visit, "x": np.where(visit == 2, np.nan, visit)})
    panel = Panel.from_frame(frame.assign(y=1, m=1), "id", "t", "x", "y", ["m"])
    assert list(panel.lagged(exposure=1).visits) == [1, 4]


def test_a_forecast_owes_nothing_to_later_arrays():
    panel = field_study("first path varies", seed=0, n=150, p=250).panel().lagged(outcome=1)
    result, first = QUICK.fit(panel), panel.visit == 0
    assert result.kind == "individual"
    whole, early = (Predictor(result, each) for each in (panel, panel.take(first)))
    np.testing.assert_allclose(whole.outcome(whole.factors)[first], early.outcome(early.factors))
    np.testing.assert_allclose(result.factors[first], early.factors, atol=1e-6)  # nor does the fit


@pytest.mark.parametrize("intercept", [True, False])
def test_an_uncentred_age_gives_the_published_estimator_no_responding_sites(intercept):
    rng = np.random.default_rng(0)
    x, y, m = rng.poisson(2, (100, 3)), rng.normal(size=(100, 3)), rng.normal(size=(100, 3, 100))
    age = 70 + 5 * rng.normal(size=(100, 1, 1)) + np.arange(3)[:, None]
    estimator = IDMA(method="published", intercept=intercept, permutations=199)
    assert estimator.fit(Panel.from_arrays(x, m, y, age)).paths()["p_exposure"].min() > 0.001
