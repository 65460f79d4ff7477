"""The joint penalty and the tensor, through the public interface."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma import IDMA, load
from idma.comparison.holdout.split import Split, held_out_rows
from idma.errors import InputError
from idma.model.prediction import Predictor
from idma.simulation.field import field_study
from idma.simulation.studies import simulate

OPTIONS = {"method": "published", "rank": 2, "intercept": False, "permutations": 99, "seed": 0}
BOTH = {"sparsity": "joint", "dynamics": "tensor"}


@pytest.fixture(scope="module")
def study():
    """Its first paths are a tensor of rank 2. Sites from 2 to 20 are made to ignore x."""
    study = simulate("setting2", seed=0, n=80, p=60, missed=0.1)
    study.m[..., 2:20] -= study.x[..., None] * (study.factors @ study.exposure_loadings[2:20].T)
    study.exposure_loadings[2:20] = 0
    second_paths = study.factors @ study.outcome_loadings.T
    noise = np.random.default_rng(1).normal(size=study.x.shape)
    return replace(study, y=np.sum(second_paths * study.m, axis=2) + noise)


@pytest.fixture(scope="module")
def result(study):
    return IDMA(**OPTIONS, **BOTH).fit(study.panel())


def test_both_supports_and_the_effects_are_recovered(study, result):
    sites = result.mediators().join(result.paths()["alpha"])
    assert result.converged and sites["selected"][:4].all()
    assert list(sites.query("q_value < 0.05").index) == [0, 1]
    assert (sites["alpha"][2:20] == 0).mean() > 0.8 and sites["alpha"][20:].ne(0).all()
    effects = result.effects().query("mediator < 2")["effect"]
    true = study.effects(np.arange(2))[~np.isnan(study.x)].ravel()
    assert np.linalg.norm(effects - true) < 0.3 * np.linalg.norm(true)


def test_a_site_without_a_first_path_has_no_effect_but_an_interval(result):
    dropped = result.mediators()[result.paths()["alpha"] == 0].query("selected")
    assert len(dropped) and (dropped["mean_effect"] == 0).all() and (dropped["q_value"] == 1).all()
    assert (dropped["upper"] > 0).all()


def test_everyones_factors_mix_the_same_two_patterns(study, result):
    factors = np.full((*study.x.shape, 2), np.nan)
    factors[~np.isnan(study.x)] = result.factors
    complete = factors[~np.isnan(study.x).any(axis=1)]
    assert np.linalg.matrix_rank(complete.reshape(len(complete), -1), rtol=1e-8) == 2


def test_a_saved_fit_predicts_its_own_people_and_one_alone(study, result, tmp_path):
    result.save(tmp_path / "fit")
    panel = study.panel()
    everyone = Predictor(load(tmp_path / "fit"), panel)
    np.testing.assert_allclose(everyone.factors, result.factors, atol=0.1)
    predicted = everyone.effects(result.factors)["indirect"]
    np.testing.assert_allclose(predicted, result.individuals()["indirect"], atol=1e-9)
    rows = panel.subject == 3
    np.testing.assert_allclose(Predictor(result, panel.take(rows)).factors, everyone.factors[rows])


def test_the_tensor_warns_only_where_people_follow_no_shared_patterns(study, result):
    assert not any("tensor" in warning for warning in result.warnings)
    own_turns = np.random.default_rng(0).normal(0, 0.5, study.factors.shape)
    m = study.m + study.x[..., None] * (own_turns @ study.exposure_loadings.T)
    fit = IDMA(**OPTIONS, dynamics="tensor").fit(replace(study, m=m).panel())
    assert any("tensor" in warning for warning in fit.warnings)


def test_with_one_visit_the_tensor_constrains_nothing():
    panel = simulate("setting1", seed=0, visits=1, p=30).panel()
    fused, tensor = (IDMA(**OPTIONS, dynamics=name).fit(panel) for name in ("fused", "tensor"))
    pd.testing.assert_frame_equal(tensor.effects(), fused.effects(), atol=1e-6)


def test_a_null_study_gets_no_claims():
    panel = field_study("null", seed=0, n=100, p=250).panel()
    result = IDMA("published", permutations=99, **BOTH).fit(panel)
    assert not (result.mediators()["q_value"] < 0.05).any()


def test_they_are_options_of_published_alone(study):
    with pytest.raises(InputError, match="option of the method 'published'"):
        IDMA(dynamics="tensor")
    panel = study.panel()
    scores = Split(panel, held_out_rows(panel, 0, 1), OPTIONS | BOTH).compare(
        ["adjusted", "published"]
    )
    assert all(score.pmse_y < scores[-1].pmse_y for score in scores[:-1])
