"""Dataclasses of arrays, tables and labels, stored as one versioned NumPy archive without pickle.

The archive's `record` entry is JSON that mirrors the dataclass and names the other entries.
Reading follows the class's annotations, so a file never decides which code runs.
"""

import dataclasses
import json
import os
import types
import typing
import zipfile
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from idma.errors import InputError
from idma.store.atomic import atomic

Record = TypeVar("Record")


def write_record(path: str | os.PathLike, record: Any, *, version: int) -> None:
    arrays: dict[str, Any] = {}
    fields = _encode(record, arrays)
    header = {"format": type(record).__name__, "version": version, "fields": fields}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, record=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_record(path: str | os.PathLike, kind: type[Record], *, version: int) -> Record:
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["record"].tobytes())
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
        raise InputError(f"{path} is damaged or was not written by idma. Make it again.") from None
    if header["format"] != kind.__name__:
        raise InputError(f"{path} holds a {header['format']}, not a {kind.__name__}.")
    if header["version"] > version:
        raise InputError(
            f"{path} has format version {header['version']}, and this idma reads up to "
            f"{version}. Upgrade idma."
        )
    try:
        return _decode(header["fields"], kind, arrays)
    except (KeyError, TypeError):
        raise InputError(f"{path} does not hold what its version says. Make it again.") from None


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
    if isinstance(value, pd.Index):
        value = pd.DataFrame({"label": _one_type(value)})
    if isinstance(value, pd.DataFrame):
        value = np.frombuffer(value.to_parquet(index=False), np.uint8)
    if isinstance(value, np.ndarray):
        name = f"array_{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, list | tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _one_type(labels: pd.Index) -> pd.Index:
    """Parquet columns have one type, so labels of mixed types are stored as text."""
    mixed = labels.inferred_type.startswith("mixed")
    return pd.Index([str(label) for label in labels]) if mixed else labels


def _decode(stored: Any, kind: Any, arrays: dict[str, Any]) -> Any:
    if stored is None:
        return None
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _decode(stored, arguments[0], arrays)
    if origin in (list, tuple):
        return origin(_decode(item, arguments[0], arrays) for item in stored)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _decode(item, hints[name], arrays) for name, item in stored.items()})
    if kind in (pd.Index, pd.DataFrame):
        frame = pq.read_table(pa.BufferReader(arrays[stored].tobytes())).to_pandas()
        return pd.Index(frame["label"]).rename(None) if kind is pd.Index else frame
    return arrays[stored] if kind is np.ndarray else stored
