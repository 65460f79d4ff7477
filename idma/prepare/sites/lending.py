"""Analyses of the same arrays and sites share one file of filtered values."""

import os
import shutil
from pathlib import Path

import numpy as np

_RECEIPT = "filtering.npz"


def offer(path: Path, key: str, missing: np.ndarray, deviation: np.ndarray) -> None:
    """`key` says what the values at `path` were made from."""
    np.savez(path.with_name(_RECEIPT), key=key, missing=missing, deviation=deviation)


def borrow(lender: Path | None, path: Path, key: str) -> dict[str, np.ndarray] | None:
    """If that prepared folder's values are the same, links them to `path` and gives its figures."""
    if not lender or not (lender / _RECEIPT).exists():
        return None
    with np.load(lender / _RECEIPT) as receipt:
        if receipt["key"] != key:
            return None
        try:
            os.link(lender / path.name, path)  # Such a file is replaced, but never changed.
        except OSError:
            shutil.copyfile(lender / path.name, path)
        return dict(receipt)
