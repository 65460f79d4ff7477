"""The order in time of visits that have names, such as `bl`, `m06` or `D-14`."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from idma.errors import InputError
from idma.text.dates import to_dates
from idma.text.labels import natural_key
from idma.text.notes import examples

_OPENING = natural_key("baseline")[0]
_UNIT = r"h|hr|hour|d|j|day|w|wk|week|m|mo|month|y|yr|year"
_DAYS = {"day": 1.0, "week": 7.0, "month": 30.4375, "year": 365.25}
_WORDS = [
    ["first", "second", "third", "fourth", "fifth", "sixth"],
    [
        "baseline",
        "pre",
        "before",
        "start",
        "early",
        "during",
        "mid",
        "middle",
        "late",
        "end",
        "post",
        "after",
        "followup",
    ],
    ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"],
    [*"abcdefghijklmnopqrstuvwxyz"],
]


class Order(NamedTuple):
    ranks: dict[str, int]  # `m6` and `m06` share one
    is_sure: bool = True


def order_codes(codes: Sequence[str]) -> Order | None:
    """None where the codes do not tell. They are distinct, in the order of the user's rows."""
    text = {code: _plain(code) for code in codes}
    numbered = [plain for plain in text.values() if not _opens(plain)]
    openings = [natural_key(plain)[0] for plain in text.values() if _opens(plain)]
    # A dash that joins a word to a number is kept: beside `T0` and `T1`, `T-1` may be negative.
    stems = {re.sub(r"\d+(\.\d+)?|[\s_]|(?<![a-z])-|-(?!\d)|s$", "", code) for code in numbered}
    if len(stems) > 1 or len(set(openings)) < len(openings):
        return None
    stem = stems.pop() if stems else ""
    numbers = _numbers(numbered, stem)
    if numbers is None or not _count_forwards(sorted(numbers.values()), stem, bool(openings)):
        return None
    is_sure = not _may_count_down(list(numbers.values()), stem)
    if not is_sure and stem in ("d-", "j-") and not openings:  # Trials write days before so.
        numbers = {code: (-key[0],) for code, key in numbers.items()}
    elif not is_sure and list(numbers.values()) == sorted(numbers.values(), reverse=True):
        return None
    keys = {code: (natural_key(plain)[0], numbers.get(plain, ())) for code, plain in text.items()}
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())))}
    return Order({code: ranks[key] for code, key in keys.items()}, is_sure)


def counts_after_the_point(codes: Sequence[str]) -> bool:
    """Whether 1.10 is the tenth after 1.1, as it is where 1.2 is not written 1.20."""
    tenths = {code[:-2] for code in codes if re.search(r"\d\.10$", code)}
    return any(code[:-1] in tenths and code[-1] in "123456789" for code in codes)


def visit_order(visits: pd.Series) -> pd.Index:
    """A frame's distinct visits in time order."""
    present = visits.drop_duplicates()
    if isinstance(present.dtype, pd.CategoricalDtype) and present.cat.ordered:
        return pd.Index(list(present.sort_values()))
    labels = list(present)
    if len(labels) == 1 or not any(isinstance(label, str) for label in labels):
        try:
            return pd.Index(sorted(labels))
        except TypeError:  # Such as dates beside timestamps, whose text may still tell.
            pass
    codes = [str(label) for label in labels]
    order = _order_text(codes)
    remedy = f"Make column {visits.name!r} an ordered categorical, or numbers, or datetimes."
    if order is None:
        raise InputError(f"Cannot tell the time order of {examples(codes, 8)}. {remedy}")
    labels.sort(key=lambda label: (order.ranks[str(label)], natural_key(label)))
    if not order.is_sure:
        warnings.warn(f"The visits were ordered {examples(labels, 8)}. {remedy}", stacklevel=3)
    return pd.Index(labels)


def _order_text(codes: list[str]) -> Order | None:
    cells = pd.Series(codes, codes, dtype="str")
    dated = [to_dates(cells, day_first) for day_first in (True, False)]
    if readings := [dates.rank(method="dense") for dates in dated if dates.notna().all()]:
        agree = readings[0].equals(readings[-1])
        return Order(readings[0].astype(int).to_dict()) if agree else None
    return order_codes(codes) or _order_durations(codes) or _order_words(codes)


def _order_durations(codes: list[str]) -> Order | None:
    days = {}
    for code in codes:
        found = re.fullmatch(r"([a-z]*?)s?[ _]?(\d+\.?\d*)[ _]?([a-z]*?)s?", _plain(code))
        if _opens(code):
            days[code] = natural_key(code)[0] - _OPENING - 1.0
        elif found and found[1] + found[3] in _DAYS:
            days[code] = float(found[2]) * _DAYS[found[1] + found[3]]
        else:
            return None
    return Order(pd.Series(days).rank(method="dense").astype(int).to_dict())


def _order_words(codes: list[str]) -> Order | None:
    words = {code: re.sub(r"^(visit|wave)|[\W_]", "", _plain(code)) for code in codes}
    for sequence in _WORDS:
        if set(words.values()) <= set(sequence):
            return Order({code: sequence.index(word) for code, word in words.items()})
    return None


def _plain(code: str) -> str:
    return code.strip().casefold().replace("\u2212", " -").replace("\u2013", "-")


def _opens(code: str) -> bool:
    return natural_key(code)[0] <= _OPENING


def _numbers(codes: list[str], stem: str) -> dict[str, tuple[float, ...]] | None:
    """Each code's numbers, with any year first. None if V1.5 could be before or after V1.25."""

    def read(pattern: str) -> dict[str, tuple[float, ...]]:
        # In `day -7` the dash is a minus; in `visit-2` it is not.
        found = {code: re.findall(r"(?:(?<![^\s_])-)?" + pattern, code) for code in codes}
        return {
            code: tuple(sorted(map(float, numbers), key=lambda number: not _is_year(number)))
            for code, numbers in found.items()
        }

    decimals, parts = read(r"\d+(?:\.\d+)?"), read(r"\d+")
    if counts_after_the_point(codes) and all(len(key) == 1 for key in decimals.values()):
        ranks = sorted(parts.values())
        return {code: (ranks.index(key) + 1.0,) for code, key in parts.items()}
    agree = sorted(codes, key=decimals.__getitem__) == sorted(codes, key=parts.__getitem__)
    return decimals if agree or re.fullmatch(rf"({_UNIT}|t|time|age)?-?", stem) else None


def _count_forwards(keys: list[tuple[float, ...]], stem: str, has_opening: bool) -> bool:
    if re.search("before|prior|ago|minus", stem) and (len(set(keys)) > 1 or has_opening):
        return False
    if has_opening and re.match(r"pre(?!s)|run-?in|screen|enrol|recruit", stem):
        return False
    if has_opening and any(number < 0 for key in keys for number in key):
        return False
    # Of two numbers, as in `Q4 19`, either could be the larger unit, unless one is a year.
    has_years = all(key and _is_year(key[0]) for key in keys)
    return has_years or keys == sorted(keys, key=lambda key: key[::-1])


def _may_count_down(keys: list[tuple[float, ...]], stem: str) -> bool:
    """As `week-4` and `14 days pre-op` may. Nobody writes minus zero."""
    if len(keys) < 2 or any(len(key) != 1 or key[0] <= 0 or _is_year(key[0]) for key in keys):
        return False
    return bool(re.fullmatch(rf"({_UNIT}|t)s?-|({_UNIT})s?pre\w*|pre\w*?({_UNIT})", stem))


def _is_year(number: float) -> bool:
    return 1900 <= number <= 2100
