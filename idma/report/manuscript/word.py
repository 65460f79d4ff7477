"""A Word document of headings, paragraphs, tables and figures."""

import io
import re
from pathlib import Path

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Inches, Pt, RGBColor

from idma.report.kit.gallery import Picture
from idma.report.kit.tables import Column, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TEXT_WIDTH = 6.5  # inches


def printable(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _need(column: Column) -> float:
    """Room for its longest word, and for some of its longest cell, in characters."""
    words = re.split(r"[ \n]", " ".join([column.heading, *column.cells]))
    return max(map(len, words)) + 3 + min(max(map(len, column.cells), default=0), 120) / 4


class Document:
    def __init__(self, title: str) -> None:
        self._document = docx.Document()
        properties = self._document.core_properties
        properties.title, properties.author, properties.comments = printable(title)[:255], "", ""
        section = self._document.sections[0]
        section.left_margin = section.right_margin = Inches(1)
        self._document.styles["Normal"].font.name = "Times New Roman"
        for style in "Title", "Heading 1", "Heading 2":
            self._document.styles[style].font.color.rgb = RGBColor(0, 0, 0)
        self.heading(title, 0)

    def heading(self, text: str, level: int = 1) -> None:
        self._document.add_heading(printable(text), level)

    def paragraph(self, text: str, lead: str = "", size: float | None = None) -> None:
        """`lead` goes before it, in bold."""
        paragraph = self._document.add_paragraph()
        paragraph.add_run(printable(f"{lead} " if lead else "")).bold = True
        paragraph.add_run(printable(text)).font.size = Pt(size) if size else None
        paragraph.paragraph_format.keep_with_next = not text

    def code(self, text: str) -> None:
        font = self._document.add_paragraph().add_run(printable(text)).font
        font.name, font.size = "Courier New", Pt(8.5)

    def table(self, table: Table, lead: str = "") -> None:
        if lead:
            self.paragraph("", lead)
        grid = self._document.add_table(table.length + 1, len(table.columns), "Table Grid")
        grid.autofit = False
        needs = [_need(column) for column in table.columns]
        widths = [Inches(_TEXT_WIDTH * need / sum(needs)) for need in needs]
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        is_bold = [True, *(table.strong or [False] * table.length)]
        is_indented = [False, *(table.indented or [False] * table.length)]
        for place, row in enumerate(grid.rows):
            for cell, column, width in zip(row.cells, table.columns, widths, strict=True):
                cell.width, paragraph = width, cell.paragraphs[0]
                run = paragraph.add_run(printable([column.heading, *column.cells][place]))
                run.bold, run.font.size = is_bold[place], Pt(9)
                if is_indented[place] and column is table.columns[0]:
                    paragraph.paragraph_format.left_indent = Inches(0.2)
                paragraph.alignment = None if column.is_text else WD_ALIGN_PARAGRAPH.RIGHT
        grid.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # on each page
        self.paragraph(table.note or " ", size=9)

    def figure(self, picture: Picture) -> None:
        self._document.add_picture(io.BytesIO(picture.png), Inches(6.5 if picture.wide else 4.2))
        self._document.paragraphs[-1].paragraph_format.keep_with_next = True

    def save(self, path: Path) -> None:
        self._document.save(str(path))
