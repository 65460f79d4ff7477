"""Binary and survival outcomes against statsmodels, R's survival and brute-force simulation."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from studies.field_measures import assess_fit

import idma
from idma import IDMA, Panel
from idma.analysis.subgroups.group_paths import compare_groups
from idma.errors import InputError
from idma.model.estimator import discover, select_rank
from idma.model.outcome.families.cox import Cox
from idma.model.outcome.terms import stacked
from idma.model.prediction import Predictor
from idma.simulation.field import field_study
from idma.simulation.follow_up import draw_follow_up

BINARY = IDMA(outcome="binary", permutations=99)
SURVIVAL = IDMA(permutations=99)
FIRST, SECOND, DIRECT = np.array([0.8, -0.6]), np.array([0.7, -0.5]), 0.4


def draw(n, visits, seed=0, graded=False):
    """Two sites that both mediate, and a covariate. Returns x, M, Z and the linear predictor."""
    rng = np.random.default_rng(seed)
    x = rng.gamma(2, 0.5, (n, visits)) if graded else np.tile(rng.integers(0, 2, (n, 1)), visits)
    m, z = x[..., None] * FIRST + rng.normal(size=(n, visits, 2)), rng.normal(size=(n, visits, 1))
    return x * 1.0, m, z, DIRECT * x + m @ SECOND + 0.3 * z[..., 0] - 1


def binary_panel(n, visits, **options):
    x, m, z, linear = draw(n, visits, **options)
    # One draw for each subject ties the visits together, and leaves each one's risk logistic.
    return Panel.from_arrays(x, m, np.random.default_rng(1).random((n, 1)) < expit(linear), z)


def survival_panel(n, visits, delay=0.0, step=None):
    x, m, z, linear = draw(n, visits)
    rng = np.random.default_rng(1)
    known, entry = draw_follow_up(rng, linear, 0.5), delay * rng.random(n)
    end = known.end + entry if step is None else np.ceil((known.end + entry) / step) * step
    return Panel.from_survival_arrays(x, m, known.times + entry[:, None], end, known.event, z)


def regressors(panel):
    visits = np.eye(len(panel.visits))[panel.visit][:, 1:]
    return np.column_stack(
        [panel.sites.read(slice(None)), panel.exposure, panel.covariates, visits]
    )


def overall(result):
    return result.population().query("visit.isna()").set_index("effect")


def test_logistic_paths_agree_with_gee():
    panel = binary_panel(400, 3)
    paths = BINARY.fit(panel).paths()
    columns = sm.add_constant(regressors(panel), prepend=False)
    gee = sm.GEE(panel.outcome, columns, panel.subject, family=sm.families.Binomial()).fit()
    np.testing.assert_allclose(paths["beta"], gee.params[:2], rtol=1e-6)
    np.testing.assert_allclose(paths["beta_se"], gee.bse[:2], rtol=0.01)


def test_cox_paths_agree_with_phreg_under_ties_and_delayed_entry():
    panel = survival_panel(400, 3, delay=2, step=0.25)
    paths = SURVIVAL.fit(panel).paths()
    start, stop = panel.spans.T
    # PHReg counts a row as at risk at its entry, and a span does not.
    cox = sm.PHReg(stop, regressors(panel), panel.outcome, start + 1e-9, ties="efron").fit()
    np.testing.assert_allclose(paths["beta"], cox.params[:2], rtol=1e-6)
    # coxph(Surv(start, stop, event) ~ ., cluster = subject) of R's survival, on these rows.
    np.testing.assert_allclose(paths["beta_se"], [0.07621247, 0.06916949], rtol=0.02)


def test_the_cox_working_problem_has_the_likelihoods_derivatives():
    panel = survival_panel(100, 3, delay=2, step=0.25)
    columns, point = regressors(panel), np.array([0.3, -0.2, 0.5, 0.1, 0.2, -0.4])
    start, stop = panel.spans.T
    reference = sm.PHReg(stop, columns, panel.outcome, start + 1e-9, ties="efron")
    cox = Cox(panel, columns @ point)
    whitened = cox(columns)
    residual = cox.outcome - whitened @ point
    np.testing.assert_allclose(whitened.T @ whitened, -reference.hessian(point), atol=1e-8)
    np.testing.assert_allclose(whitened.T @ residual, reference.score(point), atol=1e-8)
    np.testing.assert_allclose(cox.transposed(residual)[:, 0], panel.outcome - cox.mean, atol=1e-8)


def simulated_differences(happens, low, high):
    """Direct and indirect, by drawing each of many people's events under three regimes."""
    rng, n = np.random.default_rng(2), len(low)
    rest = rng.normal(size=(n, 2)) @ SECOND + 0.3 * rng.normal(size=n) - 1
    luck = rng.random(n)
    neither, crossed, both = (
        happens(rest + DIRECT * x + FIRST @ SECOND * for_sites, luck).mean()
        for x, for_sites in ((low, low), (high, low), (high, high))
    )
    return np.array([crossed - neither, both - crossed]) / np.mean(high - low)


