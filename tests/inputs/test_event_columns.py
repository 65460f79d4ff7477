"""A diagnosis, or the time to it, as tables give them."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.steps import check

PERSON, VISIT = np.divmod(np.arange(120), 3)
# Subjects end before their second visit, between the later ones, and after all of them.
END, EVENT = np.array([0.5, 1.5, 2.0, 3.25])[PERSON % 4], PERSON % 3 > 0
LATER, AGE = (2.1 + PERSON / 10).round(1), 50 + PERSON % 20
SURVIVAL = {"kind": "survival"}


@pytest.fixture
def cohort(study):
    rng = np.random.default_rng(0)
    names = [f"a{row:03d}" for row in range(120)]
    columns = {"sample": names, "subject": PERSON, "visit": VISIT, "x": rng.poisson(2, 120)}
    study.samples = pd.DataFrame(columns | {"y": EVENT * 1, "end": END})
    study.betas = pd.DataFrame(rng.uniform(0.1, 0.9, (20, 120)), study.betas.index, names)
    study.columns["covariates"] = []
    return study


def assert_spans(result, end, event, unit=1):
    kept = end > VISIT
    last = kept & (np.minimum(np.ceil(end) - 1, 2) == VISIT)
    spans = np.column_stack([VISIT, np.where(last, end, VISIT + 1)])[kept]
    np.testing.assert_allclose(result.panel.spans, spans * unit)
    np.testing.assert_array_equal(result.panel.outcome, (last & event)[kept])
    assert set(result.reasons) == {f"a{row:03d}" for row in np.flatnonzero(~kept)}


def test_numbers_and_dates_give_the_same_spans(cohort):
    result = cohort.run(outcome=SURVIVAL, columns={"event_time": "end"})
    assert_spans(result, END, EVENT)
    assert "If it only numbers the visits" in result.warnings
    first = pd.Timestamp("2010-01-01") + pd.to_timedelta(17 * PERSON, unit="D")
    for name, years in ("drawn", VISIT), ("end", END):
        cohort.samples[name] = first + pd.to_timedelta(400 * years, unit="D")
    result = cohort.run(outcome=SURVIVAL, columns={"event_time": "end", "time": "drawn"})
    assert_spans(result, END, EVENT, 400 / 365.25)


def test_the_event_is_derived_from_a_diagnosis_at_each_visit(cohort):
    onset = PERSON % 4
    cohort.samples["y"] = np.where(onset <= VISIT, "AD", np.where(VISIT, "MCI", "CN"))
    cohort.samples["visit"] = np.array(["bl", "m12", "m24"])[VISIT]
    with pytest.raises(InputError, match="outcome.cases"):
        cohort.run(outcome=SURVIVAL)
    assert_spans(cohort.run(outcome=SURVIVAL | {"cases": "AD"}), np.minimum(onset, 2), onset < 3)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("end", np.where(EVENT, END, np.nan), "time of their last contact"),
        ("end", END + 2 * VISIT, "differs between the rows"),
        ("end", "2015-03-24", "Name the arrays' dates"),
        ("visit", np.array(["bl", "m12", "m24"])[VISIT], "are codes"),
        ("y", EVENT + 1, "outcome.cases"),
        ("y", (PERSON < 4) * 1, "Too few events: 4"),
    ],
)
def test_times_and_events_that_cannot_be_read_are_refused(cohort, column, values, message):
    cohort.samples[column] = values
    with pytest.raises(InputError, match=message):
        cohort.run(outcome=SURVIVAL, columns={"event_time": "end"})


@pytest.fixture
def timed(cohort):
    """With everyone followed beyond their last array, at times that no two share."""
    cohort.samples = cohort.samples.assign(years=VISIT * 1.0, end=LATER)
    cohort.columns |= {"time": "years", "event_time": "end"}
    return cohort


def survival(study, cases=(), **columns):
    return study.run(outcome=SURVIVAL | {"cases": list(cases)}, columns=columns)


@pytest.mark.parametrize("status", [EVENT & (VISIT == 2), EVENT])
def test_start_and_stop_rows_are_intervals(timed, status):
    stops = np.where(VISIT == 2, LATER, VISIT + 1)
    timed.samples = timed.samples.assign(t0=VISIT * 1.0, t1=stops, y=status * 1, visit=VISIT + 1)
    timed.samples = timed.samples.drop(columns=["years", "end"]).sample(frac=1, random_state=0)
    with pytest.raises(InputError, match="`columns.time: t0` and `columns.event_time: t1`"):
        survival(timed, time="t1", event_time=None)
    assert_spans(survival(timed, time="t0", event_time="t1"), LATER, EVENT)
    timed.samples.loc[timed.samples["t0"] == 2, "sample"] = None  # The last interval has no array.
    panel = survival(timed, time="t0", event_time="t1").panel
    np.testing.assert_allclose(panel.spans[1::2, 1], LATER[::3])
    np.testing.assert_array_equal(panel.outcome[1::2], EVENT[::3])


def test_the_time_left_from_each_array_gives_the_same_spans(timed):
    timed.samples["end"] = LATER - VISIT
    assert_spans(survival(timed), LATER, EVENT)


@pytest.mark.parametrize(
    ("name", "words"), [("CNSR", (0, 1)), ("is_censored", (False, True)), ("alive", ("no", "yes"))]
)
def test_a_status_that_marks_the_censored_is_asked_about(timed, name, words):
    timed.samples[name] = np.where(EVENT, *words)
    with pytest.raises(InputError, match=rf"`outcome.cases: \[{words[0]}\]`"):
        survival(timed, outcome=name)
    assert_spans(survival(timed, [words[0]], outcome=name), LATER, EVENT)


def test_events_that_all_fall_on_the_closing_day_are_doubted(timed):
    timed.samples = timed.samples.assign(y=EVENT * 1, end=np.where(EVENT & (PERSON > 20), 9, LATER))
    assert "`outcome.cases`" in survival(timed).warnings
    assert_spans(result := survival(timed, [0]), timed.samples["end"].to_numpy(), ~EVENT)
    assert "`outcome.cases`" not in result.warnings


@pytest.mark.parametrize(
    ("time", "end", "sign"),
    [
        (("month", 12 * VISIT), ("daysToEvent", 365 * LATER), "in months and daysToEvent in days"),
        (("t", 12 * VISIT), ("u", 365 * LATER), "very start"),
        (("t", 365 * VISIT), ("u", LATER), "long after the last contact"),
        (("t", 2000 + VISIT), ("u", LATER), "before their first array"),
        (("age", VISIT + 0.5), ("years_to_onset", LATER), "length of time"),
        (("years", VISIT), ("age_at_exit", AGE + LATER), "at risk from birth"),
        ((None, None), ("exit", AGE + LATER), "nobody leaves"),
    ],
)
def test_two_clocks_are_pointed_out(timed, time, end, sign):
    timed.samples = timed.samples.assign(**{name: v for name, v in (time, end) if name})
    timed.samples = timed.samples if time[0] else timed.samples[::3]
    try:
        said = survival(timed, time=time[0], event_time=end[0], visit=time[0] and "visit").warnings
    except InputError as error:
        said = str(error)
    assert sign in said and "one unit and one origin" in said


def test_arrays_after_an_early_censoring_raise_no_doubt(cohort):
    cohort.samples["years"] = VISIT
    assert "clock" not in survival(cohort, time="years", event_time="end").warnings


def test_two_ages_give_late_entry_and_check_shows_it(timed):
    timed.samples = timed.samples.assign(age=AGE + VISIT, age_at_exit=AGE + LATER)
    columns = {"time": "age", "event_time": "age_at_exit"}
    result = survival(timed, **columns)
    np.testing.assert_allclose(result.panel.spans[:, 0], AGE + VISIT)
    assert "clock" not in result.warnings + survival(timed).warnings
    summary = check.run(timed.config(outcome=SURVIVAL, columns=columns))
    assert "'1' in 26 subjects, and '0' in 14" in summary and "from 2.1 to 6" in summary
    assert "at 50 to 69, late for 38 subjects" in summary


def test_a_change_of_diagnosis_counts_as_its_second_half(timed):
    words = np.array(["MCI", "NL", "NL to MCI", "Dementia to MCI"])[PERSON % 4]
    cases = np.array(["Dementia", "MCI to Dementia", "Conversion: NL to Dementia"])[PERSON % 9 // 3]
    timed.samples["y"] = np.where(EVENT, cases, words)
    assert_spans(survival(timed, ["Dementia"]), LATER, EVENT)
    timed.samples.loc[3:5, "y"] = "Probable dementia"
    assert "'Probable dementia', which counts as" in survival(timed, ["Dementia"]).warnings
    assert_spans(survival(timed, ["Dementia", "Probable dementia"]), LATER, EVENT)


@pytest.mark.parametrize(
    ("words", "cases"),
    [(("control", "RA"), []), (("no", "yes"), []), (("CN", "AD"), ["AD"]), ((2, 1), [1])],
)
def test_cases_are_coded_as_one(cohort, words, cases):
    cohort.samples["y"] = np.array(words)[EVENT * 1]
    result = cohort.run(outcome={"kind": "binary", "cases": cases})
    np.testing.assert_array_equal(result.panel.outcome, EVENT)
    assert "two values" not in result.warnings


def test_guesses_and_the_linear_fit_of_two_values_are_pointed_out(cohort):
    assert "`outcome.kind: binary`" in cohort.run().warnings
    cohort.samples["y"] = np.where(EVENT, "AD", "CN")
    assert "'CN' was taken to mark the cases" in check.run(
        cohort.config(outcome={"kind": "binary"})
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"columns": {"event_time": "end"}}, "Set `outcome.kind: survival`"),
        ({"outcome": SURVIVAL, "lags": {"outcome": 1}}, "Remove `lags.outcome`"),
        ({"outcome": SURVIVAL, "model": {"method": "published"}}, "model.method: adjusted"),
        ({"outcome": SURVIVAL | {"horizon": 9}, "columns": {"event_time": "end"}}, "beyond"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(cohort, settings, message):
    with pytest.raises(InputError, match=message):
        cohort.run(**settings)
