"""Threads, memory and time for a rule, from the size of the study's matrix on disk."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

_COMPRESSED = (b"\x1f\x8b", b"PK")  # gzip and xlsx
_COMPRESSION_RATIO = 3


@dataclass(frozen=True)
class Size:
    """About 2.3 GB for a whole EPIC array of 650 samples in float32, and more for it as text."""

    gigabytes: float

    @classmethod
    def of(cls, files: Iterable[str]) -> "Size":
        return cls(sum(_unpacked_bytes(Path(file)) for file in files) / 1e9)

    @property
    def threads(self) -> int:
        """On a small study, a second thread costs more than it saves."""
        return 1 if self.gigabytes < 0.05 else 4

    def mem_mb(self, per_gigabyte: float) -> int:
        return math.ceil(1500 + per_gigabyte * self.gigabytes)

    def runtime(self, per_gigabyte: float) -> int:
        """In minutes, with room for a slow node and a busy file system."""
        return math.ceil(20 + per_gigabyte * self.gigabytes)


def _unpacked_bytes(path: Path) -> int:
    try:
        with path.open("rb") as file:
            compressed = file.read(2) in _COMPRESSED
    except OSError:  # Yet to be generated, or soon to be refused with a better message.
        return 0
    return path.stat().st_size * (_COMPRESSION_RATIO if compressed else 1)
