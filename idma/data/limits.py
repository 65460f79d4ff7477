"""Sizes beyond which an input is more likely a mistake than a study."""

import contextlib
from pathlib import Path

import psutil

from idma.errors import InputError

MIN_SUBJECTS = 10
LIMITS = {
    "samples": 1_000_000,
    "visits": 100,
    "sites": 10_000_000,
    "bytes in a line": 2**28,
}
_SMALL_BYTES = 2**20  # Less is not worth asking the system about.
_SPARE_BYTES = 2**28  # What reading needs beside the table itself.


def check_limit(what: str, count: int, where: object, remedy: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{where} has more than {LIMITS[what]:,} {what}, the limit. {remedy}")


def check_memory(needed: float, where: object, remedy: str) -> None:
    """Refuses before these bytes are asked for, as the system would kill without a word."""
    if needed > _SMALL_BYTES and needed + _SPARE_BYTES > (free := free_memory()):
        raise InputError(
            f"{where} has to be read whole, which needs at least "
            f"{(needed + _SPARE_BYTES) / 1e9:.1f} GB more memory, and {max(free, 0) / 1e9:.1f} GB "
            f"is free. {remedy} Or give the run more memory."
        )


def free_memory() -> int:
    """In bytes, within the limits of the machine, of `ulimit -v`, and of a job or container."""
    process = psutil.Process()
    used = process.memory_info()
    free = [psutil.virtual_memory().available, *(most - used.rss for most in _group_limits())]
    if hasattr(process, "rlimit") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(most - used.vms)
    return min(free)


def _group_limits() -> list[int]:
    """Those of this process's Linux control groups, by which Slurm and Docker limit memory."""
    limits = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controller else "memory.max"  # version 1 or 2
            for folder in Path(group), *Path(group).parents:
                with contextlib.suppress(OSError, ValueError):
                    limits.append(
                        int(Path(f"/sys/fs/cgroup/{controller}{folder}", name).read_text())
                    )
    return limits
