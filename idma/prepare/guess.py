"""A first guess at a study's files and columns, for its owner to correct."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.notes import examples
from idma.read.cells import NUMBER
from idma.read.formats.delimited import Delimited
from idma.read.formats.sheet import Reading
from idma.read.ids import loose_key, mostly_probes
from idma.read.matrix.orientation import is_counter
from idma.read.matrix.signals import split_label
from idma.read.samples import read_sample_frame, sample_ids
from idma.read.table import UNNAMED, Frame, find_header, first_named, open_sheet

_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".parquet", ".pq", ".idat"}
_USUAL_NAMES = {
    "subject": "subject subjectid rid ptid participant participantid patient patientid person "
    "personid individual individualid donor donorid pid id",
    "visit": "visit viscode2 viscode visitcode timepoint wave time week weeknum month year day "
    "visitnum visitnumber datedrawn visitdate date",
    "exposure": "exposure",
    "outcome": "outcome",
}
_MOST_TABLE_BYTES = 2**26


@dataclass(frozen=True)
class Guess:
    columns: dict[str, str | None]  # sample, subject, visit, exposure and outcome
    ids: pd.Series
    numbers: list[str]  # the other columns of the sample table, by what they hold
    words: list[str]


def guess_columns(matrices: list[Path], samples: Path) -> Guess:
    frame = read_sample_frame(samples, Reading())
    labels = set().union(*map(_labels, matrices))
    name, ids, matched = _sample_column(frame, labels)
    if not matched:
        raise InputError(
            f"No column of {samples} holds the ids of the samples in {matrices[0]}. Its columns "
            f"are {examples(frame.names, 20)}. Add the ids that the matrix uses."
        )
    free = [other if other != name else "" for other in frame.names]
    columns = {"sample": name}
    for role, usual in _USUAL_NAMES.items():
        found = first_named(free, usual.split())
        columns[role] = None if found is None else free[found]
    numbers: list[str] = []
    words: list[str] = []
    for position, other in enumerate(frame.names):
        if other not in columns.values() and not UNNAMED.fullmatch(other):
            column = frame.at(position)
            if column.text().nunique() > 1:
                (numbers if column.holds_numbers() else words).append(other)
    return Guess(columns, ids, numbers, words)


def find_files(folder: Path) -> tuple[list[Path], Path]:
    """The matrix files and the sample table in a folder: files that share their sample ids."""
    files = [f for f in folder.iterdir() if _SUFFIXES & {suffix.lower() for suffix in f.suffixes}]
    files = sorted(files, key=lambda file: (-file.stat().st_size, file.name))[:30]
    labels, frames = {}, {}
    for file in files:
        with contextlib.suppress(InputError):
            labels[file] = _labels(file)
            if _could_list_samples(file):
                frames[file] = read_sample_frame(file, Reading())
    pairs = [
        (matrices, table)
        for table, frame in frames.items()
        if (matrices := _matrices_for(table, frame, labels))
    ]
    if not pairs:
        for file in files[:1] if not labels else []:
            open_sheet(file, Reading())  # Says why it cannot be read.
        raise InputError(
            f"Found no matrix and sample table with the same sample ids in {folder.resolve()}. "
            "Name them with --methylation and --samples."
        )
    return max(pairs, key=lambda pair: _roles(frames[pair[1]]))


def _roles(frame: Frame) -> int:
    return sum(first_named(frame.names, n.split()) is not None for n in _USUAL_NAMES.values())


def _matrices_for(table: Path, frame: Frame, labels: dict[Path, set[str]]) -> list[Path]:
    """Larger files that hold the table's samples, each file other ones."""
    found, seen = [], set[str]()
    for file, names in labels.items():
        is_geo = file == table and isinstance(frame.sheet, Delimited) and frame.sheet.geo_lines
        if is_geo or file.stat().st_size > table.stat().st_size:
            with contextlib.suppress(InputError):
                matched = _sample_column(frame, names)[2]
                if len(matched) > 1 and not matched & seen:
                    found.append(file)
                    seen |= matched
    return sorted(found)


def _could_list_samples(file: Path) -> bool:
    sheet = open_sheet(file, Reading())
    if isinstance(sheet, Delimited) and sheet.geo_lines:
        return True
    has_probes = mostly_probes([row.cells[0] for row in sheet.head])
    is_small = file.stat().st_size < _MOST_TABLE_BYTES and len(sheet.head[-1].cells) < 1000
    return is_small and not has_probes


def _labels(matrix: Path) -> set[str]:
    """Whatever could be a sample id in a matrix: its top rows, and its first columns."""
    sheet = open_sheet(matrix, Reading())
    header = find_header(sheet)
    top = [row for row in sheet.head if row.line >= header.line][:3]
    worded = [row for row in top[1:] if not any(map(NUMBER.fullmatch, row.cells[:50]))]
    names = (
        [] if mostly_probes(header.cells) else [c for row in [header, *worded] for c in row.cells]
    )
    names += [split_label(name)[0] for name in names]
    down = [[row.cells[c] for row in sheet.body(header) if c < len(row.cells)] for c in range(3)]
    if not any(map(mostly_probes, down)):
        names += [cell for cells in down if not is_counter(cells) for cell in cells]
    return set(map(loose_key, names)) - {""}


def _sample_column(frame: Frame, labels: set[str]) -> tuple[str | None, pd.Series, set[str]]:
    """The column with most of the labels: its name (None for the default), ids and matches."""
    options: dict[str | None, pd.Series] = {None: sample_ids(frame, None)}
    options |= {name: frame.at(c).text() for c, name in enumerate(frame.names) if name}
    matches = {
        name: set(ids.dropna().map(loose_key)) & labels if ids.dropna().is_unique else set()
        for name, ids in options.items()
    }
    # Of equally good columns, a named one is clearer in a config than the default.
    best = max(matches, key=lambda name: (len(matches[name]), name is not None))
    return best, options[best].dropna(), matches[best]
