"""Write a first config from the user's files."""

import json
import re
import shlex
import textwrap
from pathlib import Path

from idma.errors import InputError
from idma.prepare.guess.columns import Guess, guess_columns
from idma.prepare.guess.contrasts import guess_contrasts
from idma.prepare.guess.files import (
    data_files,
    find_files,
    first_sites,
    tables_among,
)
from idma.prepare.sites.arrays import Arrays
from idma.prepare.sites.values import DESCRIPTIONS
from idma.read.matrix.joining import holds_p_values
from idma.store.atomic import atomic
from idma.text.notes import Notes, examples

_REQUIRED = ("subject", "exposure", "outcome")
_REMARKS = {
    "sample": "the ids that the matrix uses",
    "subject": "the person",
    "visit": "a number, code or date; leave it empty for a single visit",
    "exposure": "zero means unexposed",
    "outcome": "a number, or one of two words",
    "batch": "the plate or chip; to adjust for it, list it under covariates too",
}


def find(folder: Path) -> tuple[list[Path], Path]:
    """The matrix files and the sample table in a folder."""
    return find_files(folder)


def run(methylation: list[Path], samples: Path, output: Path) -> str:
    """Returns what to do next. The exposure and the outcome are the user's to choose."""
    if output.exists():
        raise InputError(f"{output} exists already. Remove it, or name another with --output.")
    named = {path.resolve() for path in (*methylation, samples)}
    folder = data_files(samples.parent) if samples.is_file() else []
    others = [file for file in folder if file.resolve() not in named]
    guess = guess_columns(methylation, samples, tables_among(others))
    values, finding = _values(methylation, samples, guess)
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
        f"  categorical: [{', '.join(map(_quoted, guess.labels))}]  # numbers that are labels",
        _column("batch", guess.batch),
        "",
        *_phenotypes(guess.needed, ""),
        *_phenotypes(guess.offered, "# "),
        *_comment(finding),
        f"values: {values}  # one of auto, beta, m, intensity, as_is",
        "",
        "# exposure: {unexposed: [never]}  # needed if the exposure is a word",
        "# outcome: {transform: log}  # for a skewed outcome",
        "# annotation: manifest.csv  # adds genes and positions, and drops sites on X and Y",
        "# Detection p-values in a file of their own go under `methylation` too, as a list.",
        "results: results",
        *_contrasts(guess_contrasts(samples, guess)),
    ]
    with atomic(output) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")
    blank = [role for role in _REQUIRED if not guess.columns[role]]
    task = f"Fill in {', '.join(blank)}" if blank else "Add any covariates"
    joined = [entry["file"] for entry in guess.needed]
    unused = [file.name for file in others if str(file) not in joined]
    return (
        f"Wrote {output}. {finding}\n"
        + (f"Not used: {examples(unused, 10)}.\n" if unused else "")
        + f"{task}, and look over the guessed columns. "
        f"Then run: idma check {shlex.quote(str(output))}"
    )


def _column(role: str, name: str | None) -> str:
    lead = "FILL IN: " if not name and role in _REQUIRED else ""
    return f"  {role}: {_quoted(name) if name else ''}  # {lead}{_REMARKS[role]}"


def _contrasts(levels: dict[str, list[str]]) -> list[str]:
    lines = []
    for name, (reference, *others) in levels.items():
        advice = (
            f"If the exposure is {_quoted(name)}, these lines compare each of its levels with "
            f"{_quoted(reference)}, besides all of them together. Check that it is the reference."
        )
        lines += ["", *_comment(advice), f"# exposure: {{unexposed: [{_quoted(reference)}]}}"]
        lines.append("# analyses:")
        lines += [
            f"#   {word}: {{exposure: {{exposed: [{word}]}}}}" for word in map(_quoted, others)
        ]
    return lines


def _phenotypes(entries: list[dict], lead: str) -> list[str]:
    lines = []
    for entry in entries:
        for key, value in entry.items():
            text = f"[{', '.join(map(_quoted, value))}]" if key == "columns" else _quoted(value)
            lines.append(f"{lead}  {'-' if key == 'file' else ' '} {key}: {text}")
    return [f"{lead}phenotypes:", *lines, ""] if lines else []


def _values(methylation: list[Path], samples: Path, guess: Guess) -> tuple[str, str]:
    """The setting for `values`, and what reading the start of the matrix has shown."""
    try:
        with first_sites(methylation, samples, guess.columns) as (found, table):
            arrays = Arrays(
                found[:1], "auto", Notes(), [*guess.numbers, *filter(None, guess.columns.values())]
            )
            arrays.read(slice(None))  # Refuses any value outside the range of its kind.
            are_p_values = holds_p_values(found[0])
    except InputError as error:
        return "auto", f"To be settled: {error}"
    if are_p_values:
        return "auto", (
            "To be settled: nearly all values are close to 0, as detection p-values are. Is this "
            "the matrix?"
        )
    count = sum(bool(sample) for matrix in found for sample in matrix.samples)
    kind = arrays.kinds[0]
    held = f"{DESCRIPTIONS[kind]}, for {count} of the {len(table.ids)} samples"
    if not arrays.are_probes:
        setting = kind if kind == "intensity" else "auto"
        return (
            setting,
            f"The ids are not CpGs, so confirm `values`: the numbers are read as {held}.",
        )
    is_partial = len(found) > 1 or found[0].total_sites > len(found[0].sites)
    return "auto", f"The matrix holds {held}{', going by its first sites' if is_partial else ''}."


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
