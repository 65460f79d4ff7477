"""What all formats have in common: rows of cells under a header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.read.cells import could_be_thousands, decimal_marks, to_numbers
from idma.text.notes import Notes

HEAD_ROWS = 300
TABLE_SECTIONS = ("[data]", "[assay]", "[sample methylation profile]")
_SECTION = re.compile(r"\[[A-Za-z ]+\]")
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Reading:
    """The config's `reading` settings, and the notes that reading adds to."""

    missing: Sequence[str] = ()
    dates: str = "auto"
    decimal: str = "auto"
    encoding: str = "cp1252"
    detection_p: float = 0.01
    min_depth: int = 10
    pseudocount: float = 0
    files: Sequence[Mapping] = ()
    notes: Notes = field(default_factory=Notes)

    def about(self, path: Path) -> dict:
        """What `reading.files` says of this file."""
        settings: dict = {}
        for entry in self.files:
            if not Path(entry["file"]).exists():
                raise InputError(
                    f"`reading.files` names {entry['file']}, which does not exist. Spell its path "
                    "as elsewhere in the config."
                )
            if Path(entry["file"]).samefile(path):
                settings |= {key: value for key, value in entry.items() if value}
        return settings


@dataclass(frozen=True)
class Levels:
    """What a file declares of a factor, or of a column with value labels."""

    names: Sequence[str] = ()  # in their order
    is_ordered: bool = False  # True if the file says that the order has a meaning
    numbers: Mapping[str, float] = field(default_factory=dict)  # the code behind each label
    is_category: bool = False  # True if even a level such as 3 is a name


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Block(NamedTuple):
    """Some rows of the columns that were asked for."""

    text: pd.DataFrame  # indexed by line, with the columns' positions as their names
    numbers: np.ndarray  # (rows, columns)


