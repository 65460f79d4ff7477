"""Changes to the input that must change nothing, or only the units."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from idma import IDMA, Panel
from idma.data import sites
from idma.data.scaling import Scaling
from idma.model.prediction import Predictor
from idma.model.units import in_user_units
from idma.simulation.studies import simulate

CASES = [
    ("adjusted", "groups", 40),
    ("adjusted", "common", 40),
    ("adjusted", "few", 2000),
    ("published", "groups", 40),
    ("published", "groups", 700),
]
pytestmark = pytest.mark.parametrize("case", CASES, ids=str)


@cache
def fitted(case):
    method, name, p = case
    study = simulate(name, seed=0, p=p, missed=0.1, confounder=True)
    result = IDMA(method).fit(study.panel())
    assert result.mediators()["selected"].any()
    return study, result


def assert_same(left, right, scale=1.0):
    left, right = np.asarray(left, float) * scale, np.asarray(right, float)
    np.testing.assert_allclose(right, left, atol=1e-3 * np.abs(np.nan_to_num(left)).max())


def assert_same_answers(result, other, scale=1.0, order=slice(None)):
    assert (other.rank, other.kind) == (result.rank, result.kind)
    assert other.heterogeneity_p == result.heterogeneity_p
    ours, theirs = result.mediators().iloc[order], other.mediators()
    np.testing.assert_array_equal(ours["selected"], theirs["selected"])
    assert_same(np.log(ours["q_value"]), np.log(theirs["q_value"]))
    columns = ["mean_effect", "lower", "upper"]
    assert_same(ours[columns], theirs[columns], scale)


def test_order_of_subjects_and_sites(case):
    study, result = fitted(case)
    rng = np.random.default_rng(1)
    people, order = rng.permutation(len(study.x)), rng.permutation(case[2])
    shuffled = Panel.from_arrays(
        study.x[people], study.m[people][:, :, order], study.y[people], study.z[people]
    )
    other = IDMA(case[0]).fit(shuffled)
    assert_same_answers(result, other, order=order)
    rows = other.individuals().assign(subject=lambda table: people[table["subject"]])
    assert_same(
        *(t.iloc[:, 2:] for t in (result.individuals(), rows.sort_values(["subject", "visit"])))
    )


def test_units_of_exposure_outcome_and_covariates(case):
    study, result = fitted(case)
    panel = Panel.from_arrays(1e3 * study.x, study.m + 50, 0.02 * study.y + 7, 1e4 * study.z - 3)
    other = IDMA(case[0]).fit(panel)
    assert_same_answers(result, other, 2e-5)
    assert_same(*(r.effects()[["effect", "se"]] for r in (result, other)), 2e-5)


def test_small_blocks_of_single_precision(case, monkeypatch):
    study, result = fitted(case)
    monkeypatch.setattr(sites, "BLOCK_CELLS", 1)
    panel = study.panel()
    stored = np.asfortranarray(panel.sites.read(slice(None)), np.float32)
    assert_same_answers(result, IDMA(case[0]).fit(replace(panel, sites=sites.InMemory(stored))))


def test_standardising_and_converting_back(case):
    study, _ = fitted(case)
    # `published` weighs sites by their variance, so they start out with equal ones.
    mediators = 3 * study.m / np.nanstd(study.m, axis=(0, 1))
    panel = Panel.from_arrays(5 * study.x, mediators, 9 * study.y + 20, study.z)
    scaling, estimator = Scaling.learn(panel), IDMA(case[0])
    direct = estimator.fit(panel)
    converted = in_user_units(estimator.fit(scaling.apply(panel)), scaling)
    for name in "mediators", "paths", "effects", "individuals", "population", "residuals":
        ours, theirs = (getattr(result, name)() for result in (direct, converted))
        for column in ours.select_dtypes(float):
            assert_same(ours[column], theirs[column])


def test_a_person_is_predicted_alike_alone_and_among_others(case):
    study, result = fitted(case)
    panel = study.panel()
    everyone = Predictor(result, panel)
    fitted_outcome = result.residuals()["fitted"]
    assert (
        np.corrcoef(everyone.factors[:, 0] * panel.exposure, result.factors[:, 0] * panel.exposure)[
            0, 1
        ]
        > 0.97
    )
    assert np.corrcoef(everyone.outcome(result.factors), fitted_outcome)[0, 1] > 0.999
    rows = panel.subject == 5
    person = panel.take(rows)
    alone = Predictor(result, replace(person, outcome=person.outcome * np.nan))
    pd.testing.assert_frame_equal(
        alone.effects(alone.factors),
        everyone.effects(everyone.factors)[rows].reset_index(drop=True),
    )
