"""The one way in for users' tables: find the header, keep cells as text, and type on request."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.read.cells import NUMBER, is_missing, to_numbers
from idma.read.formats.delimited import Delimited
from idma.read.formats.feather import Feather
from idma.read.formats.parquet import Parquet
from idma.read.formats.sheet import TABLE_SECTIONS, Levels, Reading, Row, Sheet
from idma.read.formats.streams import file_kind
from idma.read.ids import fold, loose_key, name_key
from idma.text.dates import to_dates
from idma.text.labels import suggestion
from idma.text.notes import examples

UNNAMED = re.compile(r"(?i)|unnamed: ?\d+(\.\d+)?|\.\.\.\d+")
DAY_NUMBER = r"[1-6]\d{4}([.,]\d+)?"  # a date as Excel counts it, in days from long ago
_SURELY_SWAPPED = 6  # By chance, so many dates all have a day up to 12 once in 250 times.
_OR_LABELS = " If its numbers are labels, list the column under `columns.categorical`."
_SCIENTIFIC = r"(\d[.,]\d+)[eE]\+?(\d\d)($|_.*)"
# Files are read by their content. These only help to find them in a folder.
_SUFFIXES = (
    "csv tsv txt tab dat cov bed bedgraph bedmethyl xlsx parquet pq feather arrow rds rdata rda "
    "sav zsav por dta sas7bdat xpt"
)
SUFFIXES = {f".{suffix}" for suffix in _SUFFIXES.split()}


def open_sheet(
    path: str | Path, reading: Reading, wanted: Collection[str] = (), matrix: bool = False
) -> Sheet:
    """Of a file with several tables, the one with the `wanted` names, or a `matrix`'s ids."""
    sheet = _open(Path(path), reading, wanted, matrix)
    if sheet.header_row and [row.line for row in sheet.head[:1]] != [sheet.header_row]:
        raise InputError(
            f"{sheet.place(sheet.header_row)} is empty, so it cannot be the `header_row`. Count "
            "from 1, with the empty rows."
        )
    if not sheet.head:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    return sheet


def _open(path: Path, reading: Reading, wanted: Collection[str], matrix: bool) -> Sheet:
    """The libraries behind the last three readers are slow to import."""
    kind = file_kind(path)
    if reader := {"text": Delimited, "Parquet": Parquet, "Feather": Feather}.get(kind):
        return reader(path, reading)
    if kind == "Excel":
        from idma.read.formats.workbook import Workbook

        return Workbook(path, reading, wanted)
    if kind == "R":
        from idma.read.formats.r_data import open_r

        return open_r(path, reading, wanted, matrix)
    from idma.read.formats.statistical import open_statistical

    return open_statistical(path, reading, kind)


