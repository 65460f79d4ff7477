"""How a run ends: with the place of its report, or with one message that says what to do."""

import atexit
import errno
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from idma.errors import InputError

RESUME = "run the same command again to resume"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def clear_errors() -> Iterator[None]:
    """Ends the process with a message and no traceback, if the user can mend the cause."""
    try:
        yield
    except (InputError, OSError, MemoryError) as error:
        sys.exit(f"Error: {explain(error)}")


def explain(error: InputError | OSError | MemoryError) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"There is not enough memory. Use fewer cores or a larger machine, and {RESUME}."
    if error.errno in _NO_ROOM:
        return f"The disk is full or over its quota. Free some space, and {RESUME}."
    if error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    return f"Reading or writing failed: {error}. Check for a full disk, and {RESUME}."


def record_failure(work: Path, message: str) -> None:
    """Carries a job's message, from whichever machine it ran on, to the end of the run."""
    with suppress(OSError):
        _failure(work).write_text(message, encoding="utf-8")


def watch_for_failure(work: Path, snakemake_log: logging.Logger) -> None:
    """Once a job has explained its failure, Snakemake's longer account of it is left out."""
    _failure(work).unlink(missing_ok=True)
    snakemake_log.addFilter(lambda entry: entry.levelno < logging.ERROR or not _recorded(work))


def end_with_failure(work: Path) -> None:
    message = _recorded(work) or (
        "A step failed before it could say why. Memory, time or disk space may have run out, or "
        f"the scheduler refused it. See the lines above and {work.parent / 'logs'}, and {RESUME}."
    )
    # Snakemake goes on printing after its error handler returns.
    atexit.register(print, f"\nError: {message}", file=sys.stderr)


def _failure(work: Path) -> Path:
    return work / "failure.txt"


def _recorded(work: Path) -> str:
    return _failure(work).read_text(encoding="utf-8") if _failure(work).exists() else ""
