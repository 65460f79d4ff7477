"""Mediator values behind one interface, so that a whole array is read in blocks of sites."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol, TypeVar

import numpy as np
from tqdm import tqdm

from idma.data.threads import in_order
from idma.model.tuning import SPACED_SITES

BLOCK_CELLS = 2**19  # A block and its temporaries stay in the processor's outer cache.
PROGRESS: dict[str, Any] = {"unit": "block", "delay": 3, "mininterval": 3}
_LONG_PASS = 8  # blocks. A shorter one would not repay the start of its threads.
_TURNED_AT_ONCE = 256  # sites, which then stay in the inner cache

Value = TypeVar("Value")
Columns = slice | np.ndarray


class Sites(Protocol):
    """A samples-by-sites matrix of floats."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def read(self, columns: Columns) -> np.ndarray:
        """All rows of these columns, in the order asked for. Callers must not write to it."""


@dataclass(frozen=True)
class InMemory:
    values: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        if isinstance(columns, slice) or not self.values.flags.c_contiguous:
            return self.values[:, columns]
        return self.values.take(np.arange(self.shape[1])[columns], axis=1)  # several times as quick


@dataclass(frozen=True)
class RowSubset:
    source: Sites
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.source.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        # Stored blocks are site-major; gathering along their rows keeps that order.
        return self.source.read(columns).T.take(self.rows, axis=1).T


def spread(total: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced positions among `total`."""
    count = min(total, most)
    return np.arange(count) * total // max(count, 1)


def spaced_sites(sites: Sites) -> np.ndarray:
    """The values of evenly spaced sites: enough to describe the arrays, and few enough to hold."""
    count, total = sites.shape
    return sites.read(spread(total, min(SPACED_SITES, 2**23 // count)))


def strongest(strength: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` largest, from the top, without sorting a whole array."""
    least = np.partition(strength, -count)[-count] if count < len(strength) else -np.inf
    near = np.flatnonzero(strength >= least)
    return near[np.argsort(-strength[near], kind="stable")[:count]]


def by_sample(block: np.ndarray) -> np.ndarray:
    """A copy with each sample's values side by side, which suits work on rows."""
    if not _is_by_site(block):
        return block.copy()
    copy = np.empty(block.shape, block.dtype)
    for start in range(0, block.shape[1], _TURNED_AT_ONCE):
        copy[:, start : start + _TURNED_AT_ONCE] = block[:, start : start + _TURNED_AT_ONCE]
    return copy


def map_blocks(
    function: Callable[[slice, np.ndarray], Value], sites: Sites, task: str, min_sites: int = 256
) -> Iterator[Value]:
    """One pass: `function` of each block's columns and values, in their order.

    A long pass runs on several threads, and shows its progress after a few seconds.
    """
    pieces = column_blocks(sites, min_sites)

    def work(columns: slice) -> Value:
        return function(columns, sites.read(columns))

    if len(pieces) < _LONG_PASS:
        return map(work, pieces)
    return iter(tqdm(in_order(work, pieces), task, len(pieces), **PROGRESS))


def per_site(
    function: Callable[[slice, np.ndarray], np.ndarray], sites: Sites, task: str
) -> np.ndarray:
    """One pass, of a `function` that gives a row for each site of a block."""
    parts = map_blocks(function, sites, task)
    first = next(parts)
    table = np.empty((sites.shape[1], *first.shape[1:]), first.dtype)
    for columns, part in zip(column_blocks(sites), chain([first], parts), strict=True):
        table[columns] = part
    return table


def column_blocks(sites: Sites, min_sites: int = 256) -> list[slice]:
    """Without any sites, one empty block."""
    rows, total = sites.shape
    width = max(BLOCK_CELLS // max(rows, 1), min_sites)
    return [slice(start, min(start + width, total)) for start in range(0, total or 1, width)]


@dataclass(frozen=True)
class ColumnSubset:
    source: Sites
    positions: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape[0], len(self.positions)

    def read(self, columns: Columns) -> np.ndarray:
        wanted = self.positions[columns]
        if not len(wanted):
            return np.empty((self.shape[0], 0))
        first, last = wanted.min(), wanted.max()
        if last - first >= 2 * len(wanted):
            return self.source.read(wanted)
        # Where most sites are wanted, one read of them all is the quicker.
        block = self.source.read(slice(first, last + 1))
        return block.T[wanted - first].T if _is_by_site(block) else block.take(wanted - first, 1)


def _is_by_site(block: np.ndarray) -> bool:
    return block.strides[0] < block.strides[1]
