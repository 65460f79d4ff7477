"""Lasting differences, held-out validation, the exposure's coding, attrition and own pace."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from idma import IDMA, Panel, load
from idma.data.visit_grid import VisitGrid
from idma.model.estimator import select_rank
from idma.model.first_path.mixed import MixedModel, ScoreData
from idma.model.people.attrition import attrition, leavers
from idma.model.people.gather import describe_people
from idma.model.people.lasting import lasting_test
from idma.model.people.validation import validate
from idma.simulation.field import field_study

QUICK = IDMA(permutations=199)


def grid_of(n, visits, cluster=None):
    return VisitGrid(*np.divmod(np.arange(n * visits), visits), visits, cluster)


def counts(rng, n=300, visits=3):
    return rng.poisson(rng.gamma(1.5, 1.1, (n, 1)), (n, visits)) / 2


def trial(rng, n=300, visits=3):
    return 2.0 * rng.integers(2, size=(n, 1)) * (np.arange(visits) > 0)


def scores_of(x, rng, slopes=0.0, swings=0.0, diversity=0.0):
    """Three scores with stable levels. The first responds, with these SDs around a slope of 1."""
    person = rng.normal(size=(3, len(x), 1))
    scores = rng.normal(size=(len(x), 1, 3)) + rng.normal(size=(*x.shape, 3))
    scores[..., 0] += x * (1 + slopes * person[0] + swings * rng.normal(size=x.shape))
    scores[..., 0] += diversity * x.mean(axis=1, keepdims=True) * person[1]
    return scores.reshape(-1, 3)


def lasting(x, scores, cluster=None):
    design, grid = np.ones((x.size, 1)), grid_of(*x.shape, cluster)
    return lasting_test(scores, x.ravel(), design, grid, permutations=199, seed=0)


@pytest.mark.parametrize(
    ("exposure", "truth", "least", "most"),
    [
        (counts, {"slopes": 1.5}, 18, 20),
        (trial, {"slopes": 1.5}, 18, 20),
        (counts, {"swings": 1.5}, 0, 2),
        (trial, {"swings": 1.5}, 0, 2),
        (counts, {"diversity": 1.5}, 0, 2),
    ],
)
def test_own_slopes_last_and_noise_or_diverse_levels_do_not(exposure, truth, least, most):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(20):
        x = exposure(rng, 600)
        verdicts.append(lasting(x, scores_of(x, rng, **truth)).verdict)
    assert least <= sum(verdicts) <= most


def test_lasting_ignores_the_coding_and_the_order_of_people():
    rng = np.random.default_rng(1)
    x = counts(rng)
    scores = scores_of(x, rng, slopes=0.3)
    p_value = lasting(x, scores).p_value
    assert 0.01 < p_value < 1
    assert lasting(3 * x + 10, scores).p_value == p_value
    assert lasting(x[::-1], scores.reshape(-1, 3, 3)[::-1].reshape(-1, 3)).p_value == p_value
    assert lasting(-x, scores).p_value == pytest.approx(p_value, abs=0.03)


def test_copies_of_people_in_one_cluster_add_no_evidence():
    rng, claims = np.random.default_rng(2), np.zeros(2)
    for _ in range(20):
        x = counts(rng, 100)
        copies = np.tile(x, (4, 1)), np.tile(scores_of(x, rng), (4, 1))
        claims += [lasting(*copies, cluster).verdict for cluster in (np.arange(400) % 100, None)]
    assert claims[0] <= 2 < claims[1]


@pytest.mark.parametrize(
    ("change", "obstacle"),
    [
        (lambda x, rng: x[:, :1], "seen once"),
        (lambda x, rng: x[:, [0, 0, 0]], "never changes"),
        (lambda x, rng: np.vstack([x[:5], x[5:, [0, 0, 0]]]), "too few"),
        (lambda x, rng: 9 * x[:, :1] + np.arange(3) + rng.normal(0, 0.2, x.shape), "in step"),
        (lambda x, rng: trial(rng, visits=2), "seen twice"),
    ],
)
def test_a_design_that_cannot_tell_says_why(change, obstacle):
    rng = np.random.default_rng(3)
    x = change(counts(rng), rng)
    found = lasting(x, scores_of(x, rng, slopes=1.5))
    assert found.verdict is None and obstacle in found.obstacle


@pytest.mark.parametrize(("truth", "slope"), [({"slopes": 1}, 1), ({"swings": 1}, 0)])
def test_held_out_slope_is_one_under_the_model_and_zero_for_noise(truth, slope):
    rng = np.random.default_rng(4)
    x = counts(rng, 2000)
    grid = grid_of(*x.shape)
    data = ScoreData.of(grid, scores_of(x, rng, **truth), x.ravel(), np.empty((x.size, 0)))
    steps = np.reshape([1.0, 0, 0], (3, 1, 1))
    model = MixedModel(np.eye(3, 1), np.ones((3, 1)), steps, np.eye(3), np.eye(3), np.empty((0, 3)))
    found = validate(model, data, grid)
    assert found.slope == pytest.approx(slope, abs=0.2)
    assert found.gain_lower > 0 if slope else found.gain_upper < 0
    assert found.bins["samples"].sum() == found.samples == np.count_nonzero(x)


@pytest.fixture(scope="module")
def differing():
    return field_study("first path varies", seed=0, n=150, p=250).panel()


def test_the_grade_is_stored_and_stated(differing, tmp_path):
    QUICK.fit(differing).save(tmp_path / "fit.npz")
    result = load(tmp_path / "fit.npz")
    assert result.lasting is True and not result.people.coding
    assert "differ in a lasting way" in result.summary() and "calibration slope" in result.summary()
    once = QUICK.fit(differing.take(differing.visit == 0))
    assert once.lasting is None and once.heterogeneous and "seen once" in once.summary()


def test_the_published_method_is_searched_beyond_its_rank():
    panel = field_study("women only", seed=1, n=120, p=250).panel()
    assert IDMA("published", permutations=199).fit(panel).lasting


@pytest.mark.parametrize(
    ("recode", "said"),
    [
        (lambda x: x.max() - x, "most alike at its highest value"),
        (lambda x: x - x.mean(), "most alike at its lowest value"),
        (lambda x: x + 10, "never near 0"),
    ],
)
def test_a_wrong_zero_is_named(differing, recode, said):
    panel = replace(differing, exposure=recode(differing.exposure))
    selection = select_rank(QUICK, panel)
    people, warnings = describe_people(panel, selection, selection.heterogeneity, QUICK)
    assert people.lasting and said in warnings[0] and said in people.grade_sentence


def test_leavers_are_compared_with_stayers_at_the_same_visits():
    rng = np.random.default_rng(5)
    x, y = rng.normal(size=(2, 200, 3)) + np.arange(3)
    x[y[:, 0] > 1, 1:], x[y[:, 1] > 2, 2], x[:5, 1] = np.nan, np.nan, np.nan
    panel = Panel.from_arrays(x, rng.normal(size=(200, 3, 1)), y)
    frame = pd.DataFrame({"id": panel.subject, "visit": panel.visit, "y": panel.outcome})
    frame["left"] = 1.0 * (frame["visit"] == frame.groupby("id")["visit"].transform("max"))
    frame = frame.query("visit < 2")
    assert attrition(panel)["left"].tolist() == [*frame.groupby("visit")["left"].sum(), 0]
    table = leavers(panel).set_index("variable")
    reference = smf.ols("y ~ left + C(visit)", frame).fit().params["left"]
    assert table.at["outcome", "difference"] == pytest.approx(reference / frame["y"].std())
    assert (table["q_value"] < 0.05).to_dict() == {"exposure": False, "outcome": True}


def test_an_event_is_not_attrition():
    panel = field_study("survival", seed=0, p=250).panel()
    stayed = np.sum((panel.visit == 2) | (panel.outcome == 1))
    assert attrition(panel)["left"].sum() == len(panel.subjects) - stayed
    assert "outcome" not in leavers(panel)["variable"].tolist()


def test_a_change_over_time_comes_with_the_attrition():
    study = field_study("plain", seed=0, p=250)
    x = study.x.copy()
    x[study.x[:, 1] > 1.5, 2] = np.nan
    result = QUICK.fit(Panel.from_arrays(x, study.m, study.y + study.x * [0, 0.5, 1]))
    assert any("so do the people who attend" in w and "exposure (" in w for w in result.warnings)


def test_a_site_that_only_shares_a_trend_with_the_outcome_fades():
    rng = np.random.default_rng(6)
    months = np.array([0, 6, 12, 48])
    x, trend = counts(rng, 300, 4), rng.normal(size=(300, 1)) * months / 16
    m = rng.normal(size=(300, 4, 3)) + x[..., None] * [1, 1, 0]
    m[..., 1] += trend
    y = 0.5 * m[..., 0] + trend + rng.normal(size=x.shape)
    panel = replace(Panel.from_arrays(x, m, y), visits=pd.Index(months), schedule=None)
    result = QUICK.fit(panel)
    checks = result.checks().set_index("mediator")
    assert checks["pace"].to_dict() == {0: "holds", 1: "fades"}
    assert any("'1'" in w and "own pace" in w for w in result.warnings)
    assert QUICK.fit(panel.take(panel.visit < 2)).checks()["pace"].isna().all()
