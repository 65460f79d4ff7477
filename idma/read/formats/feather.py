"""Feather files, which are also called Arrow IPC files."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
from pyarrow import feather

from idma.read.formats.columnar import Cells, Columnar, guarded
from idma.read.formats.sheet import Reading


class Feather(Columnar):
    def __init__(self, path: Path, reading: Reading) -> None:
        with guarded(path, "Feather"), pa.OSFile(str(path)) as file:
            is_first_version = file.read(4) == b"FEA1"  # It has no schema apart from the table.
            schema = (feather.read_table if is_first_version else pa.ipc.open_file)(file).schema
            self._length = feather.read_table(file, [0]).num_rows if len(schema) else 0
        super().__init__(path, reading, schema)

    def count_rows(self) -> int:
        return self._length

    def read(self, fields: Sequence[int], count: int) -> list[Cells]:
        ordered = sorted(set(fields))
        with guarded(self.path, "Feather"), pa.OSFile(str(self.path)) as file:
            columns = feather.read_table(file, ordered)[:count].columns
        by_field = dict(zip(ordered, columns, strict=True))
        return [by_field[field] for field in fields]
