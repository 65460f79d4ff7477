"""Tables keyed by site: manifests and other annotation, lists of sites, and cell references."""

from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.read.bed import bed_header, covering, interval_columns
from idma.read.formats.sheet import Reading, Row, Sheet
from idma.read.ids import is_among, mostly_probes, name_key, site_keys
from idma.read.matrix.loci import are_loci, locus_columns, to_positions
from idma.read.matrix.orientation import NOT_SITES, SITE_NAMES, Ids, locus_ids
from idma.read.table import UNNAMED, find_header, first_named, open_sheet, read_frame
from idma.text.notes import examples

_FIELDS = {
    "gene": "ucscrefgenename gene genes genename genenames genesymbol symbol genesuniq genehgnc",
    "chromosome": "chr chromosome chrom cpgchrm seqnames chrhg38",
    "position": "mapinfo position pos cpgcoordinate cpgbeg start starthg38 chromstart",
    "island": "relationtoucsccpgisland relationtoisland island",
    "name": "biochemical metabolite label description name",
}
_WANTED = [*SITE_NAMES, *" ".join(_FIELDS.values()).split()]
_FROM_ZERO = ("cpgbeg", "starthg38", "chromstart")  # These count from 0, as a BED file does.
_MASK_FLAGS = ["maskgeneral", "mgeneral"]
_SMALL_TABLE = 20  # Other columns are carried along only from a table no wider than this.


def read_annotation(path: str | Path, reading: Reading, keys: pd.Series) -> pd.DataFrame:
    """Those of gene, chromosome, position, island and name that it has, indexed by site key.

    `keys` are the study's site keys, by which the column of ids is recognised.
    """
    sheet = open_sheet(path, reading, _WANTED)
    bed = bed_header(sheet)
    header = bed or find_header(sheet, _WANTED)
    ids = _site_ids(sheet, header, keys)
    names = [name if [column] != ids.columns else "" for column, name in enumerate(header.cells)]
    found = {field: first_named(names, usual.split()) for field, usual in _FIELDS.items()}
    fields = {field: column for field, column in found.items() if column is not None}
    if first_named(header.cells, ["ilmnid", "addressaid", "addressa"]) is not None:
        fields.pop("name", None)  # A manifest's Name is the id again.
    elif len(names) <= _SMALL_TABLE:
        rest = [c for c, name in enumerate(names) if not UNNAMED.fullmatch(name)]
        rest = sorted(set(rest) - set(fields.values()), key=lambda column: names[column])
        fields |= {f"annotation_{names[column]}": column for column in rest}
    intervals = interval_columns(bed) if bed and ids.join else []
    columns = dict.fromkeys([*ids.columns, *intervals, *fields.values()])
    frame = read_frame(sheet, header, list(columns))
    table = pd.DataFrame({f: frame.at(c).text() for f, c in fields.items()}, frame.cells.index)
    if intervals:  # The sites' own ids give their places.
        lines = covering(frame.cells[intervals], keys)
        return tidy(table.drop(columns="position")).loc[lines].set_axis(lines.index)
    table = tidy(table).set_axis(pd.Index(site_keys(ids.of(frame.cells))))
    if "position" in fields and (bed or name_key(names[fields["position"]]) in _FROM_ZERO):
        table["position"] += 1
    return _one_row_each(table)


def read_site_list(path: str | Path, reading: Reading, keys: pd.Series) -> pd.Series:
    """The keys of the sites in a list, with or without a header and further columns."""
    sheet = open_sheet(path, reading, SITE_NAMES)
    rows = sheet.head
    bed = bed_header(sheet)
    header = bed or find_header(sheet, SITE_NAMES)
    if bed and _site_ids(sheet, bed, keys).join:
        columns = interval_columns(bed)
        lines = covering(read_frame(sheet, bed, columns).cells[columns], keys)
        return pd.Series(lines.index, dtype="str")
    if (flag := first_named(header.cells, _MASK_FLAGS)) is not None:
        # The Zhou laboratory's masks list many more probes than they advise to drop.
        column = _id_column(sheet, header, keys)
        table = read_frame(sheet, header, [column, flag]).cells
        return site_keys(table[column][table[flag].str.lower().isin(["true", "t", "1", "yes"])])
    if sheet.columnar or locus_columns(header.cells):
        ids = _site_ids(sheet, header, keys)
        return site_keys(ids.of(read_frame(sheet, header, ids.columns).cells))
    if len(rows) <= 2 and mostly_probes(rows[-1].cells):  # One line of ids
        return site_keys(pd.Series([cell for row in rows for cell in row.cells], dtype="str"))
    # The first row may be a site and not a header. A header is harmless: it matches no site.
    column = _id_column(sheet, Row(0, header.cells), keys)
    body = [row.cells for row in sheet.body(header)]
    if sum(map(mostly_probes, zip_longest(*body, fillvalue=""))) > 1:
        reading.notes.warn(
            f"{sheet.path.name} has several columns of sites, and only column {column + 1} was "
            "read. If the others are lists too, put them all in one column."
        )
    cells = [row.cells[column] for row in sheet.rows() if column < len(row.cells)]
    return site_keys(pd.Series(cells, dtype="str"))


