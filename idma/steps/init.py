"""Write a first config from the user's files."""

import json
import re
import shlex
import tempfile
import textwrap
from pathlib import Path

from idma.errors import InputError
from idma.prepare.guess import Guess, find_files, guess_columns
from idma.prepare.sites.arrays import Arrays
from idma.prepare.sites.values import DESCRIPTIONS
from idma.read.formats.sheet import Reading
from idma.store.atomic import atomic
from idma.store.imported import import_matrices

_REQUIRED = ("subject", "exposure", "outcome")
_REMARKS = {
    "sample": "the ids that the matrix uses",
    "subject": "the person",
    "visit": "a number, code or date; leave it empty for a single visit",
    "exposure": "zero means unexposed",
    "outcome": "a number, or one of two words",
}


def find(folder: Path) -> tuple[list[Path], Path]:
    """The matrix files and the sample table in a folder."""
    return find_files(folder)


def run(methylation: list[Path], samples: Path, output: Path) -> str:
    """Returns what to do next. The exposure and the outcome are the user's to choose."""
    if output.exists():
        raise InputError(f"{output} exists already. Remove it, or name another with --output.")
    guess = guess_columns(methylation, samples)
    files = ", ".join(_quoted(str(path)) for path in methylation)
    lines = [
        "# Relative paths start at the folder in which idma is run.",
        f"methylation: {files if len(methylation) == 1 else f'[{files}]'}",
        f"samples: {_quoted(str(samples))}",
        "",
        *_comment(f"Columns of numbers: {_listed(guess.numbers)}"),
        *_comment(f"Columns of words: {_listed(guess.words)}"),
        "columns:",
        *(_column(role, name) for role, name in guess.columns.items() if name or role != "sample"),
        "  covariates: []  # such as [age, sex]",
        "",
        *_comment(_values(methylation, guess)),
        "values: auto  # or beta, m, intensity, as_is",
        "",
        "# exposure: {unexposed: [never]}  # needed if the exposure is a word",
        "# outcome: {transform: log}  # for a skewed outcome",
        "# annotation: manifest.csv  # adds genes and positions, and drops sites on X and Y",
        "results: results",
    ]
    with atomic(output) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")
    blank = [role for role in _REQUIRED if not guess.columns[role]]
    task = f"Fill in {', '.join(blank)}" if blank else "Add any covariates"
    return (
        f"Wrote {output}. {task}, and look over the guessed columns. "
        f"Then run: idma check {shlex.quote(str(output))}"
    )


def _column(role: str, name: str | None) -> str:
    lead = "FILL IN: " if not name and role in _REQUIRED else ""
    return f"  {role}: {_quoted(name) if name else ''}  # {lead}{_REMARKS[role]}"


def _values(methylation: list[Path], guess: Guess) -> str:
    """What the matrix seems to hold, or what stands in the way of reading it."""
    reading, paths = Reading(), [str(path) for path in methylation]
    try:
        with tempfile.TemporaryDirectory() as scratch:
            found = import_matrices(paths, Path(scratch), list(guess.ids), reading, None, 200_000)
            kind = Arrays(found[:1], "auto", reading.notes).kinds[0]
    except InputError as error:
        return f"To be settled: {error}"
    count = sum(bool(sample) for matrix in found for sample in matrix.samples)
    return f"The matrix holds {DESCRIPTIONS[kind]}, for {count} of the {len(guess.ids)} samples."


def _quoted(text: str) -> str:
    """As YAML that every reader takes for this very text."""
    is_plain = re.fullmatch(r"(?!\d)[\w/][\w./-]*", text) and not re.fullmatch(
        r"(?i)y|n|yes|no|on|off|true|false|null", text
    )
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _listed(names: list[str]) -> str:
    return ", ".join(map(_quoted, names[:40])) + (", ..." if names[40:] else "") or "none"


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 96, break_on_hyphens=False)]
