"""Compilation by numba, kept on disk wherever that is possible."""

from collections.abc import Callable

from numba import njit


def compiled(signature: str | None = None) -> Callable:
    def compile_(function: Callable) -> Callable:
        try:
            return njit(signature, cache=True)(function)
        except (RuntimeError, OSError):  # Neither the package's folder nor the home is writable.
            return njit(signature)(function)

    return compile_
