"""A matrix on disk as bare float32 values, one site after another."""

import io
import threading
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from idma.data.sites import Columns
from idma.data.threads import ahead
from idma.errors import InputError

_TILE_CELLS = 2**22  # The C library reuses memory of this size, and maps larger pieces anew.
_SQUARE = 256
# Threads that all make many short reads spend longer on handing over Python's lock than on reading.
_SCATTERED, _MANY_READS = threading.Lock(), 64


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
        turn = _SCATTERED if len(starts) > _MANY_READS else nullcontext()
        with turn, self.path.open("rb", buffering=0) as file:
            for offset, start, stop in zip(offsets, edges, edges[1:], strict=False):
                _read_into(values[start:stop], file, offset, self.path)
        return values.T


def write_sites(path: Path, blocks: Iterable[np.ndarray]) -> None:
    """Stores (sites, samples) blocks one after another."""
    with path.open("wb") as file:
        for block in blocks:
            _write(file, block)


def write_turned(path: Path, blocks: Iterable[np.ndarray], expected_samples: int) -> None:
    """Stores (samples, sites) blocks, which arrive a few samples at a time, by site.

    They wait in a file for each strip of sites, which goes as soon as it is turned. So the disk
    never holds the matrix twice.
    """
    width, samples = max(_TILE_CELLS // expected_samples, 1), 0
    strips: dict[Path, int] = {}
    for block in ahead(blocks):
        for start in range(0, block.shape[1], width):
            strip, part = path.with_suffix(f".{start}"), block[:, start : start + width]
            with strip.open("ab" if strip in strips else "wb") as file:
                _write(file, part)
            strips[strip] = part.shape[1]
        samples += len(block)

    def turned() -> Iterator[np.ndarray]:
        for strip, sites in strips.items():
            yield from _turned(np.fromfile(strip, "<f4").reshape(samples, sites))
            strip.unlink()

    write_sites(path, ahead(turned()))


def transpose(source: Path, target: Path, samples: int, sites: int) -> None:
    """Rewrites a file that holds one sample after another."""
    write_sites(target, chain.from_iterable(map(_turned, _tiles(source, samples, sites))))


def _tiles(source: Path, samples: int, sites: int) -> Iterator[np.ndarray]:
    width = max(_TILE_CELLS // max(samples, 1), 1)
    with source.open("rb", buffering=0) as file:
        for start in range(0, sites, width):
            tile = np.empty((samples, min(width, sites - start)), np.float32)
            for sample, row in enumerate(tile):
                _read_into(row, file, 4 * (sample * sites + start), source)
            yield tile


def _turned(tile: np.ndarray) -> Iterator[np.ndarray]:
    """In narrow pieces, which stay in the cache while they are turned."""
    for column in range(0, tile.shape[1], _SQUARE):
        yield np.ascontiguousarray(tile[:, column : column + _SQUARE].T)


def _write(file: BinaryIO, block: np.ndarray) -> None:
    with np.errstate(over="ignore"):
        file.write(np.ascontiguousarray(block, "<f4").data)


def _read_into(values: np.ndarray, file: io.FileIO, offset: int, path: Path) -> None:
    buffer = values.data.cast("B")
    file.seek(offset)
    while buffer:
        count = file.readinto(buffer)
        if not count:
            raise InputError(f"{path} is cut short. Delete its folder and run again.")
        buffer = buffer[count:]
