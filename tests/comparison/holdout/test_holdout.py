from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma import IDMA
from idma.comparison.holdout.comparison import Score, comparison, found, score_table, stability
from idma.comparison.holdout.split import Split, held_out_rows
from idma.data.sites import InMemory
from idma.simulation.studies import simulate

METHODS = ["adjusted", "published", "hima_mcp", "hima_scad", "hima2", "ghima"]
OPTIONS = {"seed": 1, "permutations": 99}


def scores(panel, held_out, methods=METHODS):
    table = score_table({1: Split(panel, held_out, OPTIONS).compare(methods)})
    return table.set_index(["method", "predictor"])


@pytest.fixture(scope="module")
def panel():
    panel = simulate("groups", seed=0, n=120, p=70, effect=4, missed=0.1, confounder=True).panel()
    values, outcome = panel.sites.read(slice(None)).copy(), panel.outcome.copy()
    values[np.random.default_rng(0).random(values.shape) < 0.02] = np.nan
    outcome[::15] = np.nan
    return replace(panel, sites=InMemory(values), outcome=outcome)


@pytest.fixture(scope="module")
def held_out(panel):
    return held_out_rows(panel, seed=1, number=1)


@pytest.fixture(scope="module")
def plain(panel, held_out):
    return scores(panel, held_out)


def test_splits_hold_out_a_fifth_of_the_subjects_whole(panel, held_out):
    assert len(set(panel.subject[held_out])) == 24
    assert not set(panel.subject[held_out]) & set(panel.subject[~held_out])
    assert (held_out == held_out_rows(panel, 1, 1)).all()
    assert (held_out != held_out_rows(panel, 1, 2)).any()
    assert (held_out != held_out_rows(panel, 2, 1)).any()


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("columns", [slice(None), np.array([9, 2, 40])])
@pytest.mark.parametrize("intercept", [True, False])
def test_parts_take_the_training_subjects_scale(panel, held_out, precision, columns, intercept):
    values = pd.DataFrame(panel.sites.values)
    mean, spread = values[~held_out].mean(), values[~held_out].std()
    expected = (values[held_out].fillna(mean) - (mean if intercept else 0)) / spread
    panel = replace(panel, sites=InMemory(panel.sites.values.astype(precision)))
    part = Split(panel, held_out, {"intercept": intercept}).test.sites.read(columns)
    assert part.dtype == precision
    np.testing.assert_allclose(part, expected.to_numpy()[:, columns], atol=1e-5)


def test_without_intercepts_a_split_finds_the_true_direct_effect():
    study = simulate("setting2", seed=0, n=100, p=40)
    panel, options = study.panel(), OPTIONS | {"intercept": False}
    held_out = held_out_rows(panel, 1, 1)
    result = IDMA(**options).fit(Split(panel, held_out, options).train)
    unit = panel.outcome[~held_out].std() / panel.exposure[~held_out].std()
    direct = unit * result.individuals()["direct"].mean()
    assert direct == pytest.approx(study.direct_effects.mean(), abs=0.25)


def test_every_method_is_scored_on_one_scale(plain):
    assert len(plain) == 8
    assert plain.loc[:, "rmse_m":"pmse_y"].stack().between(0.2, 1.5).all()


def test_the_mediators_help_to_predict_the_outcome(panel):
    """One split's 24 people are too few to show it."""
    splits = (scores(panel, held_out_rows(panel, 1, k), ["adjusted"]) for k in (1, 2, 3))
    errors = sum(split["pmse_y"] for split in splits)
    assert errors["adjusted"].max() < errors["no_mediators"].item()


def test_nothing_is_learned_from_held_out_subjects(panel, held_out, plain):
    rng, values = np.random.default_rng(1), panel.sites.read(slice(None))

    def spoil(array):
        spoiled = array.copy()
        spoiled[held_out] = rng.gamma(2, 30, spoiled[held_out].shape)
        return spoiled

    changes = {name: spoil(getattr(panel, name)) for name in ("exposure", "outcome", "covariates")}
    other = scores(replace(panel, sites=InMemory(spoil(values)), **changes), held_out)
    learned = ["rmse_m", "rmse_y", "mediators", "found"]
    pd.testing.assert_frame_equal(other[learned], plain[learned], rtol=1e-9)
    assert (other["pmse_y"] > 10 * plain["pmse_y"]).all()


def test_predictions_do_not_read_the_held_out_outcome(panel, held_out, plain):
    """For fixed predictions the squared error is a parabola in a shift of the outcome."""
    shift = held_out * np.nanstd(panel.outcome[~held_out], ddof=1)
    up, down = (
        scores(replace(panel, outcome=panel.outcome + s), held_out) for s in (shift, -shift)
    )
    curvature = up["pmse_y"] ** 2 + down["pmse_y"] ** 2 - 2 * plain["pmse_y"] ** 2
    np.testing.assert_allclose(curvature, 2)
    np.testing.assert_allclose(up["pmse_m"], plain["pmse_m"])


def test_methods_that_cannot_run_leave_a_note(panel, held_out):
    table = scores(replace(panel, exposure=panel.visit + 0.0), held_out, ["hima_mcp", "ghima"])
    assert table["notes"].str.join(" ").str.contains("Could not run.*constant").tolist() == [
        True,
        True,
        False,
    ]
    assert table["pmse_y"].isna().tolist() == [True, True, False]


def test_a_visit_that_only_held_out_subjects_attended_is_not_scored(panel, held_out):
    early = panel.visit < 2
    methods, rows = ["published", "hima_mcp"], early | held_out
    with_visit = scores(panel.take(rows), held_out[rows], methods)
    pd.testing.assert_frame_equal(with_visit, scores(panel.take(early), held_out[early], methods))


def test_summaries_count_each_split_once_and_leave_out_the_whole_study():
    def both(**figures):
        return [Score("adjusted", name, mediators=2, **figures) for name in ("forest", "posterior")]

    table = score_table(
        {
            0: [Score("adjusted", mediators=9, found=["a", "c"]), Score("hima2", mediators=0)],
            1: [*both(pmse_y=1, found=["a", "b"]), Score("hima2", notes=["Could not run."])],
            2: [*both(pmse_y=3, found=["a"]), Score("hima2", pmse_y=5, mediators=1, found=["b"])],
        }
    )
    summary = comparison(table)
    assert summary[["splits", "pmse_y", "mediators"]].values.tolist() == [
        [2, 2, 2],
        [2, 2, 2],
        [1, 5, 1],
    ]
    assert summary["pmse_y_sd"][0] == pytest.approx(2**0.5)
    assert summary["note"].tolist() == ["", "", "In 1 of 2 splits: Could not run."]
    shares = [["adjusted", "a", 1], ["adjusted", "b", 0.5], ["hima2", "b", 1]]
    assert stability(table).values.tolist() == shares
    assert found(table).values.tolist() == [["adjusted", "a"], ["adjusted", "c"]]
