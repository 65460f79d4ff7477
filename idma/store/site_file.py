"""A matrix on disk as bare float32 values, one site after another."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from idma.errors import InputError
from idma.sites import Columns

_TILE_CELLS = 2**24
_SQUARE = 256


@dataclass(frozen=True)
class SiteFile:
    """Read by plain reads, since the pages of a memory map would count as memory in use."""

    path: Path
    shape: tuple[int, int]  # samples, sites

    def read(self, columns: Columns) -> np.ndarray:
        samples, sites = self.shape
        wanted = np.arange(*columns.indices(sites)) if isinstance(columns, slice) else columns
        wanted = np.flatnonzero(wanted) if np.asarray(wanted).dtype == bool else np.asarray(wanted)
        values = np.empty((len(wanted), samples), np.float32)
        starts = np.flatnonzero(np.diff(wanted, prepend=-2) != 1)
        offsets = (4 * samples * wanted[starts].astype(np.int64)).tolist()
        edges = [*starts.tolist(), len(wanted)]
        with self.path.open("rb", buffering=0) as file:
            for offset, start, stop in zip(offsets, edges, edges[1:], strict=False):
                _read_into(values[start:stop], file, offset, self.path)
        return values.T


def write_sites(path: Path, blocks: Iterable[np.ndarray]) -> None:
    """Stores (sites, samples) blocks one after another."""
    with path.open("wb") as file:
        for block in blocks:
            with np.errstate(over="ignore"):
                file.write(np.ascontiguousarray(block, "<f4").data)


def transpose(source: Path, target: Path, samples: int, sites: int) -> None:
    """Rewrites a file that holds one sample after another, a strip of sites at a time."""
    width = max(_TILE_CELLS // samples, 1)

    def strips() -> Iterable[np.ndarray]:
        with source.open("rb", buffering=0) as file:
            for start in range(0, sites, width):
                strip = np.empty((samples, min(width, sites - start)), np.float32)
                for sample, row in enumerate(strip):
                    _read_into(row, file, 4 * (sample * sites + start), source)
                # Narrow pieces stay in the cache while they are turned.
                for column in range(0, strip.shape[1], _SQUARE):
                    yield strip[:, column : column + _SQUARE].T

    write_sites(target, strips())


def _read_into(values: np.ndarray, file: io.FileIO, offset: int, path: Path) -> None:
    buffer = values.data.cast("B")
    file.seek(offset)
    while buffer:
        count = file.readinto(buffer)
        if not count:
            raise InputError(f"{path} is cut short. Delete its folder and run again.")
        buffer = buffer[count:]
