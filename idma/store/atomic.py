"""Writing that leaves either the whole file or none of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4


@contextmanager
def atomic(path: str | os.PathLike, *, shared: bool = False) -> Iterator[Path]:
    """Yields a temporary name, with the same suffix, that becomes `path` if the block succeeds.

    `shared` is for a file that several processes may write at once.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # Otherwise a fixed name, so that a rerun overwrites what a killed run left behind.
    partial = target.with_name(f".{uuid4().hex if shared else 'partial'}-{target.name}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
