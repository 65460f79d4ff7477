"""From numbers, codes or dates to the study's visits, in time order."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from idma.data.limits import check_limit
from idma.errors import InputError
from idma.read.cells import NUMBER
from idma.read.ids import fold, match_ids
from idma.read.table import DAY_NUMBER, Column
from idma.text.labels import natural_key
from idma.text.notes import Notes, examples
from idma.text.time_order import counts_after_the_point, order_codes


def assign_visits(
    column: Column | None, subjects: pd.Series, settings: dict, notes: Notes
) -> tuple[pd.Series, str]:
    """Each row's visit as an ordered categorical, and the rule used: label, rank or bins."""
    if column is None:
        return _ordered(pd.Series("1", subjects.index), ["1"]), "label"
    where = f"{column.sheet.path}, column {column.name!r}"
    visits = without_arms(column.cells)
    if column.cells.groupby([subjects, visits]).nunique().max() == 1:  # unlike a crossover's arms
        column = replace(column, cells=visits)
        order = without_arms(pd.Series(settings["order"], dtype="str")).unique()
        settings = settings | {"order": list(order)}
    times, labels = _times(column, settings, where, notes)
    is_date = pd.api.types.is_datetime64_any_dtype(times)
    if is_date:
        days = (times - pd.Timestamp("1970-01-01")).dt.days
        times = days - days.groupby(subjects).transform("min") if settings["bins"] else days
    if settings["bins"]:
        if labels is not None and not is_date:
            raise InputError(f"{where} holds codes, which `visits.bins` cannot group. Remove it.")
        return _binned(times, settings["bins"]), "bins"
    ranks = times.groupby(subjects).rank(method="dense")
    most = ranks.max() if holds_day_numbers(column) else max(2 * ranks.max(), 6)
    irregular = labels is None and times.nunique() > most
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


def without_arms(events: pd.Series) -> pd.Series:
    """REDCap names an event by its visit and its arm: `month_6_arm_2`, or `Month 6 (Arm 2: B)`."""
    return events.str.replace(r"(?i)_arm_\d+[a-z]?$| \(arm \d+:.*\)$", "", regex=True)


def holds_day_numbers(column: Column) -> bool:
    """Whether the cells could be dates as Excel and SAS count them, in days from long ago."""
    text = column.text().dropna()
    return len(text) > 0 and bool(text.str.fullmatch(DAY_NUMBER).all())


def one_spelling(text: pd.Series) -> pd.Series:
    """With words that differ only in case or spacing spelled in their commonest way."""
    counts = text.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    spellings: dict[str, str] = {}
    chosen = {word: spellings.setdefault(fold(word), word) for word in counts.index}
    return text.map(chosen).astype("str")


def _times(
    column: Column, settings: dict, where: str, notes: Notes
) -> tuple[pd.Series, pd.Series | None]:
    """Values that sort in time order, and the labels to show unless they are plain numbers."""
    text, bins = one_spelling(column.text()), settings["bins"]
    codes = list(text.dropna().unique())
    if order := settings["order"] or ([] if bins else _declared_order(column, codes)):
        matches = match_ids(codes, order, where, one_to_one=False)
        if unlisted := sorted(set(codes) - matches.keys(), key=natural_key):
            raise InputError(f"{where} has {examples(unlisted)}. Add them to `visits.order`.")
        labels = text.map(matches)
        return labels.map(order.index, na_action="ignore").astype(float), labels
    # Day numbers are dates, unless the bins are drawn among the numbers themselves.
    is_serial = bins and holds_day_numbers(column) and column.values().min() > 2 * bins[-2]
    if is_serial or column.holds_dates():
        dates = column.dates()
        return dates, dates.dt.strftime("%Y-%m-%d")
    if all(NUMBER.fullmatch(code) for code in codes):
        if _span_a_century(codes):
            raise _unordered(codes, where)
        if bins or not counts_after_the_point(codes):
            return column.values(), None
    found = order_codes(codes)
    if found is None:
        raise _unordered(codes, where)
    times = text.map(found.ranks).astype(float)
    labels = text.groupby(times).transform("min")  # m6 and m06 are one visit.
    if not found.is_sure:
        notes.warn(
            f"The visits could count up or down, and were ordered "
            f"{', '.join(labels.groupby(times).first())}. If that is wrong, set `visits.order`."
        )
    return times, labels


def _declared_order(column: Column, codes: list[str]) -> list[str]:
    """That of an ordered factor. That of other factors and labels counts if the codes have none."""
    levels = column.levels
    if column.declared.is_ordered or not levels:
        return levels
    is_sorted = levels in (sorted(levels), sorted(levels, key=fold))
    is_r_default = is_sorted and column.numbered() is None
    return [] if is_r_default or column.holds_dates() or order_codes(codes) else levels


def _span_a_century(codes: list[str]) -> bool:
    """As the years 98, 99 and 01 do."""
    are_years = all(re.fullmatch(r"[0-289]\d", code) for code in codes)
    return (
        are_years
        and any(code < "10" for code in codes)
        and any("80" <= code < "99" for code in codes)
    )


def _unordered(codes: list[str], where: str) -> InputError:
    return InputError(
        f"{where}: cannot tell the time order of {examples(sorted(codes, key=natural_key), 8)}. "
        "Correct any slip, or list them in order under `visits.order`."
    )


def _binned(times: pd.Series, edges: list[float]) -> pd.Series:
    names = [f"{low:g} to {high:g}" for low, high in zip(edges, edges[1:], strict=False)]
    bins = np.minimum(np.searchsorted(edges, times, side="right") - 1, len(names) - 1)
    labels = pd.Series(np.array(names)[bins], times.index)
    return _ordered(labels.where(times.between(edges[0], edges[-1])), names)


def _ordered(labels: pd.Series, order: list[str]) -> pd.Series:
    return labels.astype(pd.CategoricalDtype(pd.Index(order, dtype="str"), ordered=True))
