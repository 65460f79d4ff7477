"""Excel workbooks."""

import datetime
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl

from idma.errors import InputError
from idma.notes import examples
from idma.read.formats.sheet import Reading, Row, Sheet
from idma.read.ids import loose_key


class Workbook(Sheet):
    """The sheet whose first rows hold most of the `wanted` names or ids."""

    def __init__(self, path: Path, reading: Reading, wanted: Collection[str]) -> None:
        super().__init__(path, reading)
        with self._opened() as book:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            lengths = {sheet.title: sheet.max_row or 0 for sheet in sheets}
            heads = {sheet.title: list(itertools.islice(_rows(sheet), 30)) for sheet in sheets}
        keys = set(map(loose_key, wanted))
        scores = {title: _score(head, keys) for title, head in heads.items()}
        self._title = max(scores, key=lambda title: scores[title])
        self._length = lengths[self._title]
        rivals = [title for title in scores if scores[title] == scores[self._title]]
        if len(rivals) > 1 and heads[self._title]:
            raise InputError(
                f"{path} has several sheets that could be the table: {examples(rivals)}. "
                "Save the right one as a file of its own."
            )
        if sum(map(bool, heads.values())) > 1:
            reading.notes.warn(f"{path.name} has several sheets. Only {self._title!r} was read.")

    def rows(self) -> Iterator[Row]:
        with self._opened() as book:
            yield from _rows(book[self._title])

    def count_rows(self) -> int:
        return self._length

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            # An open file, as openpyxl would judge a path by its extension.
            with self.path.open("rb") as file:
                with warnings.catch_warnings(action="ignore"):  # They are about styles.
                    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                yield book
        except (zipfile.BadZipFile, zlib.error, KeyError, ParseError, OSError):
            raise InputError(f"{self.path} is a damaged workbook. Save it again.") from None


def _score(head: list[Row], keys: set[str]) -> tuple[int, bool, bool]:
    found = {loose_key(cell) for row in head for cell in row.cells} & keys
    return len(found), sum(row.filled > 1 for row in head) > 2, bool(head)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values]
        if any(cells):
            yield Row(line, cells)


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
