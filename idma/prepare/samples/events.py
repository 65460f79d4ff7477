"""An outcome of events: who is a case, and for survival, when each subject's follow-up ends."""

import re
from functools import partial

import numpy as np
import pandas as pd

from idma.data.follow_up import out_of_order, spans_and_events
from idma.data.panel import Panel
from idma.errors import InputError
from idma.prepare.samples import coding
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.visits import holds_day_numbers, one_spelling
from idma.read.cells import NUMBER
from idma.read.ids import fold
from idma.read.table import Column
from idma.text.notes import Notes, counted, examples

YEAR = pd.Timedelta(days=365.25)
_WITHOUT_EVENT = {*coding.BASE_WORDS, "no", "n", "false", "f", "censored", "alive", "unaffected"}
_MOST_UNTIMED = 0.2  # Beyond this share, those without the event were given no time on purpose.


def case_values(column: Column, cases: list[str]) -> pd.Series:
    """Of a column with value labels, the numbers if `cases` names those."""
    numbers = column.numbered()
    are_named = cases and all(NUMBER.fullmatch(c) and c not in column.levels for c in cases)
    return numbers if are_named and numbers is not None else column.values()


def code_cases(
    values: pd.Series, settings: dict, where: str, notes: Notes
) -> tuple[pd.Series, list[str]]:
    """1 for a case and 0 for anyone else, and the words for 0 and 1."""
    text = values if coding.is_text(values) else values.map("{:.12g}".format, na_action="ignore")
    text = one_spelling(text.astype("str"))
    levels = sorted(text.dropna().unique())
    cases = settings["cases"] or [_likely_case(levels, settings["kind"], where, notes)]
    coding.require_levels(text, cases, where, "outcome.cases")
    is_case = coding.is_among(text, cases)
    others, named = (sorted(text[rows].dropna().unique()) for rows in (~is_case, is_case))
    if blanks := [level for level in others if coding.NO_ANSWER.fullmatch(fold(level))]:
        raise InputError(
            f"{where} has {examples(blanks)}, which would count as having no event. List it under "
            "`reading.missing`."
        )
    return is_case.astype(float).mask(text.isna()), [" or ".join(others), " or ".join(named)]


def read_follow_up(
    phenotypes: Phenotypes, rows: pd.DataFrame, are_new: bool
) -> tuple[pd.DataFrame, dict]:
    """Each row's `time`, its subject's `end` and `outcome`, and whether it came `too_late`.

    Dates become years since the subject's first row. New people have only a time.
    """
    columns, subject = phenotypes.config["columns"], rows["subject"]
    times, unit = _times(phenotypes, rows)
    origin = times.groupby(subject).transform("min")

    def elapsed(moments: pd.Series) -> pd.Series:
        return (moments - origin) / YEAR if _are_dates(moments) else moments.astype(float)

    found = pd.DataFrame({"time": elapsed(times)})
    if are_new:
        return found, {}
    margin = 0.0
    if columns["event_time"]:
        end, event = _given_end(phenotypes, rows, _are_dates(times))
    else:
        history = pd.DataFrame({"subject": subject, "time": times, "case": rows["outcome"]})
        if _are_dates(times) and (dated := _dated_diagnoses(phenotypes)):
            history, days = dated
            margin = pd.Timedelta(days=days) / YEAR  # A diagnosis so near belongs to that visit.
        end, event = _first_diagnosis(history, subject, phenotypes.reading.notes)
    found = found.assign(end=elapsed(end), outcome=event)
    found["too_late"] = found["time"] >= found["end"] - margin * event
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


def _likely_case(levels: list[str], kind: str, where: str, notes: Notes) -> str:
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


