"""Parquet files from users."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from idma.read.formats.columnar import Cells, Columnar, guarded
from idma.read.formats.sheet import Reading


class Parquet(Columnar):
    def __init__(self, path: Path, reading: Reading) -> None:
        with guarded(path, "Parquet"):
            self._file = pq.ParquetFile(
                pa.OSFile(str(path)),
                pre_buffer=False,
                buffer_size=2**18,
                thrift_string_size_limit=2**31 - 1,
                thrift_container_size_limit=2**31 - 1,
            )
            schema = self._file.schema_arrow
        super().__init__(path, reading, schema)
        # A nested field is stored as several columns, which shifts those after it.
        self._stored = np.cumsum([0, *map(_leaves, schema.types)]).tolist()

    def count_rows(self) -> int:
        return self._file.metadata.num_rows

    def read(self, fields: Sequence[int], count: int) -> list[Cells]:
        stored = [self._stored[field] for field in fields]
        reader = self._file.reader  # It takes positions, so a repeated name cannot mislead it.
        with guarded(self.path, "Parquet"):
            if count == self.count_rows():
                return reader.read_all(stored).columns
            batches = []
            for batch in reader.iter_batches(count, range(reader.num_row_groups), stored):
                batches.append(batch)
                if sum(map(len, batches)) >= count:
                    break
            return pa.Table.from_batches(batches)[:count].columns


def _leaves(kind: pa.DataType) -> int:
    kind = kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind
    return sum(_leaves(kind.field(child).type) for child in range(kind.num_fields)) or 1
