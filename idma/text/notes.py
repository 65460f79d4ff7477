"""What reading and preparing a study has to tell its owner."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from idma.errors import InputError

log = logging.getLogger(__name__)


@dataclass
class Notes:
    """Warnings, and everything that was dropped. Only `private_warnings` name people or samples."""

    warnings: list[str] = field(default_factory=list)
    private_warnings: list[str] = field(default_factory=list)
    dropped: list[pd.DataFrame] = field(default_factory=list)

    def warn(self, text: str, private: str = "") -> None:
        for sentence, kept in (text, self.warnings), (private, self.private_warnings):
            if sentence and sentence not in kept:
                kept.append(sentence)

    def exclude(self, kind: str, ids: Iterable[str], reason: str) -> None:
        column = pd.Series(ids, dtype="str").array
        if len(column):
            self.dropped.append(pd.DataFrame({"kind": kind, "id": column, "reason": reason}))

    def excluded(self) -> pd.DataFrame:
        """kind, id and reason, in an order that does not depend on the order of any file."""
        empty = pd.DataFrame({"kind": [], "id": [], "reason": []}, dtype="str")
        table = pd.concat([empty, *self.dropped]).drop_duplicates()
        return table.sort_values(["kind", "reason", "id"], ignore_index=True)

    def tally(self) -> dict[tuple[str, str], int]:
        return self.excluded().groupby(["kind", "reason"]).size().to_dict()

    def losses(self, kind: str) -> str:
        """A sentence for an error message on why these were dropped, or nothing."""
        reasons = [f"{why} ({count:,})" for (of, why), count in self.tally().items() if of == kind]
        return f" Reasons for dropping {kind}s: {'; '.join(reasons)}." if reasons else ""

    def log(self) -> None:
        for (kind, reason), count in self.tally().items():
            log.info("Dropped %s: %s", counted(count, kind), reason)
        for warning in *self.warnings, *self.private_warnings:
            log.warning(warning)


class Problems(InputError):
    """Gathers the errors of independent steps, so that they are reported all at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def __str__(self) -> str:
        if len(self.messages) == 1:
            return self.messages[0]
        return f"The study has {len(self.messages)} problems:\n- " + "\n- ".join(self.messages)

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            found = error.messages if isinstance(error, Problems) else [str(error)]
            self.messages += [message for message in found if message not in self.messages]

    def raise_any(self) -> None:
        if self.messages:
            raise self


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def examples(values: Iterable, most: int = 3) -> str:
    """The first few values, quoted and cut short, for a message."""
    shown: list[str] = []
    for value in values:
        if len(shown) == most:
            return ", ".join(shown) + " and more"
        shown.append(repr(str(value)[:60]))
    return ", ".join(shown)
