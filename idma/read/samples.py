"""The sample table: a plain table, an Illumina sample sheet or a GEO series matrix's header."""

import contextlib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from idma.data.limits import check_limit
from idma.errors import InputError
from idma.read.formats.delimited import Delimited
from idma.read.formats.sheet import Reading
from idma.read.ids import name_key
from idma.read.imputations import unstacked
from idma.read.table import UNNAMED, Column, Frame, find_header, first_named, open_sheet, read_frame

_BARCODES = ["sentrixid", "sentrixbarcodea", "sentrixbarcode"]
_POSITIONS = ["sentrixposition", "sentrixpositiona"]
SAMPLE_NAMES = ["sample", "sampleid", "samplename", "barcodes", "basename"]
_NOT_THE_MATRIX = "Is this the matrix? `samples` has one row per array."


@dataclass(frozen=True)
class SampleTable:
    frame: Frame
    ids: pd.Series  # indexed by line
    without_ids: pd.DataFrame | None = None  # the cells of the rows that name no array


def read_samples(
    path: str | Path,
    id_column: str | None,
    reading: Reading,
    wanted: Collection[str] = (),
    keys: Sequence[str] = (),
) -> SampleTable:
    """`wanted` are other names that the header is expected to hold.

    `keys` are the columns of subject and visit, which give the ids where the table has none.
    """
    frame = read_sample_frame(path, reading, [*wanted, id_column or "", *_BARCODES, *SAMPLE_NAMES])
    if id_column and keys:
        frame = _row_per_visit(frame, id_column, keys[1])
    check_limit("samples", len(frame.cells), path, _NOT_THE_MATRIX)
    ids = sample_ids(frame, id_column)
    if id_column is None and keys and not ids.dropna().is_unique:
        with contextlib.suppress(InputError):
            subject, visit = (frame.column(name, "columns").text() for name in keys)
            ids = joined if (joined := subject + "_" + visit).dropna().is_unique else ids
    unnamed = ids.index[ids.isna()]
    reading.notes.exclude("row", [f"{Path(path).name}:{n:.0f}" for n in unnamed], "no sample id")
    ids = ids.dropna()
    remedy = "Give each array one row, and name the column of ids in `columns.sample`."
    frame.sheet.refuse_repeats(ids, "sample id", remedy)
    return SampleTable(
        replace(frame, cells=frame.cells.loc[ids.index]), ids, frame.cells.loc[unnamed]
    )


def read_sample_frame(
    path: str | Path, reading: Reading, wanted: Collection[str] = (), limited: bool = True
) -> Frame:
    """`limited` holds it to the limit on samples; a phenotype table may have more rows."""
    sheet = open_sheet(path, reading, wanted)
    if isinstance(sheet, Delimited) and sheet.geo_lines:
        return _geo_frame(sheet)
    if limited:  # The count is a rough one, but spares reading a huge file.
        check_limit("samples", sheet.count_rows() // 2, path, _NOT_THE_MATRIX)
    return unstacked(read_frame(sheet, find_header(sheet, wanted)))


def sample_ids(frame: Frame, id_column: str | None) -> pd.Series:
    barcode, position = first_named(frame.names, _BARCODES), first_named(frame.names, _POSITIONS)
    if (
        barcode is not None
        and position is not None
        and name_key(id_column or "") in ("", *_BARCODES)
    ):
        barcodes = array_ids(frame.at(barcode)).str.replace(r"[.,]0$", "", regex=True)
        return barcodes + "_" + frame.at(position).text()
    if id_column is not None:
        return array_ids(frame.column(id_column, "columns.sample"))
    named = first_named(frame.names, SAMPLE_NAMES)
    unnamed = [c for c, name in enumerate(frame.names) if UNNAMED.fullmatch(name)]
    worded = [c for c in unnamed if not frame.cells[c].str.fullmatch(r"\d*").all()]
    filled = [c for c in frame.cells if (frame.cells[c] != "").any()]
    return array_ids(frame.at([*worded, *([] if named is None else [named]), *filled][0]))


def _row_per_visit(frame: Frame, id_column: str, visit: str) -> Frame:
    """A table with `array_bl` and `array_m12` gets the columns `array` and `visit`.

    The rows made from line 3 are numbered 3.000, 3.001 and so on.
    """
    form = re.compile(rf"(?i){re.escape(id_column)}(?:[_. -]+|(?=\d))(.+)")
    visits = {c: found[1] for c, name in enumerate(frame.names) if (found := form.fullmatch(name))}
    if len(visits) < 2 or frame.has(id_column) or frame.has(visit):
        return frame
    width, parts = len(frame.names), []
    for number, (column, label) in enumerate(visits.items()):
        part = frame.cells[frame.at(column).text().notna()].copy()
        part[width], part[width + 1] = part[column], label
        parts.append(part.set_axis(part.index + number / 1000))
    cells = pd.concat(parts).sort_index()
    return replace(frame, names=[*frame.names, id_column, visit], cells=cells)


def array_ids(column: Column) -> pd.Series:
    if name_key(column.name) != "basename":
        return column.labels()
    # minfi's is a path that ends in the id, or R's empty vector where it found no file.
    paths = replace(column, codes=["character(0)"]).text()
    return paths.str.replace(r"^.*[/\\]", "", regex=True)


def _geo_frame(sheet: Delimited) -> Frame:
    """One row per sample. Each `key: value` goes to its key, in whichever line it stands."""
    columns: dict[str, dict[int, str]] = {"geo_accession": {}}
    traits: dict[str, dict[int, str]] = {}
    spellings: dict[str, str] = {}
    seen: Counter[str] = Counter()
    for label, *cells in sheet.geo_rows():
        field = label[len("!Sample_") :].lower()
        name = f"{field}.{seen[field]}" if seen[field] else field  # as GEOquery names repeats
        seen[field] += 1
        for sample, cell in enumerate(cells, 1):
            key, colon, value = map(str.strip, cell.partition(":"))
            if not name.startswith("characteristics"):
                columns.setdefault(name, {}).setdefault(sample, cell)
            elif colon:
                values = traits.setdefault(spellings.setdefault(key.casefold(), key), {})
                values[sample] = f"{values[sample]}; {value}" if sample in values else value
    if not columns["geo_accession"]:
        raise InputError(f"{sheet.path} has no !Sample_geo_accession line. Download it again.")
    table = pd.DataFrame(columns | traits, dtype="str").fillna("")
    return Frame(sheet, list(table), table.set_axis(range(table.shape[1]), axis=1))
