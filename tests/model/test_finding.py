"""Which sites are named, and what the tables say of the others."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from studies.field_measures import assess_sites, discovered
from studies.neutral import neutral_study
from studies.real import real_study

from idma import IDMA, Panel
from idma.model.estimator import discover, select_rank
from idma.simulation.field import field_study

ESTIMATOR = IDMA(permutations=99)


def one_visit(seed=0, n=400, p=20):
    """x, sites of which the first responds, and the outcome's noise."""
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n, 1))
    m = rng.normal(size=(n, 1, p))
    m[..., 0] += x
    return x, m, noise


def found_in(x, m, y):
    panel = Panel.from_arrays(x, m, y)
    return discover(ESTIMATOR, panel, select_rank(ESTIMATOR, panel))


def named(result):
    return result.mediators().query("q_value < 0.05")["mediator"].tolist()


def test_a_near_copy_of_the_only_mediator_makes_a_signal_of_two():
    x, m, noise = one_visit()
    m[..., 1] = m[..., 0] + 0.02 * m[..., 1]
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, 0.5 * m[..., 0] + noise))
    signals = result.signals().query("q_value < 0.05")
    assert sorted(signals["mediator"]) == [0, 1]
    assert signals["signal"].nunique() == 1
    assert named(result) == []
    assert "cannot tell which" in result.summary()
    np.testing.assert_allclose(result.paths()["beta"][:2], 0.5, atol=0.12)
    indirect = result.population().query("effect == 'indirect' and visit.isna()")
    assert indirect["estimate"].item() == pytest.approx(0.5, abs=0.12)


def test_every_site_has_the_paths_of_ordinary_regressions():
    x, m, noise = one_visit()
    y = 0.5 * m[..., 0] + noise * (1 + abs(m[..., 5]))
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, y))
    assert result.mediators().query("selected")["mediator"].tolist() == [0]
    for site in 0, 5:
        found = result.paths().loc[site]
        first = sm.OLS(m[:, 0, site], sm.add_constant(x)).fit(cov_type="HC2")
        regressors = sm.add_constant(np.c_[x, m[:, 0, sorted({0, site})]])
        second = sm.OLS(y, regressors).fit(cov_type="HC2")
        np.testing.assert_allclose(found[["alpha", "beta"]], [first.params[1], second.params[-1]])
        errors = found[["alpha_se", "beta_se"]]
        np.testing.assert_allclose(errors, [first.bse[1], second.bse[-1]], rtol=0.01)
    assert found["p_exposure"] == pytest.approx(first.pvalues[1], abs=0.01)
    assert found["p_outcome"] == pytest.approx(second.pvalues[-1], abs=0.01)
    assert result.mediators()["mean_effect"][5] == pytest.approx(found["alpha"] * found["beta"])


def test_first_paths_are_the_regressions_without_a_failed_array():
    x, m, noise = one_visit()
    failed = x.argmax()
    m[failed] += np.random.default_rng(1).normal(0, 30, m.shape[2])
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, m[..., 0] + noise))
    rest = np.arange(len(x)) != failed
    reference = sm.OLS(m[rest, 0, 0], sm.add_constant(x[rest])).fit(cov_type="HC2")
    first = result.paths().loc[0, ["alpha", "alpha_se"]].tolist()
    assert first == pytest.approx([reference.params[1], reference.bse[1]])
    assert any("leave out 1 outlying array" in warning for warning in result.warnings)


def test_one_array_that_is_wild_in_a_site_and_in_the_outcome_makes_no_mediator():
    x, m, y = one_visit()
    m[7, 0, 0], y[7] = 60, 15
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, y))
    assert sm.OLS(y, sm.add_constant(np.c_[x, m[:, 0, 0]])).fit().pvalues[-1] < 1e-9
    assert result.paths()["p_outcome"][0] > 0.05
    assert named(result) == []


def test_a_response_that_may_be_a_batchs_is_named_with_a_caution():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 600, 1))
    batch, loadings = x + rng.normal(size=x.shape), np.r_[0.4, 0, rng.normal(0, 0.5, 198)]
    m = rng.normal(size=(600, 1, 200)) + batch[..., None] * loadings
    m[..., 1] += 0.5 * x
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, m[..., 0] + m[..., 1] + noise))
    assert named(result) == [0, 1]
    assert "batch" in result.mediators()["caution"][0]
    assert result.mediators()["caution"][1] == ""


def test_a_response_that_averages_zero_is_found_by_its_own_test():
    study = field_study("first path flips", seed=0, p=250)
    result = ESTIMATOR.fit(study.panel())
    paths = result.paths().loc[study.mediators]
    assert (paths["p_varying"] < 1e-4).all()
    assert paths["p_exposure"].median() > 0.01
    assert set(study.mediators) <= set(named(result))


