"""Which of a folder's files are the matrix and the sample table."""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from idma.errors import InputError
from idma.prepare.guess.columns import linked_tables, roles, sample_column
from idma.prepare.guess.contents import MOST_TABLE_BYTES, Contents, Likeness, read_contents
from idma.read.formats.sheet import Reading
from idma.read.matrix.joining import holds_p_values
from idma.read.matrix.keys import visit_keys
from idma.read.matrix.stored import Matrix
from idma.read.samples import SampleTable, read_samples
from idma.read.table import SUFFIXES, Frame
from idma.store.imported import import_matrices
from idma.text.notes import examples

_CELLS = 200_000
_ASK = "Name the right files with --methylation and --samples."


@dataclass(frozen=True)
class _Pairing:
    """A sample table, and the files most like a matrix among those that have its samples."""

    table: Path
    columns: dict[str, str | None]
    matrices: dict[Path, set[str]]
    merit: tuple


def find_files(folder: Path) -> tuple[list[Path], Path]:
    """The matrix files and the sample table. Where two files fit one part, an error that asks."""
    contents, unread = _read_all(data_files(folder))
    pairings = [pairing for table in contents if (pairing := _pair(table, contents))]
    if not pairings:
        reasons = "".join(f"\n- {reason}" for reason in unread[:3])
        raise InputError(
            f"Found no matrix and sample table with the same sample ids in {folder.resolve()}. "
            f"{_ASK}{' Some files could not be read:' if unread else ''}{reasons}"
        )
    best = max(pairings, key=lambda pairing: pairing.merit)
    rivals = [pairing.table for pairing in pairings if pairing.merit == best.merit]
    if len({table.stem for table in rivals}) > 1:  # One name in two formats is one table.
        names = examples((table.name for table in rivals), 8)
        raise InputError(f"Which is the sample table? Each of {names} fits. {_ASK}")
    return _without_rivals(best), best.table


def data_files(folder: Path) -> list[Path]:
    """IDAT files are among them, as their reader says what to do with them."""
    files = [file for file in folder.iterdir() if file.is_file() and file.name[0] not in ".~"]
    return sorted(f for f in files if {*SUFFIXES, ".idat"} & {s.lower() for s in f.suffixes})


def tables_among(files: list[Path]) -> list[Frame]:
    contents, _ = _read_all([file for file in files if file.stat().st_size < MOST_TABLE_BYTES])
    return [c.frame for c in contents if c.frame and c.likeness < Likeness.METHYLATION]


@contextlib.contextmanager
def first_sites(
    files: list[Path], samples: Path, columns: dict
) -> Iterator[tuple[list[Matrix], SampleTable]]:
    """The beginning of the matrix, read as a run would read it."""
    reading, pair = Reading(), [columns["subject"], columns["visit"]]
    table = read_samples(samples, columns["sample"], reading, keys=pair if all(pair) else [])
    paths, ids, keys = [str(file) for file in files], list(table.ids), visit_keys(table, columns)
    with tempfile.TemporaryDirectory() as scratch:
        yield import_matrices(paths, Path(scratch), ids, reading, None, _CELLS, keys), table


def _read_all(files: list[Path]) -> tuple[list[Contents], list[str]]:
    """The contents of the files that can be read, and why the others cannot."""
    contents, unread = [], []
    for file in files:
        try:
            contents.append(read_contents(file))
        except InputError as error:
            unread.append(str(error))
    return contents, unread


def _pair(table: Contents, contents: list[Contents]) -> _Pairing | None:
    if table.frame is None:
        return None
    candidates = [other for other in contents if _could_be_its_matrix(other, table)]
    for likeness in sorted({c.likeness for c in candidates}, reverse=True):
        level = [c for c in candidates if c.likeness == likeness]
        try:
            name, matched = sample_column(table.frame, set().union(*(c.labels for c in level)))
        except InputError:
            return None
        if len(matched) > 1:
            columns = {"sample": name} | roles(table.frame, name)
            others = [
                c.frame for c in contents if c.frame and c.likeness < likeness and c is not table
            ]
            has_subjects = columns["subject"] or linked_tables(table.frame, name, others)
            matrices = {c.path: c.labels & matched for c in level if c.labels & matched}
            is_apart = table.path not in matrices
            merit = likeness, bool(has_subjects), bool(columns["visit"]), is_apart
            return _Pairing(table.path, columns, matrices, (*merit, bool(columns["subject"])))
    return None


def _could_be_its_matrix(file: Contents, table: Contents) -> bool:
    if file.likeness == Likeness.METHYLATION:  # One file may be both, as a series matrix is.
        return True
    own, other = ((c.likeness, c.path.stat().st_size) for c in (file, table))
    return file.likeness > Likeness.NONE and own > other


def _without_rivals(pairing: _Pairing) -> list[Path]:
    """Files may share samples only if one holds p-values, or each holds other sites."""
    sites: dict[Path, set[str]] = {}
    p_values = []
    for file in _sharing(pairing.matrices):
        sites[file] = {"unread"}
        beginning = first_sites([file], pairing.table, pairing.columns)
        with contextlib.suppress(InputError), beginning as (found, _):
            sites[file] = set(found[0].sites) - {""}
            if holds_p_values(found[0]):
                p_values.append(file)
    kept = {file: ids for file, ids in pairing.matrices.items() if file not in p_values}
    rivals = _sharing(kept or pairing.matrices)
    # Only the first sites were seen, so the names too must be those of parts, as of chromosomes.
    forms = {re.sub(r"\d+|(X|Y|MT?)(?![A-Za-z])", "", file.name) for file in rivals}
    if len(forms) > 1 or _sharing({file: sites[file] for file in rivals}):
        names = examples((file.name for file in rivals), 8)
        raise InputError(f"Which is the matrix? Each of {names} fits {pairing.table.name}. {_ASK}")
    return list(kept or pairing.matrices)


def _sharing(ids: dict[Path, set[str]]) -> list[Path]:
    counts = Counter(name for names in ids.values() for name in names)
    return [file for file, names in ids.items() if any(counts[name] > 1 for name in names)]
