"""Tables with a column for each visit, such as `gds_bl` and `gds_m12`."""

import re
from collections.abc import Callable, Sequence

from idma.errors import InputError
from idma.read.ids import fold
from idma.text.labels import natural_key
from idma.text.notes import examples

# Ways to write one word of a visit's name.
_SAME = {"bl": "baseline", "base": "baseline", "sc": "screening", "scr": "screening"}
_SAME |= {"month": "m", "mo": "m", "week": "w", "wk": "w", "day": "d", "year": "y", "yr": "y"}
_SAME |= {"visit": "v", "wave": "w", "time": "t", "followup": "fu"}


def visit_columns(
    names: Sequence[str], variable: str, visits: Sequence[str], marks: dict[str, str], where: object
) -> dict[str, str]:
    """For each visit, the column that holds the variable. Empty if the table is not wide.

    `marks` say how a visit is written in the columns' names, where that is not as in `visits`.
    """
    rests = _rests(names, variable)
    found = _paired(rests, visits, marks)
    unused = [name for name in rests if name not in found.values() and _is_visit(rests[name])]
    lacking = [visit for visit in visits if visit not in found]
    # Visits 1, 2, 3 beside x_0, x_1, x_2 would pair up in part, and wrongly.
    if lacking and len(unused) > (not found) and not (marks and found):
        raise InputError(
            f"{where} is wide, with the columns {examples([*found.values(), *unused], 6)}, but "
            f"none of them is named for visit {examples(lacking)}. Say under `visits.wide` how the "
            "names write each visit, or give the table one row per visit."
        )
    return found


def variable_of(names: Sequence[str], column: str, visits: Sequence[str]) -> str | None:
    """`gds` for `gds_bl`, if other visits have such a column too."""
    cuts = [part for n in range(1, len(column)) for part in (column[:n], column[n:])]
    fitting = []
    for variable in {cut.strip("_.- ") for cut in cuts} - {""}:
        found = set(_paired(_rests(names, variable), visits, {}).values())
        if column in found and len(found) > 1:
            fitting.append((-len(found), len(variable), variable))
    return min(fitting)[2] if fitting else None


def _rests(names: Sequence[str], variable: str) -> dict[str, str]:
    """What each column's name has after the variable's, or before it."""
    stem, rests = fold(variable), {}
    for name, folded in zip(names, map(fold, names), strict=True):
        if folded.startswith(stem):
            rests[name] = folded.removeprefix(stem)
        elif folded.endswith(stem):
            rests[name] = folded.removesuffix(stem)
    return rests


def _paired(rests: dict[str, str], visits: Sequence[str], marks: dict[str, str]) -> dict[str, str]:
    """By the same words, or else by the number, where only one side has a word beside it."""
    given = {_key(visit): mark for visit, mark in marks.items()}
    wanted = {visit: _key(given.get(_key(visit), visit)) for visit in visits}
    offered = {name: _key(rest) for name, rest in rests.items()}
    ways: list[Callable[[tuple, tuple], bool]] = [
        lambda own, other: own == other,
        lambda own, other: own[1] == other[1] != () and _is_counted(own[0], other[0]),
    ]
    best: dict[str, str] = {}
    for fits in ways:
        options = {v: [n for n in offered if fits(key, offered[n])] for v, key in wanted.items()}
        found = {visit: names[0] for visit, names in options.items() if len(names) == 1}
        best = found | best
    return best


def _key(label: str) -> tuple[tuple[str, ...], tuple[float, ...]]:
    words = [_SAME.get(w.removesuffix("s"), w) for w in re.findall(r"[^\W\d_]+", fold(label))]
    numbers = re.findall(r"(?:(?<![^\s_])-)?\d+(?:\.\d+)?", label)
    return tuple(words), tuple(map(float, numbers))


def _is_counted(own: tuple[str, ...], other: tuple[str, ...]) -> bool:
    words = own + other
    return len(words) == 1 and (len(words[0]) == 1 or words[0] == "fu")


def _is_visit(rest: str) -> bool:
    words, numbers = _key(rest)
    if numbers:
        return not words or _is_counted(words, ())
    opens = natural_key("".join(words))[0] <= natural_key("baseline")[0]
    return opens or words in (("post",), ("fu",))
