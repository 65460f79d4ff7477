"""One run at a time in a results folder.

These are POSIX record locks, which the system frees when their process dies. So a killed run
leaves nothing to unlock, and a live one can never be mistaken for a dead one. Snakemake's own
locks have neither property; the default profile turns them off.
"""

import errno
import logging
import os
from pathlib import Path

from idma.errors import InputError

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

_RUN, _JOBS = 0, 1  # The byte of the lock file that each kind of process holds.
_SHARED, _ALONE, _AT_ONCE, _RELEASE = 1, 2, 4, 8  # fcntl's LOCK_SH, LOCK_EX, LOCK_NB and LOCK_UN

log = logging.getLogger(__name__)


def hold_for_run(work: Path) -> None:
    """Held until this process ends."""
    file = _open(work)
    if not _lock(file, _ALONE | _AT_ONCE, _RUN):
        raise InputError(
            f"Another run is writing to {work.parent}. Let it finish, or set `results` to "
            "another folder."
        )
    if not _lock(file, _ALONE | _AT_ONCE, _JOBS):
        log.warning("Waiting for a step that an interrupted run left running.")
        _lock(file, _ALONE, _JOBS)
    _lock(file, _RELEASE, _JOBS)


def hold_for_job(work: Path) -> None:
    """Held until this process ends, because a job can outlive the run that started it."""
    _lock(_open(work), _SHARED, _JOBS)


def _open(work: Path) -> int:
    work.mkdir(parents=True, exist_ok=True)
    return os.open(work / "lock", os.O_RDWR | os.O_CREAT, 0o666)


def _lock(file: int, how: int, byte: int) -> bool:
    try:
        if not fcntl:
            raise OSError(errno.ENOSYS, "no locks")
        fcntl.lockf(file, how, 1, byte)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP):
            raise
        if byte == _RUN:
            log.warning("This file system has no locks. Start no second run in %s.", os.getcwd())
    return True
