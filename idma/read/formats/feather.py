"""Feather files, which are also called Arrow IPC files."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from pyarrow import feather

from idma.errors import InputError
from idma.read.formats.columnar import Cells, Columnar
from idma.read.formats.sheet import Reading


class Feather(Columnar):
    def __init__(self, path: Path, reading: Reading) -> None:
        with _guarded(path) as file:
            is_first_version = file.read(4) == b"FEA1"  # It has no schema apart from the table.
            schema = (feather.read_table if is_first_version else pa.ipc.open_file)(file).schema
            self._length = feather.read_table(file, [0]).num_rows if len(schema) else 0
        super().__init__(path, reading, schema)

    def count_rows(self) -> int:
        return self._length

    def read(self, fields: Sequence[int], count: int) -> list[Cells]:
        ordered = sorted(set(fields))
        with _guarded(self.path) as file:
            columns = feather.read_table(file, ordered)[:count].columns
        by_field = dict(zip(ordered, columns, strict=True))
        return [by_field[field] for field in fields]


@contextmanager
def _guarded(path: Path) -> Iterator[pa.NativeFile]:
    try:
        # The warnings are that the first version is old, which is not the user's concern here.
        with pa.OSFile(str(path)) as file, warnings.catch_warnings(action="ignore"):
            yield file
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
        raise InputError(
            f"{path} is a Feather file that is cut short, damaged or packed in an archive. Copy "
            "or unpack it again."
        ) from None