def find_header(sheet: Sheet, wanted: Collection[str] = ()) -> Row:
    """Below any [Data] or [Assay], the row with most `wanted` names, or else the first full one."""
    rows = sheet.head[:1] if sheet.columnar or sheet.header_row else sheet.head
    for position, marker in enumerate(rows[:-1]):
        if marker.cells[0].lower() in TABLE_SECTIONS:
            rows = rows[position + 1 :]
            break
    keys = set(map(name_key, wanted)) - {""}
    usual = np.median([row.filled for row in rows[len(rows) // 2 :]])
    full = [row for row in rows[:50] if row.filled >= min(max(0.6 * usual, 2), usual - 1)]
    full = [row for row in full if row.filled > 1 or not row.cells[0].startswith("#")] or rows
    hits = [len(keys & set(map(name_key, row.cells[:2000]))) for row in full] if keys else [0]
    if not max(hits):
        full = [row for row in full if not row.cells[0].startswith("# ")] or full
    return sheet.fit_header(full[int(np.argmax(hits))])


def find_column(names: Sequence[str], name: str, path: Path, key: str) -> int:
    """The column so named, apart from case and punctuation if none is named exactly so."""
    forms: list[Callable[[str], str]] = [str, fold, loose_key, _spaced]
    for form in forms:
        found = [column for column, other in enumerate(names) if form(other) == form(name)]
        if len(found) > 1:
            raise InputError(f"{path} has {len(found)} columns named {name!r}. Rename all but one.")
        if found:
            return found[0]
    if UNNAMED.fullmatch(name) and not names[0]:
        return 0
    hint = suggestion(name, names) or f" Its columns are {examples(filter(None, names), 20)}."
    raise InputError(f"{path} has no column {name!r}, which `{key}` names.{hint}")


def _spaced(name: str) -> str:
    """Makes `Sample ID`, `sample_id` and `SampleID` equal, but not `x1.1` and `x11`."""
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", fold(name))


@dataclass(frozen=True)
class Column:
    """One column's text, indexed by line."""

    name: str
    cells: pd.Series
    sheet: Sheet
    codes: Sequence[str] = ()
    declared: Levels = Levels()

    @property
    def levels(self) -> list[str]:
        """The order that the file gives to a factor's levels or to value labels, if any."""
        return list(self.declared.names)

    def numbered(self) -> pd.Series | None:
        """The numbers behind the column's value labels."""
        numbers = self.declared.numbers
        return self.text().map(numbers).astype(float) if numbers else None

    def text(self) -> pd.Series:
        return self.cells.mask(is_missing(self.cells, self.codes))

    def labels(self) -> pd.Series:
        """The text as names, unless a spreadsheet has rounded long numbers among them."""
        text = self.text()
        # A spreadsheet shows six digits, and zeros follow them once the file is saved again.
        is_padded = text.dropna().str.fullmatch(r"\d{6}0{6,}")
        lost = list(is_padded.index) if is_padded.all() else []
        for line, cell in text[text.str.fullmatch(_SCIENTIFIC)].items():
            digits, power, rest = re.findall(_SCIENTIFIC, cell)[0]
            lost += [line] * (len(digits) - 2 < int(power))
            text[line] = f"{Decimal(digits.replace(',', '.') + 'e' + power):f}{rest}"
        for line in lost[:1]:
            raise InputError(
                f"{self.sheet.place(line, self.name)}: a spreadsheet has rounded the id to "
                f"{self.cells[line]!r}, and its digits are lost. Take the ids from the original "
                "file, and format that column as text."
            )
        return text

    def categories(self) -> pd.Series:
        """As `labels`, with 7, 7.0 and 007 as one."""
        return self.labels().str.replace(r"^0*(\d+?)([.,]0+)?$", r"\1", regex=True)

    def values(self) -> pd.Series:
        """Numbers if most cells hold one, in which case all must. Otherwise text."""
        text = self.text()
        numbers, stray = to_numbers(self.cells, self.sheet.decimal_mark(self.cells), self.codes)
        if stray.sum() > np.isfinite(numbers).sum():
            return text
        for line in self.cells.index[stray | np.isinf(numbers)][:1]:
            self._refuse(line, "is not a number, though most of the column is", _OR_LABELS)
        return self._in_points(pd.Series(numbers, self.cells.index))

    def _in_points(self, numbers: pd.Series) -> pd.Series:
        """14.5% is 14.5. A bare number among percentages may be either 14.5 or 0.145."""
        marked = self.cells.str.endswith("%") & numbers.notna()
        bare = numbers[~marked & (numbers != 0)].abs().dropna()
        if not marked.any():
            return numbers
        are_fractions = bare.median() < 10 * numbers[marked & (numbers != 0)].abs().median()
        if len(bare):
            self.sheet.reading.notes.warn(
                f"{self.name} has both percentages and bare numbers. By their size, a bare "
                f"{'0.2' if are_fractions else '20'} was taken as 20%. If that is wrong, give all "
                "cells one format."
            )
        return numbers.mask(marked | are_fractions, (100 * numbers).round(10))

    def holds_numbers(self) -> bool:
        text = self.text().dropna()
        return (
            bool(sum(bool(NUMBER.fullmatch(cell)) for cell in text) > len(text) / 2)
            and not self.holds_dates()
        )

    def holds_dates(self) -> bool:
        text = self.text().dropna()
        if not (text.str.len() > 5).any():
            return False
        dated = to_dates(text, True).notna() | to_dates(text, False).notna()
        return bool(dated.any() and (dated | text.str.fullmatch(DAY_NUMBER)).mean() > 0.5)

    def dates(self) -> pd.Series:
        text = self.text().dropna()
        serial = text[text.str.fullmatch(DAY_NUMBER)].str[:5].astype(int)
        days = pd.Timestamp("1899-12-30") + pd.to_timedelta(serial, unit="D")
        text[serial.index] = days.dt.strftime("%Y-%m-%d")
        setting, readings = self.sheet.reading.dates, [to_dates(text, True), to_dates(text, False)]
        dates = min(
            readings[:: -1 if setting == "month_first" else 1], key=lambda r: r.isna().sum()
        )
        for line in text.index[dates.isna()][:1]:
            self._refuse(line, "is not a date, or not in the order of the others")
        unclear = (readings[0] != readings[1]) & all(r.notna().all() for r in readings)
        for doubt, rows in (
            ("could have the day or the month first", unclear),
            ("could begin with the year", text.str.match(r"\d\d-\d\d-\d\d( |$)")),
        ):
            for line in text.index[rows][: int(setting == "auto")]:
                raise InputError(
                    f"{self.sheet.place(line, self.name)}: {self.cells[line]!r} {doubt}. Set "
                    "`reading.dates` to day_first or month_first, or write dates as 2011-04-23."
                )
        return self._unswapped(dates, text).reindex(self.cells.index)

    def _unswapped(self, dates: pd.Series, text: pd.Series) -> pd.Series:
        """A spreadsheet of the other order converts the dates that it can, and leaves the rest."""
        converted = text.str.match(r"\d{4}-")
        swapped = dates[converted & (dates.dt.day != dates.dt.month)]
        is_telling = (converted == (dates.dt.day <= 12)).all()
        if converted.all() or swapped.empty or not is_telling:
            return dates
        is_sure = swapped.nunique() >= _SURELY_SWAPPED
        self.sheet.reading.notes.warn(
            f"In {self.name}, every date with a day above 12 is text, and no other is. A "
            "spreadsheet does this when it swaps the day and the month of the others. They were "
            f"{'swapped back' if is_sure else 'too few to be sure, and left as they are'}: compare "
            "with the original file."
        )
        back = pd.to_datetime(swapped.dt.strftime("%Y-%d-%m"), format="%Y-%m-%d")
        return dates.mask(is_sure & dates.index.isin(back.index), back.dt.as_unit("s"))

    def _refuse(self, line: int, fault: str, remedy: str = "") -> None:
        raise InputError(
            f"{self.sheet.place(line, self.name)}: {self.cells[line][:60]!r} {fault}. Correct it, "
            f"or list it under `reading.missing` if it means missing.{remedy}"
        )


@dataclass(frozen=True)
class Frame:
    """A table as text, indexed by line, with the columns' positions as their names."""

    sheet: Sheet
    names: list[str]
    cells: pd.DataFrame
    imputations: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # if it stacks them

    def has(self, name: str) -> bool:
        return bool(name) and name_key(name) in map(name_key, self.names)

    def completed(self, imputation: str | None) -> "Frame":
        """With the cells of that imputation, if the table has it."""
        if imputation is None or imputation not in self.imputations:
            return self
        cells, lines = self.cells.copy(), self.cells.index.astype(int)
        cells.update(self.imputations[imputation].reindex(lines).set_axis(cells.index))
        return replace(self, cells=cells)

    def column(self, name: str, key: str, codes: Sequence[str] = ()) -> Column:
        """The column that the config's `key` names."""
        return self.at(find_column(self.names, name, self.sheet.path, key), codes)

    def at(self, position: int, codes: Sequence[str] = ()) -> Column:
        levels = self.sheet.levels(position)
        return Column(self.names[position], self.cells[position], self.sheet, codes, levels)


def first_named(names: Sequence[str], usual_names: Sequence[str]) -> int | None:
    """The position of the first of `usual_names`, given as name keys, that occurs."""
    keys = [name_key(name) for name in names]
    return next((keys.index(name) for name in usual_names if name in keys), None)


def read_frame(sheet: Sheet, header: Row, columns: Sequence[int] | None = None) -> Frame:
    columns = range(len(header.cells)) if columns is None else columns
    parts = [block.text for block in sheet.blocks(header, columns, [])]
    if not sum(map(len, parts)):
        raise InputError(f"{sheet.path} has a header but no rows. Check that it is complete.")
    cells = pd.concat(parts)
    return Frame(sheet, header.cells, cells[(cells != "").any(axis=1)])
