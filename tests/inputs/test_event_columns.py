"""A diagnosis, or the time to it, as tables give them."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.steps import check

PERSON, VISIT = np.divmod(np.arange(120), 3)
# Subjects end before their second visit, between the later ones, and after all of them.
END, EVENT = np.array([0.5, 1.5, 2.0, 3.25])[PERSON % 4], PERSON % 3 > 0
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
        ("end", END + VISIT, "differs between the rows"),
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
