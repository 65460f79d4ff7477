"""How a failed run ends: with one message that says what to do."""

import atexit
import errno
import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from idma.errors import InputError

_RESUME = "run the same command again to resume"
_DISK_FULL = f"The disk is full or over its quota. Free some space, and {_RESUME}."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NEARLY_FULL_BYTES = 10**6


@contextmanager
def clear_errors() -> Iterator[None]:
    """Ends the process with a message and no traceback, if the user can mend the cause."""
    try:
        yield
    except BrokenPipeError:  # The reader has seen enough, as with `| head`.
        sys.exit(1)
    except Exception as error:
        if message := explain(error):
            sys.exit(f"Error: {message}")
        raise


def explain(error: BaseException) -> str | None:
    """What the user can do about this error. None means that the fault is ours."""
    if _comes_from_a_full_disk(error):
        return _DISK_FULL
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"There is not enough memory. Use fewer cores or a larger machine, and {_RESUME}."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, OSError):
        return f"Reading or writing failed: {error}. Check for a full disk, and {_RESUME}."
    return None


def record_failure(work: Path, message: str) -> None:
    """Carries a job's message, from whichever machine it ran on, to the end of the run."""
    with suppress(OSError):
        _failure(work).write_text(message, encoding="utf-8")


def expect_failure(work: Path, snakemake_log: logging.Logger) -> None:
    """Unless `succeed` is called, the process's last words say what went wrong.

    Snakemake's `onerror` would not do: it misses some failures, and more is printed after it.
    """
    _failure(work).unlink(missing_ok=True)
    # Once a job has explained its failure, Snakemake's longer account of it is left out.
    snakemake_log.addFilter(lambda entry: entry.levelno < logging.ERROR or not _recorded(work))
    atexit.register(_last_words, work.absolute())


def succeed() -> None:
    atexit.unregister(_last_words)


def _last_words(work: Path) -> None:
    message = _recorded(work)
    if not message and work.exists() and shutil.disk_usage(work).free < _NEARLY_FULL_BYTES:
        message = _DISK_FULL
    message = message or (
        "The run stopped early. It was interrupted, it ran out of memory or time, or the scheduler "
        f"refused a job. See the lines above and {work.parent / 'logs'}, and {_RESUME}."
    )
    print(f"\nError: {message}", file=sys.stderr)


def _comes_from_a_full_disk(error: BaseException | None) -> bool:
    """A library that fails to write may fail in another way while it tidies up."""
    while error and getattr(error, "errno", None) not in _NO_ROOM:
        error = error.__context__
    return error is not None


def _failure(work: Path) -> Path:
    return work / "failure.txt"


def _recorded(work: Path) -> str:
    file = _failure(work)
    return file.read_text(encoding="utf-8", errors="replace") if file.exists() else ""