def test_another_seed_gives_the_same_conclusions():
    panel = neutral_study("fair", seed=0, p=300).panel()
    first, again, other = (IDMA(permutations=99, seed=s).fit(panel).mediators() for s in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again)
    moved = abs(first["probability"] - other["probability"])
    assert 0 < moved[first["probability"] > 0.1].mean() < 0.05
    assert (other["q_value"][first["q_value"] < 0.03] < 0.05).all()


def test_sites_that_all_but_decide_an_event_are_found():
    study = field_study("binary", seed=1, n=200, p=250, effect=2)
    found = assess_sites(discovered(study), study)
    assert found["recall"] >= 0.6
    assert found["fdr"] == 0


def test_background_that_swings_with_the_exposure_is_no_response():
    study = neutral_study("unsteady", seed=0, p=300)
    found = discovered(study)
    assert found.mediators.kind == "individual"
    assert np.mean(found.sites["p_varying"] < 0.01) < 0.05
    assert assess_sites(found, study)["fdr"] == 0


def test_a_response_that_averages_zero_is_found_from_one_exposed_visit():
    rng = np.random.default_rng(0)
    x, m = rng.integers(2, size=(400, 1)) * [0, 1], rng.normal(size=(400, 2, 60))
    m[..., :10] += 1.5 * (x * rng.normal(size=(400, 1)))[..., None]
    found = found_in(x, m, m[..., 0] + rng.normal(size=x.shape))
    assert found.sites["p_varying"][:10].max() < 1e-3 < found.sites["p_varying"][10:].median()
    assert found.sites.query("q_value < 0.05").index.tolist() == [0]


def test_relatives_who_share_their_sites_and_their_diagnosis_count_as_one():
    """Copies of each person add nothing, so they must make no site act."""
    x, m, noise = one_visit(n=150, p=60)
    x, m, y = (np.repeat(each, 6, axis=0) for each in (x, m + x[..., None], noise > 0))
    panel = Panel.from_arrays(x, m, y, cluster=np.arange(900) // 6)
    assert named(IDMA(outcome="binary", permutations=99).fit(panel)) == []


def test_a_run_of_sites_that_acts_as_one_is_a_signal_and_no_background():
    studies = [field_study("regions", seed=seed, p=250) for seed in range(5)]
    assert np.mean([assess_sites(discovered(s), s)["signal_recall"] for s in studies]) >= 0.6


def test_arrays_of_unequal_noise_make_no_sites_act():
    """No site drives the outcome, which shares each array's scale with the sites."""
    rng, expected = np.random.default_rng(0), []
    for _ in range(5):
        x, scale = rng.normal(size=(300, 1)), rng.lognormal(0, 0.5, (300, 1))
        m = rng.normal(size=(300, 1, 60)) * scale[..., None] + x[..., None]
        expected.append(found_in(x, m, scale * rng.normal(size=x.shape)).sites["probability"].sum())
    assert np.mean(expected) < 1


def test_markers_of_a_cell_type_that_drives_the_outcome_are_not_named(shared_data):
    studies = [neutral_study("arthritis, null", seed=s, data=shared_data) for s in range(8)]
    assert sum(assess_sites(discovered(s), s)["signal_fdr"] for s in studies) <= 1


def test_three_outlying_arrays_make_no_site_respond_to_smoking(shared_data):
    study = real_study("smoking, GSE72774", shared_data, seed=0)
    planted = np.isin(study.site_names, ["cg24580001", "cg16579101"])
    y = study.m[..., planted].sum(axis=2) + np.random.default_rng(0).normal(size=study.x.shape)
    result = ESTIMATOR.fit(Panel.from_arrays(study.x, study.m, y, study.z))
    passing = result.paths()[["p_exposure", "p_varying"]].min(axis=1) < 0.05 / len(planted)
    assert study.site_names[passing].tolist() == ["cg21566642"]
    assert result.mediators()["selected"][planted].all()
    assert named(result) == []


def test_nnt_alone_mediates_in_the_mice(shared_data):
    samples = pd.read_csv(shared_data / "mice_nnt/samples.csv.gz", index_col=0)
    proteins = pd.read_csv(shared_data / "mice_nnt/proteins.csv.gz", index_col=0)[samples.index].T
    proteins = proteins.loc[:, proteins.isna().mean() <= 0.2]
    x, y, z = (
        samples[names].to_numpy() for names in (["founder_B"], ["Tmem68"], ["sex", "DietHF"])
    )
    m = proteins.fillna(proteins.mean()).to_numpy()
    result = ESTIMATOR.fit(Panel.from_arrays(x, m[:, None], y, z[:, None]))
    assert proteins.columns[named(result)].tolist() == ["ENSMUSP00000096753"]
    assert len(result.signals().query("q_value < 0.05")) == 1
