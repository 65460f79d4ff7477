"""What a table's codes and labels are taken to mean."""

import numpy as np
import pandas as pd
import pytest

from idma import Panel
from idma.errors import InputError
from idma.prepare.samples import doubts, subjects
from idma.text.dates import to_dates
from idma.text.notes import Notes
from idma.text.time_order import order_codes


def doubted(values):
    notes = Notes()
    doubts.warn_of_values(pd.Series(values), "v", notes)
    return " ".join(notes.warnings)


@pytest.mark.parametrize("count", [3, 12, 100, 400])
@pytest.mark.parametrize(
    ("answers", "code"),
    [
        (range(11), 99),
        (range(71), 99),
        (range(11), 88),
        (range(1, 6), 9),
        ([1, 5], 8),
        (np.arange(18, 40, 0.5), 99.9),
        (range(60, 90), 999),
        (range(60, 90), 0),
        (range(30), 255),
        (range(11), -1),
        (range(11), -66),
        ([1, 2], -4),
        (np.linspace(-3, 3, 50), -9),
        (np.linspace(-3, 3, 50), -999),
    ],
)
def test_a_code_for_missing_is_named_at_any_share(answers, code, count):
    warning = doubted([*np.resize(answers, 100), *[code] * count])
    assert f" {code:g}" in warning and "columns.missing" in warning


