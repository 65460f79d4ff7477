"""Small versions of benchmarks/calibration.py. Bounds allow for their few replicates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import false_discovery_control
from studies.calibration import assess, oracle_rmse

from idma import IDMA, Panel
from idma.simulation.studies import simulate


def replicate(name, count, method="adjusted", **options):
    estimator = IDMA(method, intercept=not name.startswith("setting"), permutations=199)
    studies = [simulate(name, seed=seed, **options) for seed in range(count)]
    return pd.DataFrame([assess(estimator.fit(study.panel()), study) for study in studies])


@pytest.mark.calibration
@pytest.mark.parametrize(
    ("name", "chosen", "relative_rmse"),
    [("groups", "individual 1", 0.5), ("common", "common 1", 0.2), ("visit", "visit 1", 0.2)],
)
def test_cohorts(name, chosen, relative_rmse):
    fits = replicate(name, 30)
    assert (fits["chosen"] == chosen).mean() >= 0.9
    assert fits["selected"].mean() >= 0.95
    assert fits["relative_rmse"].mean() <= relative_rmse
    assert fits["converged"].all()
    assert 0.89 <= fits["cover_individual"].mean() <= 0.99
    assert fits["cover_mean"].mean() >= 0.88


def test_an_exposure_that_moves_few_sites():
    fits = replicate("few", 4)
    assert (fits["chosen"] == "individual 1").all()
    assert fits["selected"].mean() >= 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"missed": 0.2},
        {"exposure": "binary"},
        {"confounder": True},
        {"constant_exposure": True},
        {"visits": 1, "n": 500},
        {"visits": 10, "n": 60},
    ],
    ids=str,
)
def test_variations_of_groups(options):
    fits = replicate("groups", 3, **options)
    assert (fits["chosen"] == "individual 1").all()
    assert fits["selected"].mean() >= 0.85


@pytest.mark.calibration
@pytest.mark.parametrize("method", ["adjusted", "published"])
def test_a_null_exposure_gives_no_claims(method):
    fits = replicate("null", 80, method, n=60, p=30, heavy_tails=True)
    # At the nominal rates of 3% and 5%, each bound is exceeded with probability under 0.02.
    assert fits["any_found"].sum() <= 6
    assert fits["individual"].sum() <= 8


@pytest.mark.calibration
def test_sites_on_one_path_are_not_mediators():
    fits = replicate("common", 15, outcome_only=8)
    assert fits["power"].mean() >= 0.9
    assert fits["fdr"].mean() <= 0.06


@pytest.mark.parametrize("seed", range(3))
def test_mediators_that_form_a_component_are_not_taken_for_background(seed):
    rng = np.random.default_rng(seed)
    x, m = rng.poisson(2, (100, 3)), rng.normal(size=(100, 3, 30))
    m[:, :, :3] += 0.8 * x[:, :, None]
    y = m[:, :, :3].sum(axis=2) + rng.normal(size=x.shape)
    sites = IDMA().fit(Panel.from_arrays(x, m, y)).mediators()
    assert list(sites.index[sites["q_value"] < 0.05]) == [0, 1, 2]


@pytest.mark.calibration
def test_no_site_stands_in_for_a_missed_mediator():
    fits = replicate("groups", 20, n=60)
    assert fits["selected"].mean() < 0.9
    assert fits["power"].mean() > 0.4  # With the factors centred it is about 0.2.
    assert fits["fdr"].mean() <= 0.06


@pytest.mark.calibration
def test_exposure_p_values_are_uniform_under_the_null():
    p_values = np.concatenate(
        [
            IDMA(permutations=99)
            .fit(simulate("null", seed=seed, n=80, p=40, missed=0.2).panel())
            .paths()["p_exposure"]
            for seed in range(40)
        ]
    )
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.03)
    assert np.mean(p_values < 0.5) == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("method", ["adjusted", "published"])
def test_setting_1_is_as_good_as_the_paper(method):
    fits = replicate("setting1", 8, method, n=50, p=30)
    assert fits["rmse"].mean() <= 0.261
    assert (fits["chosen"] == "individual 2").mean() >= 0.85


@pytest.mark.calibration
def test_setting_2_with_printed_noise_is_near_the_oracle():
    options = {"n": 100, "p": 30, "noise": "printed"}
    oracle = np.mean([oracle_rmse(simulate("setting2", seed=s, **options)) for s in range(12)])
    fits = replicate("setting2", 12, **options)
    assert (fits["chosen"] == "visit 2").all()
    assert fits["rmse"].mean() <= 1.25 * oracle


def test_one_mediator_at_one_visit_is_classical_mediation():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 400))
    m = 0.5 * x + 0.3 * z + rng.normal(size=400)
    y = 0.2 * x + 0.6 * m - 0.4 * z + rng.normal(size=400)
    result = IDMA().fit(
        Panel.from_arrays(x[:, None], m[:, None, None], y[:, None], z[:, None, None])
    )
    first = sm.OLS(m, sm.add_constant(np.column_stack([x, z]))).fit()
    second = sm.OLS(y, sm.add_constant(np.column_stack([x, m, z]))).fit(cov_type="HC2")
    a, b = first.params[1], second.params[2]
    averages = result.population().query("visit.isna()").set_index("effect")
    assert result.kind == "common"
    assert averages.loc["indirect", "estimate"] == pytest.approx(a * b, rel=1e-4)
    assert averages.loc["direct", "estimate"] == pytest.approx(second.params[1], rel=1e-4)
    assert averages.loc["direct", "se"] == pytest.approx(second.bse[1], rel=1e-3)
    sobel = np.hypot(a * second.bse[2], b * first.bse[1])
    assert averages.loc["indirect", "se"] == pytest.approx(sobel, rel=0.01)


def test_the_q_values_of_published_count_every_site_searched():
    sites = IDMA("published").fit(simulate("common", seed=0).panel()).mediators()
    assert (sites.loc[~sites["selected"], "p_value"] == 1).all()
    np.testing.assert_allclose(sites["q_value"], false_discovery_control(sites["p_value"]))


def test_published_warns_when_individual_effects_are_not_supported():
    result = IDMA("published").fit(simulate("null", seed=0).panel())
    assert not result.heterogeneous
    assert "does not support individual effects" in result.summary()
    assert "No evidence of mediation" in result.summary()
