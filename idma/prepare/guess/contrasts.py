"""Columns of a few levels, each of which might be compared with one reference level."""

from pathlib import Path

from idma.data.limits import MIN_SUBJECTS
from idma.prepare.guess.columns import Guess
from idma.prepare.guess.contents import read_table
from idma.prepare.samples.coding import BASE_WORDS, NO_ANSWER
from idma.prepare.samples.visits import one_spelling
from idma.read.ids import fold

_MOST_LEVELS, _MOST_COLUMNS = 8, 3
_REFERENCES = (*BASE_WORDS, "never", "no", "non", "placebo", "unexposed", "untreated", "reference")


def guess_contrasts(samples: Path, guess: Guess) -> dict[str, list[str]]:
    """The levels of the exposure, or else of the likeliest columns. The reference comes first.

    It is a word such as `never`, or else the commonest level.
    """
    frame, found = read_table(samples), {}
    for name in [guess.columns["exposure"]] if guess.columns["exposure"] else guess.words:
        if (
            name in frame.names
            and not (column := frame.at(frame.names.index(name))).holds_numbers()
        ):
            counts = one_spelling(column.text()).value_counts()
            levels = [level for level in counts.index if not NO_ANSWER.fullmatch(fold(level))]
            if 2 < len(levels) <= _MOST_LEVELS and counts[levels].iloc[2] >= MIN_SUBJECTS:
                found[name] = sorted(levels, key=lambda level: not _is_reference(level))
    likeliest = [name for name in found if _is_reference(found[name][0])] or list(found)
    return {name: found[name] for name in likeliest[:_MOST_COLUMNS]}


def _is_reference(level: str) -> bool:
    return fold(level).replace("-", " ").replace("_", " ").partition(" ")[0] in _REFERENCES