def test_honest_variables_are_seldom_doubted():
    rng = np.random.default_rng(0)
    draws = [
        lambda n: rng.poisson(2, n),
        lambda n: rng.negative_binomial(1, 0.3, n),
        lambda n: rng.normal(75, 8, n // 3).round().repeat(3),
        lambda n: rng.normal(0, 1, n),
        lambda n: rng.normal(0, 4, n).round(),
        lambda n: rng.lognormal(3, 1, n).round(),
        lambda n: rng.integers(0, 101, n),
        lambda n: 99 - rng.poisson(1.5, n),
        lambda n: rng.integers(-2, 3, n),
        lambda n: rng.choice([-1, 1], n),
        lambda n: rng.choice([0, 3, 6, 9], n),
    ]
    alarms = [[bool(doubted(draw(n) * 1.0)) for n in (60, 300) * 20] for draw in draws]
    assert np.mean(alarms) < 0.01


@pytest.mark.parametrize(
    "word", ["Prefer not to say", "no answer", "DK", "not reported", "-9", "99", ".a", "8. Refused"]
)
def test_a_word_for_no_answer_is_named(word):
    assert repr(word) in doubted(["never", "no", "none", word])
    assert not doubted(["never", "no", "none", "not married"])


def test_a_code_can_be_missing_in_one_variable_only(study):
    study.samples.loc[:2, ["x", "age"]] = [[99, 70], [99, 70], [1, 99]]
    assert "x has 2 values of 99" in study.run().warnings
    result = study.run(columns={"missing": {"x": 99}})
    assert sorted(result.reasons) == ["a00", "a01"] and result.panel.covariates[0, 0] == 99


def test_a_score_does_not_become_levels_where_most_rows_are_refusals(study):
    study.samples["x"] = ["refused"] * 24 + [*range(12)]
    with pytest.raises(InputError, match="'refused' among its numbers"):
        study.run(exposure={"unexposed": 0})


def test_numbered_answers_keep_their_numbers_until_called_binary(study):
    smokes = study.samples["x"] > 1
    study.samples["x"] = np.where(smokes, 1, 5)
    amount = study.run(exposure={"unexposed": 5})
    np.testing.assert_array_equal(amount.panel.exposure, -4 * smokes)
    assert "1 is at -4" in amount.warnings and "exposure.binary" in amount.warnings
    binary = study.run(exposure={"unexposed": 5, "binary": True})
    np.testing.assert_array_equal(binary.panel.exposure, smokes)
    assert "exposure.binary" not in binary.warnings


def test_value_labels_give_numbers_order_and_gaps(study):
    labels = {
        "x": {0: "never", 1: "rarely", 2: "often", 9: "Refused"},
        "visit": {1: "spring", 2: "autumn", 3: "winter"},
        "sex": {1: "f", 2: "m", 7: "other"},
    }
    table = study.samples.assign(x=np.resize([0, 1, 2, 2], 36), sex=np.repeat([1, 2], 18))
    table.loc[0, "x"], table.loc[1, "sex"] = 9, 7
    table.to_stata(study.folder / "s.dta", write_index=False, value_labels=labels)
    result = study.run(samples=study.folder / "s.dta", columns={"missing": {"sex": 7}})
    np.testing.assert_array_equal(result.panel.exposure, table["x"][2:])
    assert list(result.panel.visits) == ["spring", "autumn", "winter"]


@pytest.mark.parametrize(
    ("first", "second", "visit", "is_doubted"),
    [
        ("P01", "p01", 1, True),
        ("P01", "P-1", 2, True),
        ("002_S_0413", "002-S-0413", 2, True),
        ("P01", "1", 2, True),
        ("P01", "P1", 1, False),
        ("M01", "C01", 2, False),
        ("1-11", "11-1", 2, False),
    ],
)
def test_subjects_spelled_in_two_ways(first, second, visit, is_doubted):
    notes = Notes()
    subjects.warn_of_spellings(
        pd.DataFrame({"subject": [first, second], "visit": [1, visit]}), notes
    )
    assert bool(notes.warnings) == is_doubted


@pytest.mark.parametrize(
    "codes",
    [
        ("D-14", "D-7", "D-1"),
        ("W\u22124", "W\u22122", "W0"),
        ("V1.1", "V1.2", "V1.10", "V2.1"),
        ("1.1", "1.9", "1.10", "1.11"),
        ("month 1.25", "month 1.5", "month 2"),
        ("visit-1", "visit-2", "visit-10"),
        ("day-0", "day-7", "day-14"),
    ],
)
def test_codes_are_ranked_whatever_the_order_of_rows(codes):
    for listed in codes, codes[::-1]:
        assert order_codes(listed).ranks == {code: rank for rank, code in enumerate(codes)}


@pytest.mark.parametrize(
    "codes",
    [
        ("Week-4", "Week-2", "Week-1"),
        ("14 days pre-op", "7 days pre-op"),
        ("V1.2", "V1.11"),
        ("prenatal", "baseline"),
    ],
)
def test_codes_that_do_not_tell_their_order(codes):
    assert order_codes(codes) is None


def test_a_dash_that_may_be_a_minus_is_warned_of(study):
    study.samples["visit"] = np.tile(["week-4", "week-8", "week-12"], 12)
    assert "ordered week-4, week-8, week-12. If that is wrong" in study.run().warnings


def test_the_tenth_visit_is_not_the_first_and_01_is_not_before_98(study):
    study.samples["visit"] = np.tile(["1.1", "1.2", "1.10"], 12)
    assert list(study.run().panel.visits) == ["1.1", "1.2", "1.10"]
    study.samples["visit"] = np.tile(["98", "99", "01"], 12)
    with pytest.raises(InputError, match="visits.order"):
        study.run()


def test_dates_with_times_and_weekdays():
    cells = ["01FEB2011:00:00:00", "01feb11:13:05:00.000", "Tue, 1 Feb 2011 9:00 pm CET"]
    assert (to_dates(pd.Series(cells), True) == pd.Timestamp("2011-02-01")).all()


def test_excels_day_numbers_are_dates_in_bins_and_in_joins(study):
    days = 40600 + 11 * np.repeat(np.arange(12), 3) + np.tile([0, 365, 730], 12)
    dates = pd.Timestamp("1899-12-30") + pd.to_timedelta(days, unit="D")
    scores = study.samples[["subject", "y"]].assign(on=dates)
    study.samples = study.samples.drop(columns="y").assign(visit=days)
    table = {"file": study.save("y.csv", scores), "columns": "y", "visit": "on"}
    panel = study.run(visits={"bins": [0, 180, 540, 99999]}, phenotypes=[table]).panel
    np.testing.assert_array_equal(panel.visit, np.tile([0, 1, 2], 12))
    np.testing.assert_array_equal(panel.outcome, scores["y"])


def panel_at(visits):
    frame = pd.DataFrame({"s": 1, "t": visits, "x": range(len(visits)), "y": 0.0, "m": 0.0})
    return Panel.from_frame(frame[::-1], "s", "t", "x", "y", ["m"])


@pytest.mark.parametrize(
    "visits",
    [
        ["baseline", "week 2", "week 8", "month 6"],
        ["25/01/2020", "03/02/2020", "01/03/2020"],
        ["12/25/2019", "01/03/2020"],
        ["bl", 6, 12],
        ["-1.5", "0.25", "0.5", 10],
        ["before", "during", "after"],
        ["A", "B", "C"],
    ],
)
def test_a_frames_visits_are_in_time_order(visits):
    panel = panel_at(visits)
    assert list(panel.visits) == visits and list(panel.exposure) == [*range(len(visits))]


@pytest.mark.parametrize("visits", [["01/02/2020", "02/01/2020"], ["spring", "autumn"]])
def test_a_frames_unclear_visits_need_an_ordered_categorical(visits):
    with pytest.raises(InputError, match="ordered categorical"):
        panel_at(visits)
    assert list(panel_at(pd.Categorical(visits, visits, ordered=True)).visits) == visits