class Sheet:
    """A file's rows. Subclasses supply `rows`, and may read `blocks` in a quicker way."""

    columnar = False  # True if a few whole columns are cheap to read, and a few whole rows are not
    separator = ""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path, self.reading = path, reading

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, with their cells trimmed."""
        raise NotImplementedError

    def count_rows(self) -> int:
        """Roughly how many rows there are, without reading them."""
        raise NotImplementedError

    def levels(self, column: int) -> Levels:
        return Levels()

    @property
    def header_row(self) -> int | None:
        """The header's line, if the config gives it."""
        return None if self.columnar else self.reading.about(self.path).get("header_row")

    @cached_property
    def head(self) -> list[Row]:
        """The first rows of the table, with any titles above it."""
        first = self.header_row or 0
        return list(itertools.islice((row for row in self.rows() if row.line >= first), HEAD_ROWS))

    def body(self, header: Row) -> list[Row]:
        """The rows of `head` that hold data."""
        rows = itertools.takewhile(
            lambda row: not _is_section(row), (row for row in self.head if row.line > header.line)
        )
        return [row for row in rows if not _is_remark(row, header)]

    def fit_header(self, row: Row) -> Row:
        """The row as a header with a name, perhaps empty, for every column."""
        body = self.body(row)
        widths = Counter(len(data.cells) for data in body).most_common(1)
        width = widths[0][0] if widths else len(row.cells)
        names = list(row.cells)
        last_is_used = any(data.cells[-1] for data in body if len(data.cells) == width)
        if self.separator and width == len(names) + 1 and last_is_used:
            names.insert(0, "")  # R's write.table gives the row names no header.
        while len(names) > width and not names[-1]:
            names.pop()
        return Row(row.line, names + [""] * (width - len(names)))

    def blocks(self, header: Row, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Block]:
        rows = (row for row in self.rows() if row.line > header.line)
        count = _CELLS_AT_ONCE // len(header.cells) + 1
        while batch := list(itertools.islice(rows, count)):
            block, ended = self.convert(batch, header, text, numbers)
            yield block
            if ended:
                return

    def convert(
        self, rows: Iterable[Row], header: Row, text: Sequence[int], numbers: Sequence[int]
    ) -> tuple[Block, bool]:
        """The rows as a block, and whether a new section, like [Controls], ended the table."""
        kept, ended = [], False
        for row in rows:
            if ended := _is_section(row):
                break
            if _is_remark(row, header):
                self.skip([row], "a remark or a repeated header")
            else:
                kept.append(self._aligned(row, header, strict=len(numbers) > 0))
        lines = [row.line for row in kept]
        words = {column: [row.cells[column] for row in kept] for column in text}
        cells = pd.Series([row.cells[column] for row in kept for column in numbers], dtype="str")
        values = self.numbers(cells, lines, [header.cells[column] for column in numbers])
        return Block(pd.DataFrame(words, lines, dtype="str"), values), ended

    def numbers(self, cells: pd.Series, lines: Sequence[int], names: Sequence[str]) -> np.ndarray:
        """Cells, listed row by row, as a (lines, names) array."""
        values, stray = to_numbers(cells, self.decimal_mark(cells), self.reading.missing)
        for position in np.flatnonzero(stray)[:1]:
            row, column = divmod(position, len(names))
            raise InputError(
                f"{self.place(lines[row], names[column])}: {cells.iloc[position][:60]!r} is not a "
                "number. Correct it, or list it under `reading.missing` if it means missing."
            )
        return values.reshape(len(lines), len(names))

    def decimal_mark(self, cells: pd.Series) -> str:
        """The mark that these cells prove, or else the file's, or else the config's."""
        if marks := decimal_marks(cells):
            return marks[0]
        if not self.separator and not cells.str.contains(",", regex=False).any():
            return "."
        if self.separator and len(self.head_marks) == 1:
            return self.head_marks[0]
        if self.reading.decimal != "auto":
            return "." if self.reading.decimal == "point" else ","
        unclear = could_be_thousands(cells, ".," if self.separator == ";" else ",")
        if unclear.any():
            raise InputError(
                f"{self.path}: {cells[unclear].iloc[0]!r} could be a fraction or a number of "
                "thousands. Set `reading.decimal` to comma or point."
            )
        return "."

    @cached_property
    def head_marks(self) -> list[str]:
        cells = [cell for row in self.head for cell in row.cells[:200]]
        return decimal_marks(pd.Series(cells, dtype="str"))

    def place(self, line: int, column: str | None = None) -> str:
        where = f"{self.path}, {'line' if self.separator else 'row'} {line:.0f}"
        return where if column is None else f"{where}, column {column!r}"

    def refuse_repeats(self, ids: pd.Series, kind: str, remedy: str) -> None:
        for repeated in ids[ids.duplicated()].iloc[:1]:
            first, second = ids.index[ids == repeated][:2]
            where = f"{self.place(second)}: the {kind} {repeated!r}"
            raise InputError(f"{where} occurs again, after line {first:.0f}. {remedy}")

    def skip(self, rows: Iterable[Row], reason: str) -> None:
        ids = [f"{self.path.name}:{row.line}" for row in rows]
        self.reading.notes.exclude("row", ids, reason)

    def _aligned(self, row: Row, header: Row, strict: bool) -> Row:
        width, count = len(header.cells), len(row.cells)
        short = bool(self.separator) and any(header.cells[count:])
        # Between spaces, an empty cell leaves no trace, so the gap could be anywhere.
        if any(row.cells[width:]) or (short and (strict or self.separator == " ")):
            raise InputError(
                f"{self.place(row.line)} has {count} cells, and the header has {width}. Check "
                "whether the file is cut short, or a cell is lacking or holds a separator."
            )
        if short:
            self.reading.notes.warn(
                f"{self.path.name} has rows with fewer cells than its header. Their last cells "
                "were read as empty."
            )
        return row if count >= width else Row(row.line, row.cells + [""] * (width - count))


def _is_section(row: Row) -> bool:
    return (
        row.cells[0].startswith("[") and row.filled == 1 and bool(_SECTION.fullmatch(row.cells[0]))
    )


def _is_remark(row: Row, header: Row) -> bool:
    first, width = row.cells[0], len(header.cells)
    if first.startswith(("#", "!")):
        return row.filled <= max(width / 2, 1) or first[1:2] in ("", " ", "#")
    is_prose = width > 1 and " " in first and row.filled == 1
    return is_prose or row.cells in (header.cells, header.cells[1:])
