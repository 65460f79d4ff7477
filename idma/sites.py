"""Mediator values behind one interface, so that a whole array is read in blocks of sites."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from tqdm import tqdm

BLOCK_CELLS = 2**19  # A block and its temporaries stay in the processor's cache.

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
        return self.values[:, columns]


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


def blocks(
    sites: Sites, task: str = "reading sites", min_sites: int = 256
) -> Iterator[tuple[slice, np.ndarray]]:
    """One pass over the matrix. A pass that takes more than a few seconds shows its progress."""
    rows, total = sites.shape
    width = max(BLOCK_CELLS // max(rows, 1), min_sites)
    starts = range(0, total, width)
    for start in tqdm(starts, task, unit="block", delay=3, mininterval=3, disable=len(starts) < 50):
        columns = slice(start, min(start + width, total))
        yield columns, sites.read(columns)


@dataclass(frozen=True)
class _ColumnSubset:
    source: Sites
    positions: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape[0], len(self.positions)

    def read(self, columns: Columns) -> np.ndarray:
        wanted = self.positions[columns]
        first, last = wanted[0], wanted[-1]
        if last - first >= 2 * len(wanted):
            return self.source.read(wanted)
        # Where most sites are wanted, one read of them all is the quicker.
        return self.source.read(slice(first, last + 1)).T[wanted - first].T


def blocks_of(sites: Sites, positions: np.ndarray, task: str) -> Iterator[np.ndarray]:
    """One pass over these sites, in ascending order. Without any, one empty block."""
    if not len(positions):
        yield np.empty((sites.shape[0], 0))
    for _, block in blocks(_ColumnSubset(sites, positions), task):
        yield block
