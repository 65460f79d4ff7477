"""The objects in a file from R's saveRDS or save, as the trees that `rdata` parses."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectType, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from idma.data.limits import check_memory
from idma.errors import InputError
from idma.read.formats.streams import opened

S4_ADVICE = (
    "holds an S4 object, which only R can open. Save its parts in R, as in saveRDS(getBeta(x), "
    '"betas.rds") for minfi, with assay(x) for a SummarizedExperiment or exprs(x) for an '
    'ExpressionSet, and saveRDS(as.data.frame(colData(x)), "samples.rds") or pData(x).'
)
_EXPORT = (
    'Export the table from R with arrow::write_parquet() or write.csv(x, "betas.csv"); those files '
    "are read piece by piece."
)
_PIECE_BYTES = 2**24
_FIRST_COLUMNS = 20
_MOST_OBJECTS = 50_000  # in a workspace
_BYTES_PER_ITEM = 400  # What rdata needs for each string of a vector, as measured.


def parse(path: Path) -> RData:
    with opened(path) as (file, _):
        start = file.read(2)
        if start == b"RD":  # A workspace has a line of its own before the same stream.
            start = file.read(5)[3:]
        depth = sys.getrecursionlimit()
        sys.setrecursionlimit(max(depth, 2 * _MOST_OBJECTS))  # Each lies inside the one before.
        try:
            with warnings.catch_warnings(action="ignore"):
                if start == b"X\n":
                    return _Stream(file, path).parse_all()
                return parse_data(start + file.read())  # ascii = TRUE, or xdr = FALSE
        except InputError:
            raise
        except (NotImplementedError, ValueError, LookupError, AssertionError, RecursionError):
            raise InputError(
                f"{path} is damaged, or holds something that only R can open. In R, save the "
                'table alone: saveRDS(x, "table.rds"), with getBeta(x) or assay(x) of an S4 object.'
            ) from None
        finally:
            sys.setrecursionlimit(depth)


class _Stream(ParserXDR):
    """Reads straight into each vector. rdata's own way holds four copies of the file."""

    def __init__(self, file: Any, path: Path) -> None:
        empty = memoryview(b"")
        super().__init__(empty, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        self.file, self._path = file, path

    def parse_extra_info(self, versions: Any) -> Any:
        extra = super().parse_extra_info(versions)
        # An S4 object can be huge, and its first bytes already tell.
        if self.file.peek(4)[3:4] == bytes([RObjectType.S4.value]):  # type: ignore[attr-defined]
            raise InputError(f"{self._path} {S4_ADVICE}")
        return extra

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        """Passes over raw vectors, at which rdata stops."""
        try:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        except NotImplementedError:
            info = parse_r_object_info(self._last_int)
            if info.type != RObjectType.RAW:
                raise
        self._parse_array_values(np.uint8, self.parse_int())
        if info.attributes:
            self.parse_R_object(reference_list, bytecode_rep_list)
        return RObject(info, None, None)

    def parse_int(self) -> int:
        self._last_int = int.from_bytes(self.parse_string(4), signed=True)
        return self._last_int

    def parse_string(self, length: int) -> bytes:
        data = self.file.read(length)
        if len(data) < length:
            raise EOFError
        return data

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        if length == -1:  # A vector of over 2^31 values gives its length in two halves.
            length = int.from_bytes(self.parse_string(8))
        stored = np.dtype(dtype).newbyteorder(">")
        check_memory(length * stored.itemsize, self._path, _EXPORT)
        values, step = np.empty(length, dtype), _PIECE_BYTES // stored.itemsize
        for start in range(0, length, step):
            piece = values[start : start + step]
            piece[:] = np.frombuffer(self.parse_string(piece.nbytes), stored)
        return values

    def _parse_vector_value(self, *lists: Any) -> list:  # type: ignore[override]
        length = self.parse_int()
        check_memory(length * _BYTES_PER_ITEM, self._path, _EXPORT)
        first = [self.parse_R_object(*lists) for _ in range(min(length, _FIRST_COLUMNS))]
        # A data frame's last columns so far show what the rest will need.
        sizes = {getattr(item.value, "nbytes", 0) for item in first[_FIRST_COLUMNS // 2 :]}
        if len(sizes) == 1:
            check_memory(sizes.pop() * (length - len(first)), self._path, _EXPORT)
        return first + [self.parse_R_object(*lists) for _ in range(length - len(first))]
