"""An outcome of events: who is a case, and for survival, when each subject's follow-up ends."""

import re
from functools import partial

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype as are_dates

from idma.data.follow_up import out_of_order, spans_and_events
from idma.data.panel import Panel
from idma.errors import InputError
from idma.prepare.samples import clocks, coding
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.visits import holds_day_numbers, one_spelling
from idma.read.cells import NUMBER
from idma.read.ids import fold, name_key
from idma.read.table import Column
from idma.text.notes import Notes, counted, examples

YEAR = pd.Timedelta(days=365.25)
_WITHOUT_EVENT = {*coding.BASE_WORDS, "no", "n", "false", "f", "censored", "alive", "unaffected"}
# Names under which 1, or yes, marks those who did not have the event.
_REVERSED = re.compile("cnsr|(?<!un)cens(?!us)|alive|survived|survivor|free|noevent")
_MOST_UNTIMED = 0.2  # Beyond this share, those without the event were given no time on purpose.


def case_values(column: Column, cases: list[str]) -> pd.Series:
    """Of a column with value labels, the numbers if `cases` names those."""
    numbers = column.numbered()
    are_named = cases and all(NUMBER.fullmatch(c) and c not in column.levels for c in cases)
    return numbers if are_named and numbers is not None else column.values()


def code_cases(
    values: pd.Series, config: dict, where: str, notes: Notes
) -> tuple[pd.Series, list[str]]:
    """1 for a case and 0 for anyone else, and the words for 0 and 1."""
    text = values if coding.is_text(values) else values.map("{:.12g}".format, na_action="ignore")
    text = one_spelling(text.astype("str"))
    levels = sorted(text.dropna().unique())
    cases = config["outcome"]["cases"] or [_likely_case(levels, config, where, notes)]
    coding.require_levels(text, cases, where, "outcome.cases")
    is_case = coding.is_among(text, cases) | coding.is_among(_present_state(text), cases)
    others, named = (sorted(text[rows].dropna().unique()) for rows in (~is_case, is_case))
    if blanks := [level for level in others if coding.NO_ANSWER.fullmatch(fold(level))]:
        raise InputError(
            f"{where} has {examples(blanks)}, which would count as having no event. List it under "
            "`reading.missing`."
        )
    named_inside = re.compile(
        rf"(?i)(?<!no )(?<!not )(?<!non.)\b({'|'.join(map(re.escape, cases))})$"
    )
    if alike := [o for o in others if not NUMBER.fullmatch(o) and named_inside.search(o)]:
        notes.warn(
            f"The outcome has {examples(alike)}, which counts as having no event. If it marks "
            "one, add it to `outcome.cases`."
        )
    return is_case.astype(float).mask(text.isna()), [" or ".join(others), " or ".join(named)]


def read_follow_up(
    phenotypes: Phenotypes, rows: pd.DataFrame, cases: pd.Series | None
) -> tuple[pd.DataFrame, dict]:
    """Each row's `time`, its subject's `end` and `outcome`, and whether it came `too_late`.

    `phenotypes` and `cases` may have further rows, for the visits without an array. Dates become
    years since the subject's first array. New people have only a time.
    """
    columns, notes, subject = (
        phenotypes.config["columns"],
        phenotypes.reading.notes,
        rows["subject"],
    )
    times, name, unit = _times(phenotypes, rows)
    origin = times[rows.index].groupby(subject).transform("min")

    def elapsed(moments: pd.Series) -> pd.Series:
        return (moments - origin) / YEAR if are_dates(moments) else moments.astype(float)

    found = pd.DataFrame({"time": elapsed(times[rows.index])})
    if cases is None:
        return found, {}
    everyone, margin = phenotypes.own("subject").labels(), 0.0
    history = pd.DataFrame({"subject": everyone, "time": times, "case": cases})
    if name and phenotypes.table.frame.has(name):
        in_order = everyone[times.sort_values().index]
        clocks.refuse_stops_as_times(phenotypes.table.frame, name, in_order, notes)
    if columns["event_time"]:
        end, event = _given_end(phenotypes, history, name)
    else:
        if are_dates(times) and (dated := _dated_diagnoses(phenotypes)):
            history, days = dated
            margin = pd.Timedelta(days=days) / YEAR  # A diagnosis so near belongs to that visit.
        end, event = _first_diagnosis(history[history["subject"].isin(subject)], notes)
    end, event = (values.reindex(subject).set_axis(rows.index) for values in (end, event))
    found = found.assign(end=elapsed(end), outcome=event)
    found["too_late"] = found["time"] >= found["end"] - margin * event
    if columns["event_time"] and not are_dates(times):
        clocks.check_clocks(found.assign(subject=subject), name, columns["event_time"], notes)
    return found, {"time_unit": unit, "event_time": columns["event_time"]}


