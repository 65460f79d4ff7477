"""Compilation by numba, kept on disk wherever that is possible."""

from collections.abc import Callable


def compiled(signature: str | None = None) -> Callable:
    def compile_(function: Callable) -> Callable:
        from numba import njit  # Slow to import, and a fit without regions does not need it.

        try:
            return njit(signature, cache=True, nogil=True)(function)
        except (RuntimeError, OSError):  # Neither the package's folder nor the home is writable.
            return njit(signature, nogil=True)(function)

    return compile_
