"""Compilation by numba, kept on disk wherever that is possible."""

from collections.abc import Callable
from functools import cache, partial


def compiled(signature: str) -> Callable:
    return partial(_compile, signature=signature)


def compiled_on_first_call(function: Callable) -> Callable:
    """Numba is slow to import, and a study without regions does not need it."""
    built = cache(partial(_compile, function))
    return lambda *arguments: built()(*arguments)


def _compile(function: Callable, signature: str | None = None) -> Callable:
    from numba import njit

    try:
        return njit(signature, cache=True, nogil=True, error_model="numpy")(function)
    except (RuntimeError, OSError):  # Neither the package's folder nor the home is writable.
        return njit(signature, nogil=True, error_model="numpy")(function)
