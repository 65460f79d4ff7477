"""Ordering and matching of the names that users give to things."""

import difflib
import re
from collections.abc import Hashable, Iterable

# Visit codes that come before the numbered ones, in order.
_OPENING_VISITS = {"sc": 0, "scr": 0, "screening": 0, "bl": 1, "base": 1, "baseline": 1, "pre": 1}


def natural_key(label: Hashable) -> tuple:
    """Sorts `m6` before `m12`, and screening and baseline codes before both."""
    text = str(label).strip().casefold()
    parts = re.split(r"(^-?\d+(?:\.\d+)?|\d+(?:\.\d+)?)", text)
    pieces = [float(part) if position % 2 else part for position, part in enumerate(parts)]
    return _OPENING_VISITS.get(text, 2), pieces


def suggestion(name: Hashable, known: Iterable[Hashable]) -> str:
    """' Did you mean ...?' for a likely misspelling, else nothing."""
    by_folded = {str(label).casefold(): label for label in known}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""
