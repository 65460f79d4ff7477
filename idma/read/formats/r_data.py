"""R's matrices, data frames and vectors of names, from .rds and .RData files."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import CharFlags, RObject, RObjectType

from idma.errors import InputError
from idma.read.formats.columnar import InMemory
from idma.read.formats.labelled import apply_labels
from idma.read.formats.r_stream import S4_ADVICE, parse
from idma.read.formats.sheet import Levels, Reading
from idma.read.ids import loose_key, mostly_probes
from idma.text.notes import examples

_VECTORS = RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR
_NESTED = pa.list_(pa.null())
_LIST_DEPTH = 2  # The tables may be in a list, and that in a workspace.


def open_r(path: Path, reading: Reading, wanted: Collection[str], matrix: bool) -> InMemory:
    """The object that `reading.files` names, or else the only one that fits."""
    parsed = parse(path)
    objects = _Objects(path, reading, parsed.extra.encoding or "utf-8")
    found = dict(objects.walk("", parsed.object, 0))
    named = reading.about(path).get("tables")
    if named and not found.keys() & set(named):
        raise InputError(f"{path} has no table {named[0]!r}. It has {examples(found, 10)}.")
    found = {name: item for name, item in found.items() if not named or name in named}
    sheets = {name: objects.sheet(item) for name, item in found.items() if not _is_s4(item)}
    fitting = _fitting(sheets, wanted, matrix)
    # Beside an S4 object, a stray table is seldom the one that is meant.
    is_stray = not fitting or not (named or not wanted or _hits(sheets[fitting[0]], wanted, matrix))
    if is_stray and len(sheets) < len(found):
        raise InputError(f"{path} {S4_ADVICE}")
    if not fitting:
        raise InputError(f"{path} holds no matrix or data frame. Save one with saveRDS().")
    if len(fitting) > 1:
        raise InputError(
            f"{path} has several objects that could be the table: {examples(fitting, 10)}. Name "
            f"the right one in `reading.files`: [{{file: {path}, tables: [NAME]}}]."
        )
    return sheets[fitting[0]]


def _fitting(sheets: dict[str, InMemory], wanted: Collection[str], matrix: bool) -> list[str]:
    if len(sheets) < 2:
        return list(sheets)
    tables = {name: s for name, s in sheets.items() if s.head and len(s.head[0].cells) > 1}
    alike = {name: sheet for name, sheet in tables.items() if _is_matrix(sheet) == matrix}
    if matrix:  # A sample table can be all numbers too.
        alike = {name: sheet for name, sheet in alike.items() if _has_probes(sheet)} or alike
    hits = {name: _hits(s, wanted, matrix) for name, s in (alike or tables or sheets).items()}
    most = max(hits.values())
    # Any matrix of these samples could be meant, even if another holds more of them.
    return [name for name in hits if hits[name] >= (min(most, 1) if matrix else most)]


def _is_matrix(sheet: InMemory) -> bool:
    """Whether it is all numbers apart from its ids, or mostly numbers with probes for ids."""
    words, width = sheet.count_text_columns(), len(sheet.head[0].cells)
    return words <= 1 or (_has_probes(sheet) and words < width / 2)


def _has_probes(sheet: InMemory) -> bool:
    header, *body = sheet.head
    return mostly_probes(header.cells) or mostly_probes([row.cells[0] for row in body])


def _hits(sheet: InMemory, wanted: Collection[str], matrix: bool) -> int:
    names = [cell for row in sheet.head[:1] for cell in row.cells]
    ids = [cell for row in sheet.head[1:] for cell in row.cells[:2]] if matrix else []
    return len(set(map(loose_key, [*names, *ids])) & set(map(loose_key, wanted)) - {""})


def _is_s4(item: RObject) -> bool:
    return item.info.type == RObjectType.S4


class _Objects:
    def __init__(self, path: Path, reading: Reading, encoding: str) -> None:
        self._path, self._reading, self._encoding = path, reading, encoding

    def walk(self, name: str, item: RObject, depth: int) -> Iterator[tuple[str, RObject]]:
        """Whatever could be a table, under the name that R would give it."""
        kind = item.info.type
        if _is_s4(item) or "data.frame" in self._texts(item, "class"):
            yield name, item
        elif kind in _VECTORS:
            if len(self._shape(item)) == 2 or kind == RObjectType.STR:
                yield name, item
        elif kind in (RObjectType.LIST, RObjectType.VEC) and depth < _LIST_DEPTH:
            if depth and self._texts(item, "class"):  # a fitted model, with a copy of its data
                return
            for inner, member in self._members(item).items():
                yield from self.walk(f"{name}${inner}" if name else inner, member, depth + 1)

    def sheet(self, item: RObject) -> InMemory:
        labelled: dict[int, Levels] = {}
        if item.info.type == RObjectType.VEC:
            names, columns = self._frame(item, labelled)
        elif len(self._shape(item)) == 2:
            names, columns = self._matrix(item)
        else:
            names, columns = [""], [self._vector(item)]
        return InMemory(self._path, self._reading, pa.table(columns, names), labelled)

    def _matrix(self, item: RObject) -> tuple[list[str], list[pa.Array]]:
        length, width = self._shape(item)
        values = self._vector(item)
        columns = [values.slice(column * length, length) for column in range(width)]
        sides = self._attributes(item).get("dimnames")
        rows, given = map(self._strings, sides.value) if sides else ([], [])
        names = [name or "" for name in given] or [f"V{column + 1}" for column in range(width)]
        return (["", *names], [pa.array(rows, pa.string()), *columns]) if rows else (names, columns)

    def _frame(self, item: RObject, labelled: dict) -> tuple[list[str], list[pa.Array]]:
        rows = self._vector(self._attributes(item)["row.names"])
        is_counted = len(rows) == 2 and rows[0].as_py() is None  # R's short form of 1, 2, 3...
        length = abs(rows[1].as_py()) if is_counted else len(rows)
        names, columns = ([], []) if is_counted else ([""], [rows])
        for member in item.value:
            # scale() leaves a matrix of one column.
            is_flat = member.info.type in _VECTORS and len(member.value) == length
            cells = self._column(member) if is_flat else pa.nulls(length, _NESTED)
            if "POSIXlt" in self._texts(member, "class"):
                cells = self._calendar_days(member)
            elif is_flat and (labels := self._labels(member)):
                cells, labelled[len(columns)] = apply_labels(cells, labels)
            elif is_flat and (levels := [name.strip() for name in self._texts(member, "levels")]):
                is_ordered = "ordered" in self._texts(member, "class")
                labelled[len(columns)] = Levels(levels, is_ordered, is_category=True)
            columns.append(cells)
        return [*names, *self._texts(item, "names")], columns

    def _column(self, item: RObject) -> pa.Array:
        classes, cells = self._texts(item, "class"), self._vector(item)
        if "factor" in classes:
            codes = np.ma.filled(item.value, 0) - 1
            levels = pa.array(self._texts(item, "levels"), pa.string())
            order = "ordered" in classes
            return pa.DictionaryArray.from_arrays(codes, levels, mask=codes < 0, ordered=order)
        if "integer64" in classes:  # data.table reads Sentrix barcodes so.
            whole = item.value.view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        if "Date" in classes or "POSIXct" in classes:
            return self._days(item, cells.to_pandas() * (86400.0 if "Date" in classes else 1))
        if "haven_labelled_spss" in classes:
            values, declared = cells.to_pandas(), self._attributes(item)
            missing = pd.Series(False, values.index)
            if "na_values" in declared:
                missing |= values.isin(self._vector(declared["na_values"]).to_pylist())
            if "na_range" in declared:
                missing |= values.between(*declared["na_range"].value)
            return pa.array(values.mask(missing), cells.type, from_pandas=True)
        return cells

    def _days(self, item: RObject, seconds: pd.Series) -> pa.Array:
        known = seconds.where(seconds.abs() < 9e9)  # pandas' dates end in 2262.
        times = pd.to_datetime(known.round(), unit="s", utc=True)
        with contextlib.suppress(LookupError, ValueError):  # With no known zone, it stays UTC.
            times = times.dt.tz_convert(self._texts(item, "tzone")[0] or "UTC")
        text = times.dt.strftime("%Y-%m-%d %H:%M:%S").astype("str").str.removesuffix(" 00:00:00")
        return pa.array(text, pa.large_string(), from_pandas=True)

    def _calendar_days(self, item: RObject) -> pa.Array:
        """POSIXlt is a list of seconds, minutes, hours, days, months from 0 and years from 1900."""
        day, month, year = (self._vector(part).to_pandas() for part in item.value[3:6])
        parts = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
        days = pd.to_datetime(parts, errors="coerce").dt.strftime("%Y-%m-%d")
        return pa.array(days, pa.large_string(), from_pandas=True)

    def _labels(self, item: RObject) -> dict:
        labels = self._attributes(item).get("labels")
        if not labels or not {"haven_labelled", "labelled"} & set(self._texts(item, "class")):
            return {}
        codes = self._vector(labels).to_pylist()
        return dict(zip(codes, self._texts(labels, "names"), strict=False))

    def _vector(self, item: RObject) -> pa.Array:
        if item.info.type == RObjectType.STR:
            return pa.array(self._strings(item), pa.string())
        if np.ma.isMaskedArray(item.value):
            return pa.array(item.value.data, mask=np.ma.getmaskarray(item.value))
        return pa.array(item.value)

    def _shape(self, item: RObject) -> list[int]:
        shape = self._attributes(item).get("dim")
        return shape.value.tolist() if shape else []

    def _attributes(self, item: RObject) -> dict[str, RObject]:
        return self._members(item.attributes) if item.attributes else {}

    def _members(self, item: RObject) -> dict[str, RObject]:
        """Of a list, or of the chain of pairs in which R keeps attributes and workspaces."""
        if item.info.type == RObjectType.VEC:
            names = self._texts(item, "names") or [""] * len(item.value)
            return {names[n] or str(n + 1): member for n, member in enumerate(item.value)}
        members = {}
        while item.info.type == RObjectType.LIST and item.tag:
            symbol = item.tag.referenced_object or item.tag
            members[self._string(symbol.value) or ""], item = item.value
        return members

    def _texts(self, item: RObject, attribute: str) -> list[str]:
        found = self._attributes(item).get(attribute)
        return [text or "" for text in self._strings(found)] if found else []

    def _strings(self, item: RObject) -> list[str | None]:
        return list(map(self._string, item.value)) if item.info.type == RObjectType.STR else []

    def _string(self, item: RObject) -> str | None:
        if item.value is None or item.value.isascii():
            return None if item.value is None else item.value.decode()
        if item.info.gp & CharFlags.LATIN1:
            return item.value.decode("cp1252", "backslashreplace")
        for encoding in "utf-8", self._encoding:
            with contextlib.suppress(UnicodeDecodeError, LookupError):
                return item.value.decode(encoding)
        return item.value.decode(self._reading.encoding, "backslashreplace")
