"""tables.xlsx: the main tables as printed, the supplementary ones as numbers, and a legend."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from idma.report.findings import Findings
from idma.report.manuscript.columns import meaning
from idma.report.manuscript.text import main_tables
from idma.report.manuscript.word import printable
from idma.report.page import Page
from idma.report.sections.sites import leading_sites
from idma.store.catalogue import TABLES

MOST_SITES = 1000
_MOST_ROWS = 5000


def write(findings: Findings, page: Page, path: Path) -> None:
    book = Workbook(write_only=True)
    main = {f"Table {number}": table for number, table in enumerate(main_tables(page), 1)}
    extra = {f"Table S{n}": entry for n, entry in enumerate(_supplementary(findings), 1)}
    legend = [["Sheet", "Column", "Meaning"]]
    if findings.summary["simulated"]:
        legend.append(["All", "", "These data are simulated."])
    legend += [[sheet, "", f"{table.title}. {table.note}"] for sheet, table in main.items()]
    for sheet, (name, holds, rows) in extra.items():
        legend.append([sheet, "", holds])
        legend += [[sheet, column, meaning(findings, name, column)] for column in rows]
    _add_sheet(book, "Legend", legend)
    for sheet, table in main.items():
        cells = zip(*([column.heading, *column.cells] for column in table.columns), strict=True)
        _add_sheet(book, sheet, [*cells])
    for sheet, (_, _, rows) in extra.items():
        _add_sheet(book, sheet, [list(rows), *rows.astype(object).to_numpy().tolist()])
    book.save(path)


def _supplementary(findings: Findings) -> list[tuple[str, str, pd.DataFrame]]:
    """Every table that users get and that holds no individuals: its name, legend and rows."""
    found = []
    for name, table in TABLES.items():
        rows = findings[name]
        if table.private or not table.holds or rows.empty:
            continue
        shown = leading_sites(findings, MOST_SITES) if name == "mediators" else rows
        if len(shown) > _MOST_ROWS:
            shown = shown.sort_values([*shown.columns.intersection(["q_value"])]).head(_MOST_ROWS)
        part = f"{len(shown):,} of the {len(rows):,} rows" if len(shown) < len(rows) else "the rows"
        found.append((name, f"{table.holds} These are {part} of {name}.tsv.", shown))
    return found


def _add_sheet(book: Workbook, title: str, lines: list) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for place, cells in enumerate(zip(*lines[:50], strict=True), 1):
        longest = max(len(cell) if isinstance(cell, str) else 10 for cell in cells)
        sheet.column_dimensions[get_column_letter(place)].width = min(longest + 2, 100)
    for number, line in enumerate(lines):
        sheet.append(_cells(sheet, line, is_heading=number == 0))


def _cells(sheet: Any, values: Iterable, is_heading: bool) -> list:
    cells: list = []
    for value in values:
        if isinstance(value, str) and not value:
            cells.append(None)
        elif isinstance(value, str):
            cell = WriteOnlyCell(sheet, printable(value))
            cell.data_type = "s"  # Or '=A1' would be a formula, and '#N/A' an error.
            if is_heading:
                cell.font = Font(bold=True)
            cells.append(cell)
        else:
            cells.append(None if pd.isna(value) or math.isinf(value) else value)
    return cells
