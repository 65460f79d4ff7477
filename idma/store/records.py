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
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.store.atomic import atomic
from idma.store.frames import pack_frame, unpack_frame
from idma.store.migrations import migrate

Record = TypeVar("Record")


def write_record(path: str | os.PathLike, record: Any, *, version: int) -> None:
    arrays: dict[str, Any] = {}
    fields = _encode(record, type(record), arrays)
    header = {"format": type(record).__name__, "version": version, "fields": fields}
    with atomic(path) as unfinished, unfinished.open("wb") as file:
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
    fields, read = header["fields"], partial(_decode, arrays=arrays)
    try:
        migrate(kind.__name__, fields, read, stored=header["version"], wanted=version)
        return read(fields, kind)
    except (KeyError, TypeError):
        raise InputError(f"{path} does not hold what its version says. Make it again.") from None


def _encode(value: Any, kind: Any, arrays: dict[str, Any]) -> Any:
    if value is None:
        return None
    if members := _members(kind):
        member = _member_of(value, members)
        stored = _encode(value, member, arrays)
        return stored if len(members) == 1 else {"union member": _name(member), "value": stored}
    if dataclasses.is_dataclass(value):
        hints = typing.get_type_hints(type(value))
        names = [field.name for field in dataclasses.fields(value)]
        return {name: _encode(getattr(value, name), hints[name], arrays) for name in names}
    if isinstance(value, pd.Index):
        value = pd.DataFrame({"label": value.to_flat_index()})
    if isinstance(value, pd.DataFrame):
        content, labels = pack_frame(value)
        name = _encode(content, np.ndarray, arrays)
        return [name, labels] if labels else name
    if isinstance(value, np.ndarray):
        name = f"array_{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, list | tuple):
        return [_encode(*pair, arrays) for pair in _items(value, kind)]
    if isinstance(value, dict):
        return {key: _encode(item, typing.get_args(kind)[1], arrays) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else value


def _decode(stored: Any, kind: Any, arrays: dict[str, Any]) -> Any:
    if not isinstance(stored, str | list | dict):  # a number, or what a migration put in
        return stored
    if members := _members(kind):
        if isinstance(stored, dict) and "union member" in stored:
            named = {_name(member): member for member in (*members, Any)}
            return _decode(stored["value"], named[stored["union member"]], arrays)
        return _decode(stored, members[0], arrays)
    origin = typing.get_origin(kind)
    if origin in (list, tuple):
        return origin(_decode(*pair, arrays) for pair in _items(stored, kind))
    if isinstance(stored, dict) and origin is dict:
        return {
            key: _decode(item, typing.get_args(kind)[1], arrays) for key, item in stored.items()
        }
    if isinstance(stored, dict):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _decode(item, hints[name], arrays) for name, item in stored.items()})
    if kind in (pd.Index, pd.DataFrame):
        name, labels = (stored, {}) if isinstance(stored, str) else stored
        frame = unpack_frame(arrays[name], labels)
        return pd.Index(frame["label"]).rename(None) if kind is pd.Index else frame
    return arrays[str(stored)] if kind is np.ndarray else stored


def _members(kind: Any) -> list[Any]:
    """The types of a union, None aside. Any other annotation has none."""
    if typing.get_origin(kind) not in (types.UnionType, typing.Union):
        return []
    return [member for member in typing.get_args(kind) if member is not types.NoneType]


def _member_of(value: Any, members: list[Any]) -> Any:
    """The value's own class or its nearest parent. Failing those, JSON keeps what it is."""
    classes = {typing.get_origin(member) or member: member for member in members}
    return next((classes[parent] for parent in type(value).__mro__ if parent in classes), Any)


def _name(member: Any) -> str:
    return (typing.get_origin(member) or member).__name__


def _items(values: Any, kind: Any) -> list[tuple[Any, Any]]:
    """Each item of a list or tuple, with its annotation."""
    arguments = typing.get_args(kind)
    if typing.get_origin(kind) is tuple and ... not in arguments:
        return list(zip(values, arguments, strict=True))
    return [(value, arguments[0]) for value in values]
