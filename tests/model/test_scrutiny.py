from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from idma import IDMA, Panel, load
from idma.data.scaling import Scaling
from idma.model.estimator import complete, select_rank
from idma.model.units import in_user_units
from idma.simulation.field import field_study

ESTIMATOR = IDMA(permutations=99)


def draw(n=300, visits=3, second=0.5, trait=0.0, by_sex=0.0, by_visit=0.0, reverse=False):
    """Site 0 responds and drives y, site 1 only responds. `trait` moves site 0 and y, for good."""
    rng = np.random.default_rng(1)
    shape = n, visits
    x, age = rng.gamma(2, 0.7, shape), rng.normal(size=shape)
    sex, stable = rng.integers(2, size=(n, 1)) * np.ones(shape), rng.normal(size=(n, 1))
    m = rng.normal(size=(*shape, 3))
    m[..., 1] += 0.5 * x
    y = 0.6 * x + 0.5 * age + 2**0.5 * trait * stable + by_visit * x * np.arange(visits)
    y += rng.normal(size=shape)
    m[..., 0] += 0.4 * age + trait * stable
    if reverse:
        m[..., 0] += 0.5 * y
    else:
        m[..., 0] += (0.5 + by_sex * sex) * x
        y += second * m[..., 0]
    return Panel.from_arrays(x, m, y, np.dstack([age, sex]))


def frame(panel):
    columns = {"x": panel.exposure, "y": panel.outcome, "m": panel.sites.read(np.arange(1))[:, 0]}
    columns |= {"age": panel.covariates[:, 0], "sex": panel.covariates[:, 1]}
    return pd.DataFrame(columns).assign(subject=panel.subject, visit=panel.visit)


@pytest.fixture(scope="module")
def plain():
    return draw(), ESTIMATOR.fit(draw())


def test_one_visit_gives_the_published_formulas():
    panel = draw(visits=1, second=-0.5)
    result, data = ESTIMATOR.fit(panel), frame(panel)
    (row,) = result.checks().itertuples()
    fit = smf.ols("y ~ m + x + age + sex", data).fit()
    f = abs(fit.tvalues["m"]) / np.sqrt(fit.df_resid)
    assert row.robustness == pytest.approx((np.sqrt(f**4 + 4 * f**2) - f**2) / 2, rel=1e-5)
    site, outcome = (smf.ols(f"{v} ~ x + age + sex", data).fit().resid for v in "my")
    assert row.rho == pytest.approx(np.corrcoef(site, outcome)[0, 1], rel=1e-5)

    # Cinelli and Hazlett's bound for a hidden cause as strong as age, from the t statistics.
    of_site = smf.ols("m ~ x + age + sex", data).fit()
    d, y = (f.tvalues["age"] ** 2 / (f.tvalues["age"] ** 2 + f.df_resid) for f in (of_site, fit))
    site = d / (1 - d)
    outcome = (1 + site) ** 2 / (1 - site**2) * y / (1 - y)
    strength = row.covariate_strength
    assert row.covariate == "0"
    assert strength**2 / (1 - strength) == pytest.approx(outcome * site / (1 - site), 1e-4)
    assert np.isnan(row.within_effect) and "two visits" in row.note


def test_a_stable_confounder_is_as_strong_as_stated_and_leaves_nothing_within_people():
    result = ESTIMATOR.fit(draw(n=1500, second=0, trait=1.0))
    (row,) = result.checks().itertuples()
    assert row.robustness == pytest.approx(0.5, rel=0.1)  # of the site, and of y given the site
    assert row.rho == pytest.approx(3**-0.5, rel=0.1)
    assert row.within_lower < 0 < row.within_upper < row.between_lower
    assert any("disagree about the effect through '0'" in text for text in result.warnings)


def test_the_effect_within_people_is_that_of_regressions_with_a_mean_for_each():
    panel = draw(n=120)
    panel = panel.take(np.arange(360) % 7 > 0)
    data, (row,) = frame(panel), ESTIMATOR.fit(panel).checks().itertuples()
    first = smf.ols("m ~ x + age + C(visit) + C(subject)", data).fit()
    second = smf.ols("y ~ m + x + age + C(visit) + C(subject)", data).fit()
    a, b = first.params["x"], second.params["m"]
    assert row.within_effect == pytest.approx(a * b, rel=1e-5)
    se = np.hypot(a * second.bse["m"], b * first.bse["x"])
    assert row.within_upper - row.within_lower == pytest.approx(4 * se, rel=0.2)


@pytest.mark.parametrize(("step", "reason"), [(0, "does not change"), (1, "in step with")])
def test_an_exposure_with_no_changes_of_its_own_gives_the_reason(step, reason):
    panel = draw()
    exposure = panel.exposure.reshape(-1, 3).mean(axis=1)[panel.subject] + step * panel.visit
    checks = ESTIMATOR.fit(replace(panel, exposure=exposure)).checks()
    assert checks["within_effect"].isna().all() and reason in checks["note"][0]


