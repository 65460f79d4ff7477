"""From numbers, codes or dates to the study's visits, in time order."""

import re

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.labels import natural_key
from idma.limits import check_limit
from idma.notes import Notes, examples
from idma.read.cells import NUMBER
from idma.read.ids import fold, match_ids
from idma.read.table import Column

_OPENING = natural_key("baseline")[0]


def assign_visits(
    column: Column | None, subjects: pd.Series, settings: dict, notes: Notes
) -> tuple[pd.Series, str]:
    """Each row's visit as an ordered categorical, and the rule used: label, rank or bins."""
    if column is None:
        return _ordered(pd.Series("1", subjects.index), ["1"]), "label"
    where = f"{column.sheet.path}, column {column.name!r}"
    times, labels = _times(column, settings["order"], where)
    is_date = pd.api.types.is_datetime64_any_dtype(times)
    if is_date:
        days = (times - pd.Timestamp("1970-01-01")).dt.days
        times = days - days.groupby(subjects).transform("min") if settings["bins"] else days
    if settings["bins"]:
        if labels is not None and not is_date:
            raise InputError(f"{where} holds codes, which `visits.bins` cannot group. Remove it.")
        return _binned(times, settings["bins"]), "bins"
    ranks = times.groupby(subjects).rank(method="dense")
    irregular = labels is None and times.nunique() > max(2 * ranks.max(), 6)
    rule = settings["by"]
    if rule == "auto":
        rule = "rank" if is_date or irregular else "label"
        if rule == "rank":
            notes.warn(
                f"The times in {column.name} differ between subjects, so each subject's were "
                "numbered 1, 2, 3 and so on. After a missed visit, the numbers shift. "
                "`visits.bins` groups them by time instead."
            )
    if rule == "rank":
        times, labels = ranks, None
    if labels is None:
        labels = times.map("{:.12g}".format, na_action="ignore")
    order = labels.groupby(times).first().tolist()
    check_limit("visits", len(order), where, "Group the times with `visits.bins`.")
    return _ordered(labels, order), rule


def one_spelling(text: pd.Series) -> pd.Series:
    """With words that differ only in case or spacing spelled in their commonest way."""
    counts = text.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    spellings: dict[str, str] = {}
    chosen = {word: spellings.setdefault(fold(word), word) for word in counts.index}
    return text.map(chosen).astype("str")


def _times(column: Column, order: list[str], where: str) -> tuple[pd.Series, pd.Series | None]:
    """Values that sort in time order, and the labels to show unless they are plain numbers."""
    text = one_spelling(column.text())
    codes = sorted(text.dropna().unique(), key=natural_key)
    if order:
        matches = match_ids(codes, order, where, one_to_one=False)
        if unlisted := [code for code in codes if code not in matches]:
            raise InputError(f"{where} has {examples(unlisted)}. Add them to `visits.order`.")
        labels = text.map(matches)
        return labels.map(order.index, na_action="ignore").astype(float), labels
    if column.holds_dates():
        dates = column.dates()
        return dates, dates.dt.strftime("%Y-%m-%d")
    if all(NUMBER.fullmatch(code) for code in codes):
        return column.values(), None
    if not _have_clear_order(codes):
        raise InputError(
            f"{where}: cannot tell the time order of {examples(codes, 8)}. Correct any slip, or "
            "list them in order under `visits.order`."
        )
    keys = sorted({_code_key(code) for code in codes})
    times = text.map({code: keys.index(_code_key(code)) for code in codes}).astype(float)
    return times, text.groupby(times).transform("min")  # m6 and m06 are one visit.


def _have_clear_order(codes: list[str]) -> bool:
    """Whether the codes' numbers count one thing, and count it forwards."""
    numbered = [code.casefold() for code in codes if natural_key(code)[0] > _OPENING]
    openings = [_code_key(code) for code in codes if natural_key(code)[0] <= _OPENING]
    # A dash that joins a word to a number is kept: beside `T0` and `T1`, `T-1` may be negative.
    stems = {re.sub(r"\d+(\.\d+)?|[\s_]|(?<![a-z])-|-(?!\d)|s$", "", code) for code in numbered}
    if len(stems) > 1 or len(set(openings)) < len(openings):
        return False
    keys = sorted({_code_key(code)[1] for code in numbered})
    if any(re.search("before|prior|ago|minus", stem) for stem in stems) and len(keys) > 1:
        return False
    if openings and any(number < 0 for key in keys for number in key):
        return False
    # Of two numbers, as in `Q4 19`, either could be the larger unit, unless one is a year.
    has_years = all(key and _is_year(key[0]) for key in keys)
    return has_years or keys == sorted(keys, key=lambda key: key[::-1])


def _is_year(number: float) -> bool:
    return 1900 <= number <= 2100


def _code_key(code: str) -> tuple:
    opening = natural_key(code)[0]
    if opening <= _OPENING:
        return opening, ()
    # In `day -7` the dash is a minus; in `visit-2` it is not.
    numbers = re.findall(r"(?:(?<![^\s_])-)?\d+(?:\.\d+)?", code)
    return opening, tuple(sorted(map(float, numbers), key=lambda number: not _is_year(number)))


def _binned(times: pd.Series, edges: list[float]) -> pd.Series:
    names = [f"{low:g} to {high:g}" for low, high in zip(edges, edges[1:], strict=False)]
    bins = np.minimum(np.searchsorted(edges, times, side="right") - 1, len(names) - 1)
    labels = pd.Series(np.array(names)[bins], times.index)
    return _ordered(labels.where(times.between(edges[0], edges[-1])), names)


def _ordered(labels: pd.Series, order: list[str]) -> pd.Series:
    return labels.astype(pd.CategoricalDtype(pd.Index(order, dtype="str"), ordered=True))
