"""Threads, memory and time for a rule, from the size of the study's matrix once unpacked."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from idma.read.formats.streams import sizes


@dataclass(frozen=True)
class Size:
    """About 2.3 GB for a whole EPIC array of 650 samples in float32, and more for it as text."""

    gigabytes: float
    held_mb: float  # for the largest file that is read whole

    @classmethod
    def of(cls, files: Iterable[str]) -> "Size":
        unpacked, held = zip((0, 0), *(sizes(Path(file)) for file in files), strict=True)
        return cls(sum(unpacked) / 1e9, max(held) / 1e6)

    @classmethod
    def largest(cls, studies: Iterable[list[str]]) -> "Size":
        return max(map(cls.of, set(map(tuple, studies))), key=lambda size: size.gigabytes)

    @property
    def is_small(self) -> bool:
        return self.gigabytes < 0.05

    @property
    def threads(self) -> int:
        """On a small study, a second thread costs more than it saves."""
        return 1 if self.is_small else 4

    def threads_among(self, analyses: int, cores: int | None) -> int:
        """Analyses side by side use the cores better than the threads of one do."""
        return max(min(self.threads, cores // max(analyses, 1)), 1) if cores else self.threads

    def mem_mb(self, per_gigabyte: float, reads: bool = False) -> Callable:
        return _doubling(1500 + max(per_gigabyte * self.gigabytes, self.held_mb if reads else 0))

    def runtime(self, per_gigabyte: float) -> Callable:
        """In minutes, with room for a slow node and a busy file system."""
        return _doubling(20 + per_gigabyte * self.gigabytes)


def _doubling(amount: float) -> Callable:
    """With --retries, each attempt gets twice what the last one had."""
    return lambda wildcards, attempt: math.ceil(amount) * 2 ** (attempt - 1)
