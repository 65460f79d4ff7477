"""Sizes beyond which an input is more likely a mistake than a study."""

from idma.errors import InputError

MIN_SUBJECTS = 10
LIMITS = {
    "samples": 100_000,
    "visits": 100,
    "sites": 10_000_000,
    "bytes in a line": 2**28,
}


def check_limit(what: str, count: int, where: object, remedy: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{where} has more than {LIMITS[what]:,} {what}, the limit. {remedy}")
