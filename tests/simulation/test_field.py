"""Field studies are what they say: plain least squares on a large draw finds their truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from studies.field_measures import assess_hima2, claims
from studies.real import real_study

from idma.errors import InputError
from idma.simulation.field import FIELD_STUDIES, field_study
from idma.simulation.truth import read_truth
from idma.steps import simulate

# In these two, the regression on x is not the effect.
BIASED = {"lagged", "stable confounder"}
# Too large at this size; and effects in log hazard, which are no slope of the outcome.
UNTESTED = {"crowded", "survival"}


def slope(x, values):
    return np.polyfit(x.ravel(), values.reshape(x.size, -1), 1)[0]


@pytest.mark.parametrize("name", [name for name in FIELD_STUDIES if name not in UNTESTED])
def test_the_true_effects_add_up_to_the_outcomes_slope(name):
    study = field_study(name, seed=0, n=6000, visits=1, p=250)
    error = slope(study.x, study.y)[0] - study.indirect - study.direct
    assert (abs(error) > 0.1) == (name in BIASED)


def test_the_plain_study_has_twenty_responding_sites_of_which_five_mediate():
    study = field_study("plain", seed=0, n=3000, p=250)
    first = slope(study.x, study.m)
    responding = np.flatnonzero(abs(first) > 0.15)
    assert len(responding) == 20 and set(study.mediators) < set(responding)
    assert (study.m - study.x[..., None] * first).var() == pytest.approx(1, abs=0.03)
    design = np.dstack([study.m, study.x, np.ones_like(study.x)]).reshape(study.x.size, -1)
    second = np.linalg.lstsq(design, study.y.ravel())[0][:-2]
    assert (abs(second) > 0.15).sum() == 10
    assert first[study.mediators] @ second[study.mediators] == pytest.approx(0.45, abs=0.06)


def test_clusters_are_correlated_and_count_once():
    study = field_study("regions", seed=0, n=1000, p=250)
    own = study.m.reshape(-1, 250) - np.outer(study.x, slope(study.x, study.m))
    together = np.triu(study.clusters[:, None] == study.clusters, 1)
    assert together.sum() == 30 * 28
    assert np.corrcoef(own.T)[together].mean() == pytest.approx(0.7, abs=0.02)
    false = np.setdiff1d(range(250), study.mediators)[:1]
    found = np.r_[study.mediators[:8], false]
    assert claims(found, study) == {"recall": 1 / 3, "fdr": 1 / 2, "any_false": 1}
    assert claims(found, replace(study, clusters=None))["fdr"] == 1 / 9


def test_hima2_finds_strong_mediators():
    assert assess_hima2(field_study("plain", seed=0, n=400, effect=3))["recall"] == 1


@pytest.mark.parametrize(
    ("name", "indirect"), [("smoking, GSE72774", 0.32), ("age, GSE125105", 0.60)]
)
def test_real_arrays_have_their_known_first_paths(shared_data, name, indirect):
    study = real_study(name, shared_data, seed=0)
    assert study.indirect == pytest.approx(indirect, abs=0.005)
    drawn = {
        site
        for seed in range(12)
        for site in real_study(name, shared_data, seed=seed, random_mediators=True).mediators
    }
    assert len(study.mediators) < len(drawn) <= 10


def test_twins_are_the_visits_of_one_subject(shared_data):
    study = real_study("twins, age", shared_data, seed=0)
    assert study.m.shape == (150, 2, 353)
    assert np.corrcoef(study.x.T)[0, 1] > 0.999


def test_files_keep_clusters_together_and_state_the_truth(tmp_path):
    simulate.run("regions", tmp_path, n=20)
    truth, sites = read_truth(tmp_path / "truth.json"), pd.read_csv(tmp_path / "annotation.csv")
    assert truth.effects.sum(axis=1).mean() == pytest.approx(0.27 * simulate.OUTCOME_SCALE)
    genes = sites[sites["site"].isin(truth.effects.columns)].groupby(["chromosome", "gene"])
    assert list(genes["position"].agg(np.ptp)) == [700] * 3


def test_files_record_the_sex_that_acts_and_a_binary_outcome(tmp_path):
    simulate.run("women-only", tmp_path, n=20)
    indirect = read_truth(tmp_path / "truth.json").effects.sum(axis=1).to_numpy()
    assert ((indirect > 0) == (pd.read_csv(tmp_path / "samples.csv")["sex"] == "female")).all()
    simulate.run("binary", tmp_path, n=20)
    assert pd.read_csv(tmp_path / "samples.csv")[simulate.DIAGNOSIS].mean() == 0.15


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("regoins", {}, "Did you mean 'regions'"),
        ("regions", {"p": 100}, "at least 250 sites"),
        ("plain", {"noise": "printed"}, "'noise' does not apply"),
    ],
)
def test_a_study_that_cannot_be_drawn_is_refused(name, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        simulate.run(name, tmp_path, **options)
