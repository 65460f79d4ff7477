"""Excel workbooks."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

import openpyxl

from idma.errors import InputError
from idma.read.formats.sheet import Reading, Row, Sheet
from idma.read.ids import loose_key
from idma.text.notes import examples

_LITERAL_PERCENT = r'"[^"]*%[^"]*"|\\%'
# Strict Open XML is the usual format under other names, which openpyxl does not know.
_STRICT_NAMES = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
    b"purl.oclc.org/ooxml/drawingml/": b"schemas.openxmlformats.org/drawingml/2006/",
}


class Workbook(Sheet):
    """The sheet whose first rows hold most of the `wanted` names or ids."""

    def __init__(self, path: Path, reading: Reading, wanted: Collection[str]) -> None:
        super().__init__(path, reading)
        with self._opened() as book:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if named := reading.about(path).get("tables"):
                sheets = [sheet for sheet in book.worksheets if sheet.title in named]
            if not sheets:
                raise InputError(
                    f"{path} has no sheet to read among {examples(book.sheetnames, 10)}. Name one "
                    "of them in `reading.files`."
                )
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
                f"Name the right one in `reading.files`: [{{file: {path}, tables: [NAME]}}]."
            )
        if sum(map(bool, heads.values())) > 1 and not named:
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
                    book = openpyxl.load_workbook(_usual(file), read_only=True, data_only=True)
                yield book
        except (zipfile.BadZipFile, zlib.error, KeyError, ParseError, OSError):
            raise InputError(f"{self.path} is a damaged workbook. Save it again.") from None


def _usual(file: BinaryIO) -> BinaryIO:
    """The workbook, rewritten if it is in Strict Open XML."""
    with zipfile.ZipFile(file) as strict:
        if b"purl.oclc.org/ooxml" not in strict.read("xl/workbook.xml"):
            return file
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as usual:
            for name in strict.namelist():
                part = strict.read(name)
                for old, new in _STRICT_NAMES.items():
                    part = part.replace(old, new)
                usual.writestr(name, part)
    return buffer


def _score(head: list[Row], keys: set[str]) -> tuple[int, bool, bool]:
    found = {loose_key(cell) for row in head for cell in row.cells} & keys
    return len(found), sum(row.filled > 1 for row in head) > 2, bool(head)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        if any(cells):
            yield Row(line, cells)


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and "%" in (form := cell.number_format):
        # In quotes or after a backslash, the sign is only shown, and does not multiply.
        return f"{value * (1 if re.search(_LITERAL_PERCENT, form) else 100):.15g}%"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