def assert_near(result, truth):
    found = overall(result).loc[["risk_direct", "risk_indirect"]]
    assert (np.abs(found["estimate"] - truth) < 2.5 * found["se"]).all()
    assert found["se"]["risk_indirect"] < 0.07 * truth[1]


@pytest.mark.parametrize("graded", [False, True])
def test_differences_in_risk_match_simulation_where_cases_are_common(graded):
    middle = np.random.default_rng(3).gamma(2, 0.5, 10**6) if graded else np.full(10**6, 0.5)
    half = 0.05 if graded else 0.5
    truth = simulated_differences(lambda eta, u: u < expit(eta), middle - half, middle + half)
    assert_near(BINARY.fit(binary_panel(4000, 1, graded=graded)), truth)


def test_differences_in_risk_at_a_horizon_match_simulation():
    x, m, z, linear = draw(1500, 1)
    rng = np.random.default_rng(1)
    entry, wait, lost = rng.random(1500), *rng.exponential(size=(2, 1500))
    wait, lost = wait / np.exp(linear[:, 0]), 4 * lost
    end = entry + np.minimum(wait, lost)
    panel = Panel.from_survival_arrays(x, m, entry[:, None], end, wait < lost, z)
    truth = simulated_differences(
        lambda eta, u: -np.log(u) / np.exp(eta) < 1.5, np.zeros(10**6), np.ones(10**6)
    )
    result = replace(SURVIVAL, horizon=1.5).fit(panel)
    assert_near(result, truth)
    model = Predictor(result, panel)
    risks = -np.expm1(-1.5 * np.exp(linear[:, 0]))
    assert np.abs(model.outcome(model.factors) - risks).mean() < 0.025


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_mediators_are_found_among_many_sites_and_the_fit_is_stored(kind, tmp_path):
    study = field_study(kind, seed=1, n=500, p=250)
    result = replace(SURVIVAL, outcome=kind).fit(study.panel())
    measures = assess_fit(result, study)
    assert measures["recall"] >= 0.8 and measures["cover_risk_indirect"]
    result.save(tmp_path / "fit.npz")
    stored = idma.load(tmp_path / "fit.npz")
    assert stored.outcome == kind and stored.summary() == result.summary()
    assert {"binary": "log odds", "survival": "log hazard"}[kind] in stored.summary()


def test_separation_and_few_events_are_refused_by_name():
    panel = binary_panel(200, 1)
    site = panel.sites.read(slice(None))[:, 0]
    for outcome, message in (
        (panel.outcome * panel.exposure, "Separation: the exposure"),
        (site > 0.5, r"Separation: methylation \('0'"),
        (np.arange(200) < 6, "Too few events: 6"),
        (panel.outcome + 1, "must be 0 or 1"),
    ):
        with pytest.raises(InputError, match=message):
            BINARY.fit(replace(panel, outcome=outcome * 1.0))


