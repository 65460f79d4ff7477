"""The files that name hypotheses: lists of sites or genes, scores, and another study's findings."""

from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.read.annotation import read_site_list
from idma.read.bed import bed_header
from idma.read.cells import NUMBER
from idma.read.formats.sheet import Reading
from idma.read.formats.streams import chunks
from idma.read.ids import is_among, mostly_probes, name_key, site_keys
from idma.read.matrix.loci import locus_columns
from idma.read.matrix.orientation import SITE_NAMES
from idma.read.table import Column, Frame, find_header, first_named, open_sheet, read_frame
from idma.text.notes import examples

_ID_NAMES = ["mediator", *SITE_NAMES, "cpgmarker", "gene", "genes", "symbol", "genesymbol", "score"]
_WEIGHT_NAMES = [
    "weight",
    "weights",
    "coefficient",
    "coefficienttraining",
    "coef",
    "beta",
    "estimate",
    "effect",
]
_FINDINGS = ["mediator", "alpha", "beta", "q_value"]


def name_of(path: str) -> str:
    """The file's name, without its suffixes."""
    return Path(Path(path).name.removesuffix(".gz")).stem


def read_names(path: str, reading: Reading, keys: pd.Series) -> pd.DataFrame:
    """The column `name`, as written. A mediators.tsv gives its alpha, beta and q_value too."""
    sheet = open_sheet(path, reading, _ID_NAMES)
    header = find_header(sheet, _ID_NAMES)
    if set(_FINDINGS) <= set(header.cells):
        columns = [header.cells.index(name) for name in _FINDINGS]
        frame = read_frame(sheet, header, columns)
        numbers = {n: _numbers(frame.column(n, "hypotheses.sites")) for n in _FINDINGS[1:]}
        names = frame.cells[columns[0]].str.replace(r"^'(?=[-=+@])", "", regex=True)
        return pd.DataFrame({"name": names} | numbers)
    has_ids = first_named(header.cells, _ID_NAMES) is not None
    if bed_header(sheet) or (locus_columns(header.cells) and not has_ids):
        return pd.DataFrame({"name": read_site_list(path, reading, keys)})
    if len(sheet.head) == 1:
        return pd.DataFrame({"name": list(filter(None, header.cells))}, dtype="str")
    return pd.DataFrame({"name": _with_ids(path, reading, keys)[1].dropna()})


def read_sets(path: str, reading: Reading, keys: pd.Series) -> dict[str, pd.Series]:
    """One list, or each line of a GMT file: a name, a description, and then the members."""
    if ".gmt" not in map(str.lower, Path(path).suffixes):
        return {name_of(path): read_names(path, reading, keys)["name"]}
    content = b"".join(chunks(Path(path), 2**20))
    sets = {}
    for number, line in enumerate(content.decode(reading.encoding, "replace").splitlines(), 1):
        name, *cells = (cell.strip('\ufeff" ') for cell in line.split("\t"))
        members = list(filter(None, cells[1:]))
        if name in sets or (name and not members):
            fault = "names a set again" if name in sets else "has no members"
            raise InputError(
                f"{path}, line {number}, {fault}: {name[:60]!r}. Each line needs a name of its "
                "own, a description and then the genes or sites, with tabs between."
            )
        if name:
            sets[name] = pd.Series(members, dtype="str")
    if not sets:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    return sets


def read_score(path: str, reading: Reading, keys: pd.Series) -> pd.Series:
    """Each site's weight, by its name. An intercept moves no effect, and is left out."""
    frame, names = _with_ids(path, reading, keys)
    numeric = [c for c in frame.cells if c != names.name and frame.at(c).holds_numbers()]
    named = first_named([frame.names[column] for column in numeric], _WEIGHT_NAMES)
    if named is None and len(numeric) != 1:
        found = examples([frame.names[column] for column in numeric]) or "no column"
        raise InputError(
            f"{path} must have one column of weights, and has numbers in {found}. Name the "
            "right one `weight`."
        )
    weights = _numbers(frame.at(numeric[named or 0])).set_axis(names.array)
    weights = weights[weights.index.notna() & ~weights.index.str.contains("(?i)intercept")]
    for name in weights.index[weights.isna() | weights.index.duplicated()]:
        raise InputError(f"{path} must give {name!r} one weight, and gives it none or several.")
    return weights[weights != 0]


def _with_ids(path: str, reading: Reading, keys: pd.Series) -> tuple[Frame, pd.Series]:
    """The table, with its first line among the rows if that is no header, and its column of ids."""
    sheet = open_sheet(path, reading, _ID_NAMES)
    header = find_header(sheet, _ID_NAMES)
    frame = read_frame(sheet, header)
    known = [is_among(site_keys(cells), keys).sum() for _, cells in frame.cells.items()]
    column = known.index(max(known)) if max(known) else first_named(frame.names, _ID_NAMES) or 0
    first, others = frame.names[column], frame.names[:column] + frame.names[column + 1 :]
    is_header = (
        name_key(first) in _ID_NAMES
        or (any(others) and not any(map(NUMBER.fullmatch, others)))
        or mostly_probes(frame.cells[column].tolist())
    )
    if not is_header or mostly_probes([first]) or is_among(site_keys(pd.Series([first])), keys)[0]:
        line = pd.DataFrame([frame.names], [header.line], frame.cells.columns, "str")
        frame = Frame(sheet, frame.names, pd.concat([line, frame.cells]))
    return frame, frame.cells[column].mask(frame.cells[column] == "")


def _numbers(column: Column) -> pd.Series:
    values = column.values()
    if not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"{column.sheet.path}: column {column.name!r} must hold numbers.")
    return values