def reasons_to_drop(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Why arrays have no place in a survival model."""
    if "time" not in rows:
        return {}
    reasons = {"no time": rows["time"].isna()}
    if "end" in rows:
        reasons["no known end of follow-up"] = rows["end"].isna() | rows["outcome"].isna()
        reasons["taken at or after the event"] = rows["too_late"] & (rows["outcome"] == 1)
        reasons["taken at or after the end of follow-up"] = rows["too_late"]
    return reasons


def spans_of(rows: pd.DataFrame, subject: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """The panel's spans and outcome. New people's spans have no end."""
    outcome = rows["outcome"].to_numpy(float)
    if "time" not in rows:
        return None, outcome
    times = rows["time"].to_numpy(float)
    if "end" not in rows:
        return np.column_stack([times, np.full(len(times), np.inf)]), outcome
    if (wrong := out_of_order(subject, times)).any():
        raise InputError(
            f"The times of subjects {examples(rows['subject'][wrong].unique())} do not rise from "
            "visit to visit. `columns.time` must say when each array was taken."
        )
    return spans_and_events(subject, times, rows["end"].to_numpy(float), outcome)


def counts(panel: Panel, kind: str) -> dict[str, int]:
    """The subjects who ever have the event."""
    return {} if kind == "continuous" else {"events": len(set(panel.subject[panel.outcome == 1]))}


def _present_state(text: pd.Series) -> pd.Series:
    """Dementia for `MCI to Dementia`, as older tables of ADNI write it, if both are diagnoses."""
    change = text.str.extract(r"(?:^|: )([^:]+) to (.+)$")
    return change[1].where(change[0].isin(text.dropna()), text)


def _likely_case(levels: list[str], config: dict, where: str, notes: Notes) -> str:
    kind, name = config["outcome"]["kind"], config["columns"]["outcome"]
    answers = [level for level in levels if fold(level) in ("0", "no", "n", "false", "f")]
    if answers and _REVERSED.search(name_key(name)):
        raise InputError(
            f"{where} is named as if it marked the censored, or those without the event. If it "
            f"does, set `outcome.cases: [{answers[0]}]`. If not, name the value of the event there."
        )
    others = [level for level in levels if fold(level) not in {*_WITHOUT_EVENT, "0"}]
    if len(others) == 1 and (len(levels) == 2 or levels == ["1"]):
        return others[0]
    if len(levels) == 2 and kind == "binary":
        notes.warn(
            f"Of the outcome's two values, {levels[1]!r} was taken to mark the cases. If it is "
            f"{levels[0]!r}, every effect has the wrong sign. Say which in `outcome.cases`."
        )
        return levels[1]
    raise InputError(
        f"{where} holds {examples(levels, 6) or 'nothing'}. Say which values mark the event in "
        "`outcome.cases`."
    )


def _times(phenotypes: Phenotypes, rows: pd.DataFrame) -> tuple[pd.Series, str | None, str]:
    """When each array was taken, as numbers or dates, the name of that column, and its unit."""
    columns = phenotypes.config["columns"]
    role, end = (
        next((r for r in ("time", "date", "visit") if columns[r]), ""),
        columns["event_time"],
    )
    if not role:
        return pd.Series(0.0, rows.index), None, clocks.unit_of(end) or f"units of {end}"
    column = phenotypes.own(role)
    if role == "date" or column.holds_dates():
        return column.dates(), column.name, "years"
    if role == "time" or column.holds_numbers():
        unit = clocks.unit_of(column.name)
        if role == "visit" and end and not unit:
            phenotypes.reading.notes.warn(
                f"{column.name} was taken as the time of each array, on the same clock as {end}. "
                "If it only numbers the visits, the results are wrong. Name the arrays' times, in "
                f"the unit of {end}, in `columns.time`."
            )
        return _moments(column), column.name, unit or f"units of {column.name}"
    if end:
        raise InputError(
            f"The visits in {column.name!r} are codes, which cannot be set against {end!r}. Name "
            f"the arrays' dates, or their times on the clock of {end!r}, in `columns.time`."
        )
    return rows["visit"].cat.codes.astype(float).where(rows["visit"].notna()), None, "visits"


def _given_end(
    phenotypes: Phenotypes, history: pd.DataFrame, time: str | None
) -> tuple[pd.Series, pd.Series]:
    """By subject, the end of follow-up, and whether the event ended it."""
    name, dated = phenotypes.config["columns"]["event_time"], are_dates(history["time"])
    column, where = phenotypes.own("event_time"), phenotypes.source(name)
    if column.holds_dates() and not dated:
        raise InputError(f"{where} holds dates. Name the arrays' dates in `columns.time`.")
    if dated and not (column.holds_dates() or holds_day_numbers(column)):
        raise InputError(
            f"{where} holds no dates, as the arrays' times do. Give dates, or name in "
            "`columns.time` a column with the arrays' times on the same clock."
        )
    if not dated:
        clocks.require_one_unit(time or "", name)
    history = history.assign(stop=column.dates() if dated else _moments(column))
    people = history.groupby("subject")
    end, event = people["stop"].max(), people["case"].max()
    if end[event == 0].isna().mean() > _MOST_UNTIMED:
        raise InputError(
            f"{where} is empty for many subjects without the event. Give the time of their last "
            "contact: left out, they would make the event seem certain."
        )
    several = end.index[people["stop"].nunique() > 1]
    if several.empty:
        return end, event
    if not dated:  # Each row may count the time that is left from its own array.
        ends = (history["time"] + history["stop"]).groupby(history["subject"])
        if (ends.max() - ends.min()).max() <= 0.01 * end.median():
            return ends.max(), event
    spans = history.dropna(subset=["time", "stop"]).drop_duplicates().sort_values("time")
    following = spans.groupby("subject")["time"].shift(-1)
    if (spans["stop"] < spans["time"]).any() or (spans["stop"] > following).any():
        raise InputError(
            f"{where} differs between the rows of subjects {examples(several)}. Give the one time "
            "of a subject's event or last contact in all of their rows. If the rows are intervals "
            "that stop there, name their start in `columns.time`."
        )
    if phenotypes.config["filters"]["samples"]:
        phenotypes.reading.notes.warn(
            "The rows are intervals, and an event in a row that `filters.samples` drops is lost. "
            "To leave out only that row's array, empty its sample id instead."
        )
    if (people["case"].nunique() <= 1).all():  # The status is the subject's, not the interval's.
        return end, event
    return _first_diagnosis(history.assign(time=history["stop"]), phenotypes.reading.notes)


def _dated_diagnoses(phenotypes: Phenotypes) -> tuple[pd.DataFrame, float] | None:
    """A table that is joined by date also holds the visits at which no array was taken."""
    config, name = phenotypes.config, phenotypes.config["columns"]["outcome"]
    dated = phenotypes.dated_rows(name, partial(case_values, cases=config["outcome"]["cases"]))
    if dated is None:
        return None
    rows, window = dated
    case, _ = code_cases(rows["value"], config, phenotypes.source(name), Notes())
    return rows.assign(time=rows["row_day"], case=case), window


def _first_diagnosis(history: pd.DataFrame, notes: Notes) -> tuple[pd.Series, pd.Series]:
    """Follow-up ends at the first diagnosis, or else at the last visit without one."""
    history = history.dropna(subset=["subject", "time", "case"])
    onset = history[history["case"] == 1].groupby("subject")["time"].min()
    last = history[history["case"] == 0].groupby("subject")["time"].max()
    if recovered := int((last.reindex(onset.index) > onset).sum()):
        notes.warn(
            f"The diagnosis was later withdrawn for {counted(recovered, 'subject')}. The first "
            "one still counts as the event."
        )
    end = onset.combine_first(last)
    return end, pd.Series(end.index.isin(onset.index), end.index, float)


def _moments(column: Column) -> pd.Series:
    values = column.values()
    if coding.is_text(values):
        raise InputError(f"{column.sheet.path}, column {column.name!r} must hold numbers or dates.")
    return values