def test_a_group_without_cases_is_as_if_left_out():
    panel = binary_panel(300, 2)
    result = BINARY.fit(replace(panel, outcome=panel.outcome * panel.visit))
    alone = BINARY.fit(panel.take(panel.visit == 1))
    np.testing.assert_allclose(result.paths()["beta"], alone.paths()["beta"], rtol=1e-5)
    assert any("Separation by a covariate or a visit" in text for text in result.warnings)


def test_the_tests_of_proportional_hazards_agree_with_r():
    panel = survival_panel(400, 3, delay=2, step=0.25)
    fit = discover(SURVIVAL, panel, select_rank(SURVIVAL, panel)).outcome
    # cox.zph of the model above, with each time's rank among the events as its transform.
    expected = [0.8839067, 0.5650957, 0.6946240]
    found = fit.family.drift_p_values(stacked(fit.blocks) @ fit.transform, regressors(panel)[:, :3])
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_subgroups_have_their_outcome_paths_in_log_odds():
    panel = binary_panel(400, 1)
    groups = 1 + panel.subject % 2
    paths = compare_groups(panel, groups, np.arange(2), "binary")[0].query("path == 'outcome'")
    members, (sites, x, z) = np.eye(2)[groups - 1], np.split(regressors(panel), [2, 3], axis=1)
    columns = np.hstack([sites[:, :1] * members, sites[:, 1:] * members, x * members, members, z])
    glm = sm.GLM(panel.outcome, columns, family=sm.families.Binomial()).fit(cov_type="HC0")
    np.testing.assert_allclose(paths["estimate"][:4], glm.params[:4], atol=1e-4)
    np.testing.assert_allclose(paths["se"][:4], glm.bse[:4], rtol=0.05)


def test_crossing_hazards_are_named():
    x, m, z, linear = draw(300, 1)
    wait = np.random.default_rng(1).exponential(size=300) / np.exp(linear[:, 0])
    for power, expected in (1, False), (np.where(x[:, 0], 3, 1), True):
        panel = Panel.from_survival_arrays(x, m, 0 * x, wait**power, np.ones(300), z)
        warnings = " ".join(SURVIVAL.fit(panel).warnings)
        assert ("not proportional: the effect of 'the exposure'" in warnings) == expected


def test_visits_at_the_same_times_for_all_leave_the_paths_as_without_their_means():
    x, m, z, linear = draw(300, 3)
    known = draw_follow_up(np.random.default_rng(1), linear, 0.5)
    times = np.tile(np.arange(3), (300, 1))
    panel = Panel.from_survival_arrays(x, m, times, np.ceil(known.end), known.event, z)
    start, stop = panel.spans.T
    cox = sm.PHReg(stop, regressors(panel)[:, :4], panel.outcome, start + 1e-9, ties="efron").fit()
    result = SURVIVAL.fit(panel)
    np.testing.assert_allclose(result.paths()["beta"], cox.params[:2], rtol=1e-6)
    assert not any("Separation" in text for text in result.warnings)


def test_spans_run_from_visit_to_visit_and_stop_at_the_end():
    x, times = np.array([[1, 2, 3], [1, np.nan, 3], [4, 5, 6]]), np.tile([1, 2, 4], (3, 1))
    panel = Panel.from_survival_arrays(x, np.ones((3, 3, 1)), times, [4, 5, 1], [1, 0, 1])
    assert panel.spans.tolist() == [[1, 2], [2, 4], [1, 4], [4, 5]]
    assert panel.outcome.tolist() == [0, 1, 0, 0]
    with pytest.raises(InputError, match="must rise"):
        Panel.from_survival_arrays(x, np.ones((3, 3, 1)), -times, [4, 5, 1], [1, 0, 1])
    with pytest.raises(InputError, match="takes no lag"):
        panel.lagged(outcome=1)
