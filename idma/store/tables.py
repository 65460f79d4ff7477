"""Result tables: TSV for people, Parquet and JSON for later steps."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pcsv
import pyarrow.parquet as pq

from idma.data.threads import in_order
from idma.errors import InputError
from idma.store.atomic import atomic

FORMAT_VERSION = 1
_ROWS_AT_ONCE = 25_000
_FORMULA = r"^\s*[=+\-@]"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def write_tsv(frame: pd.DataFrame, path: Path) -> None:
    """Missing values are empty. Text that a spreadsheet would run as a formula gets a leading '."""
    header = _text_cells(pa.array([str(name) for name in frame.columns], pa.string()))

    def lines(start: int) -> pa.Buffer:
        # Arrow formats a whole array's table ten times as fast as `DataFrame.to_csv`.
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        cells = [_cells(column).fill_null("") for _, column in rows.items()]
        cells[-1] = pc.binary_join_element_wise(cells[-1], "\n", "")
        return _as_one_text(pc.binary_join_element_wise(*cells, "\t"))

    starts = range(0, len(frame), _ROWS_AT_ONCE)
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(("\t".join(header.to_pylist()) + "\n").encode())
        file.writelines(in_order(lines, starts))


def read_tsv(
    path: Path, words: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """These columns of a table from `write_tsv`. The `optional` ones hold words, or are empty."""
    kinds = dict.fromkeys([*words, *optional], pa.string()) | dict.fromkeys(numbers, pa.float64())
    parsing = pcsv.ParseOptions(delimiter="\t", newlines_in_values=True)
    converting = pcsv.ConvertOptions(
        column_types=kinds,
        include_columns=list(kinds),
        include_missing_columns=True,
        null_values=[""],
        strings_can_be_null=True,
    )
    try:
        header = pcsv.open_csv(path, parse_options=parsing).schema.names
        table = pcsv.read_csv(path, parse_options=parsing, convert_options=converting).to_pandas()
    except pa.ArrowInvalid as error:
        raise InputError(f"{path} is not as idma wrote it ({error}). Copy it again.") from None
    if lacking := [name for name in (*words, *numbers) if name not in header]:
        raise InputError(f"{path} has no column {lacking[0]!r}. Copy it again, as idma wrote it.")
    for name in words:
        table[name] = table[name].str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True)
    return table


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    metadata = table.schema.metadata | {b"idma_format": str(FORMAT_VERSION).encode()}
    with atomic(path) as partial, partial.open("wb") as file:
        pq.write_table(table.replace_schema_metadata(metadata), file, use_dictionary=False)


def write_json(value: Any, path: Path) -> None:
    """Strict JSON: NumPy values become plain ones, and NaN and infinities become null."""
    text = json.dumps(_plain(value), indent=2, ensure_ascii=False)
    with atomic(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def _as_one_text(lines: pa.Array | pa.ChunkedArray) -> pa.Buffer:
    lines = lines.combine_chunks() if isinstance(lines, pa.ChunkedArray) else lines
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer()


def _cells(column: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return pa.array(column).cast(pa.string())
    return _text_cells(pa.array(column.astype("str")).cast(pa.string()))


def _text_cells(text: pa.Array) -> pa.Array:
    matches, join = pc.match_substring_regex, pc.binary_join_element_wise
    if not pc.any(matches(pc.unique(text), rf'{_FORMULA}|[\t\r\n"]')).as_py():
        return text
    formula = pc.and_not(matches(text, _FORMULA), matches(text, _NUMBER))
    text = pc.if_else(formula, join("'", text, ""), text)
    quoted = join('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(matches(text, r'[\t\r\n"]'), quoted, text)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
