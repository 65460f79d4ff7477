"""Signs that the arrays' times and the times of the events are not on one clock."""

import re

import pandas as pd

from idma.errors import InputError
from idma.read.table import Frame
from idma.text.notes import Notes

_UNITS = {"day": "days", "week": "weeks", "wk": "weeks", "month": "months", "mo": "months"}
_UNITS |= {"year": "years", "yr": "years", "hour": "hours"}
_DURATION = {"to", "since", "follow", "followup", "followed", "fu", "futime", "duration"}
_ENDS = re.compile("(?i)start|stop|begin|end|entry|exit|^(t|time)[._]?[012]?$")
_BUNCHED = 1 / 8  # Times in weeks beside days would fill a seventh of the follow-up at most.
_LATE = 0.4  # In a cohort of any size, someone leaves before this share of the longest follow-up.
_ONE_CLOCK = (
    "`columns.time` and `columns.event_time` need one unit and one origin: two ages, two dates, "
    "or two times since the start."
)


def unit_of(name: str) -> str | None:
    """A column such as days_to_onset names its own."""
    units = {_UNITS.get(word.removesuffix("s")) for word in _words(name)} - {None}
    return units.pop() if len(units) == 1 else None


def require_one_unit(time: str, end: str) -> None:
    if unit_of(time) and unit_of(end) and unit_of(time) != unit_of(end):
        raise InputError(
            f"By their names, {time} is in {unit_of(time)} and {end} in {unit_of(end)}. Convert "
            f"one, and rename it. {_ONE_CLOCK}"
        )


def refuse_stops_as_times(frame: Frame, time: str, subject: pd.Series, notes: Notes) -> None:
    """A column that has `time` in the subject's next row is a start. `subject` is in time order."""
    stops = frame.column(time, "columns.time").text()[subject.index]
    previous = stops.groupby(subject).shift().dropna()
    are_counted = stops.dropna().str.fullmatch(r"\d\d?").all()  # as visits from 0 and from 1 are
    for position, name in enumerate(frame.names):
        if (frame.cells[position][previous.index] == previous).mean() > 0.9:
            advice = f"set `columns.time: {name}` and `columns.event_time: {time}`."
            if _ENDS.search(name) and _ENDS.search(time):
                raise InputError(f"Each row of {frame.sheet.path} is an interval, so {advice}")
            if not are_counted:
                notes.warn(f"If rows are intervals, with each array at the start, {advice}")


def check_clocks(rows: pd.DataFrame, time: str | None, end: str, notes: Notes) -> None:
    """`rows` have a subject, a time, an end and an outcome. `time` and `end` name their columns."""
    people = rows.groupby("subject").agg(
        first=("time", "min"), last=("time", "max"), end=("end", "max"), event=("outcome", "max")
    )
    followed = people["end"] - people["first"]
    if (followed < 0).mean() > 0.5:
        raise InputError(f"For most subjects, {end} lies before their first array. {_ONE_CLOCK}")
    followed, spanned = followed[followed > 0], (people["last"] - people["first"]).quantile(0.9)
    own, other = _words(time or ""), _words(end)
    share_unit = unit_of(end) is not None and unit_of(end) == unit_of(time or "")
    signs = {
        f"{end} is an age, but the arrays' times are not, so everyone is at risk from birth": (
            "age" in other - own and not (people["first"] > followed.median()).any()
        ),
        f"{time} is an age, but {end} is a length of time": (
            "age" in own - other and bool(other & _DURATION)
        ),
        f"By {end}, arrays go on long after the last contact": spanned > 2 * followed.max(),
        f"By {end}, all arrays lie at the very start of the follow-up": (
            0 < spanned < _BUNCHED * followed.median() and not share_unit
        ),
        f"By {end}, nobody leaves until long after their first array": (
            followed.min() > _LATE * followed.max() and followed.nunique() > 10
        ),
    }
    for sign in [sign for sign, is_seen in signs.items() if is_seen][:1]:
        notes.warn(f"{sign}. If the two are on different clocks, effects are wrong. {_ONE_CLOCK}")
    closing = people["event"][people["end"] == people["end"].max()]
    if closing.all() and len(closing) > max(people["event"].sum() / 3, 5):
        notes.warn(
            f"Many events share the last value of {end}, as the censored do when a study closes. "
            "If the status marks the censored, name the value of the event in `outcome.cases`."
        )


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}