def read_reference(path: str | Path, reading: Reading, keys: pd.Series) -> pd.DataFrame:
    """Beta values of sites, indexed by key, by cell types, sorted by name."""
    sheet = open_sheet(path, reading, matrix=True)
    header = find_header(sheet)
    if mostly_probes(header.cells):
        raise InputError(f"{path} has sites in columns. Turn it, so that they are in rows.")
    id_column = _id_column(sheet, header, keys)
    frame = read_frame(sheet, header)
    others = {*_WANTED, "index"}
    types = {}
    for column, name in enumerate(header.cells):
        if column != id_column and not UNNAMED.fullmatch(name) and name_key(name) not in others:
            types[name] = frame.column(name, "cell_reference", reading.missing).values()
    table = pd.DataFrame(types, frame.cells.index).select_dtypes("number")
    table = table[~frame.cells[id_column].str.fullmatch(NOT_SITES)]
    table = table.groupby(site_keys(frame.cells[id_column])).mean().dropna(axis=1, how="all")
    table = table.dropna()[sorted(table, key=str.casefold)]
    if table.shape[1] < 2 or table.empty:
        raise InputError(
            f"{path} needs a column of beta values for each of two or more cell types."
        )
    table /= 100 if table.max().min() > 20 else 1
    for name in table.columns[((table < 0) | (table > 1)).any()][:1]:
        raise InputError(
            f"{path}: column {name!r} has values outside 0 to 1. Give beta values only, with "
            "one column for each cell type."
        )
    return table


def _site_ids(sheet: Sheet, header: Row, keys: pd.Series) -> Ids:
    """Chromosome and position where the study's sites are so named, unless a column has both."""
    column, locus = _id_column(sheet, header, keys), locus_columns(header.cells)
    cells = [row.cells[column] for row in sheet.body(header) if column < len(row.cells)]
    if locus and not are_loci(cells) and keys[:500].str.match(r"(chr\w+|\w\w?)\.\d+$").any():
        return locus_ids(sheet, header.cells, locus)
    return Ids([column])


def _id_column(sheet: Sheet, header: Row, keys: pd.Series) -> int:
    """The column that holds probe ids, or else the most of the study's sites."""
    body = sheet.body(header)
    if not body:
        raise InputError(f"{sheet.path} has a header but no rows. Check that it is complete.")
    columns = [
        [row.cells[column] if column < len(row.cells) else "" for row in body]
        for column in range(min(len(header.cells), 100))
    ]
    found = [column for column, cells in enumerate(columns) if mostly_probes(cells)]
    if not found:
        cells = site_keys(pd.Series([cell for column in columns for cell in column], dtype="str"))
        shown = (
            cells.where(is_among(cells, keys)).groupby(np.arange(len(cells)) // len(body)).nunique()
        )
        found = list(shown.index[shown == shown.max()])
    return found[first_named([header.cells[column] for column in found], SITE_NAMES) or 0]


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    if "gene" in table:
        genes = table["gene"].astype("str")
        several = genes.str.contains(";", regex=False)
        lists = genes[several].unique().tolist()
        once = {text: ";".join(dict.fromkeys(filter(None, text.split(";")))) for text in lists}
        table["gene"] = genes.mask(several, genes[several].map(once).astype("str"))
    if "chromosome" in table:
        bare = table["chromosome"].str.upper().str.replace(r"^CHR|[.,]0$", "", regex=True)
        table["chromosome"] = bare.replace({"23": "X", "24": "Y"}).mask(bare == "0")
    if "position" in table:
        numbers = to_positions(table["position"].fillna(""))
        table["position"] = numbers.where(numbers.between(1, 2**53)).round().astype("Int64")
    return table


def _one_row_each(table: pd.DataFrame) -> pd.DataFrame:
    """EPIC v2 repeats a site for each replicate probe. The choice does not depend on row order."""
    repeated = table.index.duplicated(keep=False)
    firsts = table[repeated].sort_values(list(table.columns))
    return pd.concat([table[~repeated], firsts[~firsts.index.duplicated()]])


def require_overlap(path: str | Path, listed: pd.Series | pd.Index, keys: pd.Series) -> None:
    if not is_among(keys, listed).any():
        raise InputError(
            f"{path} has none of the matrix's sites. It has {examples(listed) or 'others'}, and "
            f"the matrix has {examples(keys)}. Check that both use the same ids."
        )
