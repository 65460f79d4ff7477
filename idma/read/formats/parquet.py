"""Parquet files from users."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from idma.errors import InputError
from idma.read.cells import without_codes
from idma.read.formats.sheet import HEAD_ROWS, Block, Reading, Row, Sheet

_HEAD_COLUMNS = 64


class Parquet(Sheet):
    columnar = True

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self.row_limit: int | None = None
        with self._guarded():
            self._file = pq.ParquetFile(
                pa.OSFile(str(path)),
                pre_buffer=False,
                buffer_size=2**18,
                thrift_string_size_limit=2**31 - 1,
                thrift_container_size_limit=2**31 - 1,
            )
            schema = self._file.schema_arrow
        if self._file.metadata.num_columns != len(schema):
            raise InputError(f"{path} has nested columns. Save it as a flat table.")
        names = schema.names
        # pandas stores a frame's index last. It goes first, as in a CSV file.
        stored = json.loads((schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
        self._order = sorted(range(len(names)), key=lambda column: names[column] not in stored)
        self._names = [names[column].strip() for column in self._order]
        self._is_float = [pa.types.is_floating(kind) for kind in schema.types]

    @cached_property
    def head(self) -> list[Row]:
        """Holds values only in the first columns and in those that could hold ids."""
        width = len(self._names)
        shown = [c for c in range(width) if c < 4 or not self._is_float[self._order[c]]]
        shown = shown[:_HEAD_COLUMNS]
        count = min(HEAD_ROWS, self.count_rows(), 2**21 // max(width, 1) + 4)
        rows = [Row(line + 1, [""] * width) for line in range(count)]
        for column in shown:
            for row, cell in zip(rows, _text(self._read([column], count)[0]), strict=False):
                row.cells[column] = cell
        names = ["" if name.startswith("__index_level_") else name for name in self._names]
        return [Row(0, names), *rows]

    def body(self, header: Row) -> list[Row]:
        return self.head[1:]

    def count_rows(self) -> int:
        return self._file.metadata.num_rows

    def blocks(self, header: Row, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Block]:
        """All rows at once, so ask for a few columns at a time."""
        count = min(self.count_rows(), self.row_limit or self.count_rows())
        lines = pd.RangeIndex(1, count + 1)
        words = dict(zip(text, map(_text, self._read(text, count)), strict=True))
        values = np.empty((len(numbers), count), np.float32)
        for position, cells in enumerate(self._read(numbers, count)):
            if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
                column = cells.to_numpy()
            else:
                column = self.numbers(_text(cells), lines, [header.cells[numbers[position]]])[:, 0]
            values[position] = without_codes(column, self.reading.missing)
        frame = pd.DataFrame(words, pd.RangeIndex(count)).set_axis(lines)
        yield Block(frame, values.T)

    def _read(self, columns: Sequence[int], count: int) -> list[pa.ChunkedArray]:
        stored = [self._order[column] for column in columns]
        if not stored:
            return []
        reader = self._file.reader  # It takes positions, so a repeated name cannot mislead it.
        with self._guarded():
            if count == self.count_rows():
                return reader.read_all(stored).columns
            batches = []
            for batch in reader.iter_batches(count, range(reader.num_row_groups), stored):
                batches.append(batch)
                if sum(map(len, batches)) >= count:
                    break
            return pa.Table.from_batches(batches)[:count].columns

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
            raise InputError(
                f"{self.path} is a Parquet file that is cut short, damaged or packed in an "
                "archive. Copy or unpack it again."
            ) from None


def _text(cells: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_floating(cells.type):
        values = cells.to_numpy().astype(float)
        whole = values[~np.isnan(values)]
        if (np.abs(whole) < 2**53).all() and (whole % 1 == 0).all():
            cells = pa.array(values, from_pandas=True).cast(pa.int64())
    return pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("").to_pandas()