def test_a_total_effect_that_only_differences_between_people_show_is_doubted():
    panel = draw()
    usual = panel.exposure.reshape(-1, 3).mean(axis=1)[panel.subject]
    result = ESTIMATOR.fit(replace(panel, outcome=panel.outcome + usual))
    assert any("disagree about the total effect" in text for text in result.warnings)


def test_a_site_that_follows_the_outcome_is_marked_and_a_mediator_is_not(plain):
    result = ESTIMATOR.fit(draw(reverse=True))
    assert result.checks()["reverse_possible"].tolist() == [True]
    assert any("outcome may drive '0'" in text for text in result.warnings)
    assert plain[1].checks()["reverse_possible"].tolist() == [False]
    assert not any("may drive" in text or "disagree" in text for text in plain[1].warnings)


def test_mediators_whose_response_averages_near_zero_are_not_marked():
    study = field_study("first path flips", seed=1, p=250)
    checks = ESTIMATOR.fit(study.panel()).checks().set_index("mediator")
    assert not checks.loc[study.mediators, "reverse_possible"].any()


def test_the_proportion_mediated_has_the_interval_of_a_bootstrap(plain):
    panel, result = plain
    data, rng, shares = frame(panel), np.random.default_rng(0), []
    columns = np.column_stack([data[["x", "age", "m"]], np.ones(len(data))])
    for rows in rng.integers(len(data), size=(300, len(data))):
        total = np.linalg.lstsq(columns[rows][:, [0, 1, 3]], panel.outcome[rows])[0][0]
        shares.append(1 - np.linalg.lstsq(columns[rows], panel.outcome[rows])[0][0] / total)
    found = result.proportion
    assert found.lower < 0.25 / 0.85 < found.upper
    # It is wider for counting site 1 too, which responds and might have mediated.
    assert 1 < (found.upper - found.lower) / np.ptp(np.quantile(shares, [0.025, 0.975])) < 2
    assert f"Proportion mediated: {found.estimate:.0%}" in result.summary()


@pytest.mark.parametrize("second", [-0.5, -1.2])
def test_effects_that_oppose_or_cancel_have_no_proportion(second):
    assert ESTIMATOR.fit(draw(second=second)).proportion is None


def test_an_event_gets_only_the_checks_that_hold_for_it():
    panel = draw(n=600, by_sex=0.6)
    panel = replace(panel, outcome=1.0 * (panel.outcome > np.quantile(panel.outcome, 0.7)))
    result = replace(ESTIMATOR, outcome="binary").fit(panel)
    (row,) = result.checks().itertuples()
    assert np.isnan([row.robustness, row.within_effect]).all() and "binary" in row.note
    assert not row.reverse_possible
    (found,) = result.moderators().query("q_value < 0.05").itertuples()
    assert (found.covariate, found.effect) == ("1", "first_path")
    assert found.lower < 0.6 < found.upper


def test_moderators_and_changes_over_time_are_found_with_their_size(plain):
    assert plain[1].moderators()["q_value"].min() > 0.05
    table = ESTIMATOR.fit(draw(n=600, by_sex=0.6, by_visit=0.3)).moderators()
    table = table.set_index(["covariate", "effect"]).sort_index()
    truths = {("1", "mediator"): 0.3, ("1", "direct"): 0, ("1", "total"): 0.3, ("0", "total"): 0}
    truths |= {("visit", "direct"): 0.3, ("visit", "indirect"): 0}
    for key, truth in truths.items():
        row = table.loc[[key]].iloc[0]
        assert abs(row["estimate"] - truth) < 0.75 * (row["upper"] - row["lower"]) < 0.3
        assert (row["q_value"] < 0.05) == bool(truth)


def test_a_curved_response_is_not_moderation_by_what_goes_with_the_dose():
    panel = draw(n=600)
    covariates = panel.covariates + np.outer(panel.exposure, [1, 0])
    outcome = panel.outcome + 0.3 * panel.exposure**2
    table = ESTIMATOR.fit(replace(panel, covariates=covariates, outcome=outcome)).moderators()
    assert table["q_value"].min() > 0.05


def test_the_tables_are_in_the_users_units(plain):
    panel, result = plain
    scaling = Scaling.learn(panel)
    scaled = scaling.apply(panel)
    back = in_user_units(complete(ESTIMATOR, scaled, select_rank(ESTIMATOR, scaled)), scaling)
    pd.testing.assert_frame_equal(back.checks(), result.checks(), rtol=0.02, atol=1e-3)
    pd.testing.assert_frame_equal(back.moderators(), result.moderators(), rtol=0.02, atol=1e-3)


@pytest.mark.parametrize("method", ["adjusted", "published"])
@pytest.mark.parametrize("second", [0, 0.5])
def test_the_tables_survive_saving(method, second, tmp_path):
    result = replace(ESTIMATOR, method=method).fit(draw(n=100, second=second))
    result.save(tmp_path / "fit.npz")
    loaded = load(tmp_path / "fit.npz")
    assert len(result.checks()) == (result.mediators()["q_value"] < 0.05).sum()
    pd.testing.assert_frame_equal(loaded.checks(), result.checks())
    pd.testing.assert_frame_equal(loaded.moderators(), result.moderators())
