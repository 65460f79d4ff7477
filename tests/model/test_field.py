"""Small versions of benchmarks/field.py: studies outside the paper's model."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from studies.field_measures import assess_fit
from studies.real import real_study

from idma import IDMA, Panel
from idma.simulation.field import field_study

ESTIMATOR = IDMA(permutations=99)


@cache
def fits(name, count, **options):
    studies = [field_study(name, seed=seed, p=250, **options) for seed in range(count)]
    return [(ESTIMATOR.fit(study.panel()), study) for study in studies]


def measures(name, count, **options):
    return pd.DataFrame([assess_fit(*pair) for pair in fits(name, count, **options)]).mean()


def overall(result):
    return result.population().query("visit.isna() and effect != 'mediator'").set_index("effect")


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["first path varies", "first path flips"])
def test_a_constant_second_path_is_found_beside_varying_first_paths(name):
    assert measures(name, 4)["recall"] >= 0.85
    assert all(result.varying == ["first"] for result, _ in fits(name, 4))


def test_a_second_path_that_follows_the_factors_is_said_to():
    assert all("second" in result.varying for result, _ in fits("both paths vary", 2))


def test_the_indirect_interval_allows_for_near_misses_but_counts_neighbours_once():
    assert measures("weak", 12)["cover_indirect"] >= 0.75
    assert measures("regions", 6)["half_width_indirect"] < 0.27


def test_the_joint_effect_counts_sites_that_cannot_be_named():
    found = measures("many weak", 10)
    assert found["recall"] < 0.05
    assert found["joint_indirect"] == pytest.approx(0.48, abs=0.1)
    assert found["cover_joint_indirect"] >= 0.8
    summaries = [result.summary() for result, _ in fits("many weak", 10)]
    assert sum("no single one can be named" in summary for summary in summaries) >= 7


def test_an_effect_through_the_background_is_named_as_such():
    for result, _ in fits("cell mix", 3):
        joint, background = (overall(result).loc[f"{k}_indirect"] for k in ("joint", "background"))
        assert warns(result, "cannot be separated") and result.inseparable == ["background"]
        assert joint["lower"] < 0 < joint["upper"] < 0.2
        assert 0 < background["lower"] < 0.2 < background["upper"]


def test_with_no_site_selected_the_indirect_effect_still_has_an_interval():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 80, 2))
    result = ESTIMATOR.fit(Panel.from_arrays(x, rng.normal(size=(80, 2, 40)), y))
    assert not result.mediators()["selected"].any()
    assert (result.population()["lower"] < result.population()["upper"]).all()
    assert result.individuals().eval("indirect_lower < 0 < indirect_upper").all()


@pytest.mark.parametrize("name", ["direct varies", "curved direct"])
def test_sites_do_not_stand_in_for_a_direct_effect_that_varies_or_bends(name):
    """Of 20 or more responders in each study, none drives the outcome."""
    expected_false = [result.mediators()["probability"].sum() for result, _ in fits(name, 5)]
    assert measures(name, 5)["any_false"] == 0
    assert np.mean(expected_false) < 1


@pytest.mark.parametrize("name", ["threshold", "outlying arrays"])
def test_people_are_not_said_to_differ_when_they_do_not(name):
    assert measures(name, 8)["people_differ"] <= 1 / 8


def test_a_curved_response_is_told_from_a_straight_one():
    assert sum(warns(result, "not linear") for result, _ in fits("threshold", 8)) >= 6
    assert not any(warns(result, "not linear") for result, _ in fits("weak", 12))


def test_one_outlying_array_at_a_high_dose_gives_no_response():
    rng = np.random.default_rng(0)
    x, y, m = rng.poisson(1, (100, 2)), rng.normal(size=(100, 2)), rng.normal(size=(100, 2, 60))
    x[0, 0], m[0, 0] = 9, rng.normal(0, 30, 60)
    result = ESTIMATOR.fit(Panel.from_arrays(x, m, y))
    assert not result.heterogeneous
    assert result.paths()["p_exposure"].min() > 1e-3


def test_a_real_smoking_site_is_found_with_its_effect(shared_data):
    study = real_study("smoking, GSE72774", shared_data, seed=0)
    result = ESTIMATOR.fit(study.panel())
    slope = np.linalg.lstsq(np.c_[study.x, study.z[:, 0], study.x * 0 + 1], study.m[:, 0])[0][0]
    assert assess_fit(result, study)["recall"] == 1
    assert result.paths()["alpha"][study.mediators[0]] == pytest.approx(
        slope[study.mediators[0]], rel=0.1
    )


def test_a_smoking_site_does_not_mediate_arthritis(shared_data):
    study = real_study("smoking to arthritis", shared_data, seed=0)
    sites = ESTIMATOR.fit(study.panel()).mediators().set_index(study.site_names)
    assert sites.loc["cg21566642", "q_value"] > 0.05
