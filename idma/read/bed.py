"""BED files, whose rows are intervals that count from 0 and leave out their end."""

import re

import numpy as np
import pandas as pd

from idma.read.formats.sheet import Row, Sheet
from idma.read.matrix.loci import counts_from_zero, locus_columns, to_positions
from idma.read.table import find_header, first_named

_COLUMNS = ["chrom", "chromStart", "chromEnd", "name"]
_ROW = re.compile(r"(chr\w+|\d\d?|[XY]|MT)\t\d+\t\d+")
_PLACE = r"^(?:chr)?(.+?)\.(\d+)(?:\.|$)"  # in a site's key


def bed_header(sheet: Sheet) -> Row | None:
    """The header of a BED file, made up if it has none."""
    rows = [r for r in sheet.head if not r.cells[0].startswith(("track", "browser", "#"))]
    names = [cell for row in sheet.head[:1] for cell in row.cells]
    if rows and _ROW.fullmatch("\t".join(rows[0].cells[:3])) and not locus_columns(names):
        return Row(rows[0].line - 1, (_COLUMNS + [""] * 20)[: len(rows[0].cells)])
    header = find_header(sheet, _COLUMNS[:3])
    is_bed = interval_columns(header) and counts_from_zero(sheet.path, header.cells)
    return header if is_bed else None


def interval_columns(header: Row) -> list[int]:
    locus, end = locus_columns(header.cells), first_named(header.cells, ["chromend", "end", "stop"])
    return [*locus, end] if locus and end is not None else []


def covering(intervals: pd.DataFrame, keys: pd.Series) -> pd.Series:
    """The line of an interval that holds the site, indexed by the keys of those that have one."""
    chromosome, start, end = (cells for _, cells in intervals.items())
    start, end = to_positions(start), to_positions(end)
    # An interval of no width is a position as Bismark writes it, which counts from 1.
    spans = pd.DataFrame({"first": np.minimum(start + 1, end), "last": end}).dropna()
    by_chromosome = spans.sort_values(["first", "last"]).groupby(
        chromosome.str.lower().str.removeprefix("chr")
    )
    sites, found = keys.str.extract(_PLACE).set_axis(keys), [pd.Series([], dtype=int)]
    for name, rows in by_chromosome:
        places = sites[1][sites[0] == name].astype(int)
        rows = rows[rows["last"] == rows["last"].cummax()]  # The others lie inside these.
        before = np.searchsorted(rows["first"], places, side="right") - 1
        is_inside = (before >= 0) & (places <= rows["last"].to_numpy()[before])
        found.append(pd.Series(rows.index[before], places.index)[is_inside])
    return pd.concat(found)