def _times(phenotypes: Phenotypes, rows: pd.DataFrame) -> tuple[pd.Series, str]:
    """When each array was taken, as numbers or dates, and the name of their unit."""
    columns = phenotypes.config["columns"]
    role = next((role for role in ("time", "date", "visit") if columns[role]), None)
    if role is None:
        return pd.Series(0.0, rows.index), _unit(columns["event_time"])
    column = phenotypes.own(role)
    if role == "date" or column.holds_dates():
        return column.dates(), "years"
    if role == "time" or column.holds_numbers():
        times = _moments(column)
        if role == "visit" and columns["event_time"]:
            phenotypes.reading.notes.warn(
                f"{column.name} was taken as the time of each array, on the same clock as "
                f"{columns['event_time']}. If it only numbers the visits, the results are wrong. "
                "Name the arrays' times in `columns.time`."
            )
        return times, _unit(column.name)
    if columns["event_time"]:
        raise InputError(
            f"The visits in {column.name!r} are codes, which cannot be set against "
            f"{columns['event_time']!r}. Name the arrays' times or dates in `columns.time`."
        )
    return rows["visit"].cat.codes.astype(float).where(rows["visit"].notna()), "visits"


def _unit(name: str) -> str:
    """A column such as days_to_onset names its own."""
    words = set(re.findall("[a-z]+", name.lower())) & {"days", "weeks", "months", "years"}
    return words.pop() if len(words) == 1 else f"units of {name}"


def _given_end(
    phenotypes: Phenotypes, rows: pd.DataFrame, dated: bool
) -> tuple[pd.Series, pd.Series]:
    name, subject = phenotypes.config["columns"]["event_time"], rows["subject"]
    column, where = phenotypes.own("event_time"), phenotypes.source(name)
    if column.holds_dates() and not dated:
        raise InputError(f"{where} holds dates. Name the arrays' dates in `columns.time`.")
    if dated and not (column.holds_dates() or holds_day_numbers(column)):
        raise InputError(
            f"{where} holds no dates, as the arrays' times do. Give dates, or name in "
            "`columns.time` a column with the arrays' times on the same clock."
        )
    ends = (column.dates() if dated else _moments(column)).groupby(subject)
    if len(several := ends.nunique().loc[lambda count: count > 1]):
        raise InputError(
            f"{where} differs between the rows of subjects {examples(several.index)}. It is the "
            "one time of a subject's event or last contact. If each row has that visit's "
            "diagnosis, name the column in `columns.time` instead."
        )
    end, event = ends.transform("max"), rows["outcome"].groupby(subject).transform("max")
    if end[event == 0].isna().mean() > _MOST_UNTIMED:
        raise InputError(
            f"{where} is empty for many subjects without the event. Give the time of their last "
            "contact: left out, they would make the event seem certain."
        )
    return end, event


def _dated_diagnoses(phenotypes: Phenotypes) -> tuple[pd.DataFrame, float] | None:
    """A table that is joined by date also holds the visits at which no array was taken."""
    name, settings = phenotypes.config["columns"]["outcome"], phenotypes.config["outcome"]
    dated = phenotypes.dated_rows(name, partial(case_values, cases=settings["cases"]))
    if dated is None:
        return None
    rows, window = dated
    case, _ = code_cases(rows["value"], settings, phenotypes.source(name), Notes())
    return rows.assign(time=rows["row_day"], case=case), window


def _first_diagnosis(
    history: pd.DataFrame, subject: pd.Series, notes: Notes
) -> tuple[pd.Series, pd.Series]:
    """Follow-up ends at the first diagnosis, or else at the last visit without one."""
    history = history.dropna(subset=["subject", "time", "case"])
    history = history[history["subject"].isin(subject)]
    onset = history[history["case"] == 1].groupby("subject")["time"].min()
    last = history[history["case"] == 0].groupby("subject")["time"].max()
    if recovered := int((last.reindex(onset.index) > onset).sum()):
        notes.warn(
            f"The diagnosis was later withdrawn for {counted(recovered, 'subject')}. The first "
            "one still counts as the event."
        )
    end = onset.combine_first(last).reindex(subject).set_axis(subject.index)
    return end, subject.isin(onset.index).astype(float)


def _moments(column: Column) -> pd.Series:
    values = column.values()
    if coding.is_text(values):
        raise InputError(f"{column.sheet.path}, column {column.name!r} must hold numbers or dates.")
    return values


def _are_dates(times: pd.Series) -> bool:
    return pd.api.types.is_datetime64_any_dtype(times)
