"""What formats with named, typed columns have in common."""

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from idma.errors import InputError
from idma.read.cells import without_codes
from idma.read.formats.sheet import HEAD_ROWS, Block, Levels, Reading, Row, Sheet

Cells: TypeAlias = pa.Array | pa.ChunkedArray

_HEAD_COLUMNS = 64


class Columnar(Sheet):
    """Subclasses supply `count_rows` and `read`."""

    columnar = True

    def __init__(self, path: Path, reading: Reading, schema: pa.Schema) -> None:
        super().__init__(path, reading)
        self.row_limit: int | None = None
        names, types = schema.names, schema.types
        flat = [column for column, kind in enumerate(types) if _is_flat(kind)]
        others = [name for name, kind in zip(names, types, strict=True) if not _is_flat(kind)]
        reading.notes.exclude("column", others, f"holds lists or raw bytes ({path.name})")
        # pandas stores a frame's index last. It goes first, as in a CSV file.
        pandas = json.loads((schema.metadata or {}).get(b"pandas", "{}"))
        index, fields = pandas.get("index_columns", []), pandas.get("columns", [])
        # Parquet stores a category of numbers as plain numbers.
        self._categories = {f["name"] for f in fields if f.get("pandas_type") == "categorical"}
        self._order = sorted(flat, key=lambda column: names[column] not in index)
        self._names = [names[column].strip() for column in self._order]
        self._types = [types[column] for column in self._order]

    def read(self, fields: Sequence[int], count: int) -> list[Cells]:
        """The first `count` rows of the fields at these positions in the schema."""
        raise NotImplementedError

    @cached_property
    def head(self) -> list[Row]:
        """Holds values only in the first columns and in those that could hold ids."""
        width = len(self._names)
        if not width:
            return []
        shown = [c for c in range(width) if c < 8 or not pa.types.is_floating(self._types[c])]
        shown = shown[:_HEAD_COLUMNS]
        count = min(HEAD_ROWS, self.count_rows(), 2**21 // width + 4)
        rows = [Row(line + 1, [""] * width) for line in range(count)]
        for column in shown if count else []:
            for row, cell in zip(rows, as_text(self._read([column], count)[0]), strict=False):
                row.cells[column] = cell
        names = ["" if name.startswith("__index_level_") else name for name in self._names]
        return [Row(0, names), *rows]

    def body(self, header: Row) -> list[Row]:
        return self.head[1:]

    def count_text_columns(self) -> int:
        return sum(not _is_number(kind) for kind in self._types)

    def levels(self, column: int) -> Levels:
        if column >= len(self._types):
            return Levels()
        is_factor = pa.types.is_dictionary(kind := self._types[column])
        if not (is_factor and kind.ordered):
            return Levels(is_category=is_factor or self._names[column] in self._categories)
        cells = self._read([column], self.count_rows())[0]
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        return Levels(as_text(cells.dictionary).tolist(), is_ordered=True, is_category=True)

    def blocks(self, header: Row, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Block]:
        """All rows at once, so ask for a few columns at a time."""
        count = min(self.count_rows(), self.row_limit or self.count_rows())
        lines = pd.RangeIndex(1, count + 1)
        words = dict(zip(text, map(as_text, self._read(text, count)), strict=True))
        values = np.empty((len(numbers), count), np.float32)
        for position, cells in enumerate(self._read(numbers, count)):
            if _is_number(cells.type):
                column = cells.to_numpy(zero_copy_only=False)
            else:
                name = header.cells[numbers[position]]
                column = self.numbers(as_text(cells), lines, [name])[:, 0]
            with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals when it is cast.
                values[position] = without_codes(column, self.reading.missing)
        frame = pd.DataFrame(words, pd.RangeIndex(count)).set_axis(lines)
        yield Block(frame, values.T)

    def _read(self, columns: Sequence[int], count: int) -> list[Cells]:
        fields = [self._order[column] for column in columns]
        return self.read(fields, count) if fields else []


class InMemory(Columnar):
    """A table that its library reads whole. `labelled` has the levels of some fields."""

    def __init__(
        self, path: Path, reading: Reading, table: pa.Table, labelled: dict[int, Levels]
    ) -> None:
        super().__init__(path, reading, table.schema)
        self._table = table
        self._labelled = {self._order.index(field): levels for field, levels in labelled.items()}

    def count_rows(self) -> int:
        return self._table.num_rows

    def read(self, fields: Sequence[int], count: int) -> list[Cells]:
        return [self._table.column(field)[:count] for field in fields]

    def levels(self, column: int) -> Levels:
        return self._labelled.get(column) or super().levels(column)


@contextmanager
def guarded(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are that a version is old.
            yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
        raise InputError(
            f"{path} is a {kind} file that is cut short, damaged or packed in an archive. Copy or "
            "unpack it again."
        ) from None


def as_text(cells: Cells) -> pd.Series:
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy(zero_copy_only=False).astype(float)
        whole = values[~np.isnan(values)]
        cells = pc.if_else(pc.is_nan(cells), None, cells)
        if (np.abs(whole) < 2**53).all() and (whole % 1 == 0).all():
            cells = pa.array(values, from_pandas=True).cast(pa.int64())
    if pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type):  # text, untyped
        cells = pa.array([(raw or b"").decode(errors="replace") for raw in cells.to_pylist()])
    return pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("").to_pandas()


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind)


def _is_flat(kind: pa.DataType) -> bool:
    is_bytes = pa.types.is_fixed_size_binary(kind) or isinstance(kind, pa.BaseExtensionType)
    return not (pa.types.is_nested(kind) or is_bytes)
