"""Folders that one step writes whole and the next reads, each with a versioned JSON index."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from idma.errors import InputError
from idma.store.tables import read_json

FORMAT_VERSION = 1


@contextmanager
def atomic_folder(target: Path) -> Iterator[Path]:
    """Yields an empty folder that replaces `target` if the block succeeds."""
    partial = target.with_name(f".partial-{target.name}")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        yield partial
        shutil.rmtree(target, ignore_errors=True)
        partial.rename(target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def read_index(path: Path) -> dict:
    try:
        index = read_json(path)
    except (OSError, ValueError):
        raise InputError(
            f"{path} is lacking or damaged. Delete its folder and run again."
        ) from None
    if index.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} is from another version of idma. Delete its folder and run again."
        )
    return index
