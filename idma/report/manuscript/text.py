"""manuscript.docx: the methods and results, the main tables, and each figure's caption."""

from pathlib import Path

from idma.report.findings import Findings
from idma.report.kit.tables import Table
from idma.report.kit.wording import count, listed
from idma.report.manuscript.word import Document
from idma.report.page import Page


def main_tables(page: Page) -> list[Table]:
    """In the order of their numbers."""
    own = [table for part in page.sections for table in part.content.get("paper_tables", [])]
    return [page.content("data")["table_one"], *own]


def write(findings: Findings, page: Page, path: Path) -> None:
    methods, answer = page.content("methods"), page.content("answer")
    document = Document(page.title)
    document.paragraph(answer["lead"], f"{answer['headline']}.")
    if answer["cautions"]:
        document.heading("Warnings to settle before you submit")
        for caution in answer["cautions"]:
            document.paragraph(caution)

    document.heading("Methods")
    for paragraph in methods["paragraphs"]:
        document.paragraph(paragraph)
    if methods["calls"]:
        document.paragraph(methods["about_calls"])
        for code in methods["calls"].values():
            document.code(code)

    document.heading("Results")
    for paragraph in results(findings, page):
        document.paragraph(paragraph)

    document.heading("References")
    for reference in methods["references"]:
        document.paragraph(reference.in_full, size=10)

    document.heading("Tables")
    for number, table in enumerate(main_tables(page), 1):
        document.table(table, f"Table {number}. {table.title}")

    for heading, in_appendix in ("Figures", False), ("Supplementary figures", True):
        document.heading(heading)
        for section in (part for part in page.sections if part.in_appendix == in_appendix):
            for picture in section.pictures:
                document.figure(picture)
                document.paragraph(picture.caption, f"Figure {picture.number}. {picture.title}.")
    document.save(path)


def results(findings: Findings, page: Page) -> list[str]:
    """Each section's paragraphs, the last of which points to its tables and figures."""
    flow = next(picture for picture in page.gallery.pictures if picture.name == "flow")
    paragraphs = [
        f"Table 1 describes the {count(findings.summary['subjects'], 'subject')}, and Figure "
        f"{flow.number} shows what was left out. Figure 1 gives the main result."
    ]
    tables = 1
    for section in page.sections:
        said = [paragraph for paragraph in section.content.get("results", []) if paragraph]
        own = len(section.content.get("paper_tables", []))
        pointers = [f"Table {tables + place + 1}" for place in range(own)]
        pointers += [f"Figure {picture.number}" for picture in section.pictures]
        tables += own
        if said and pointers:
            said[-1] += f" See {listed(pointers)}."
        paragraphs += said
    return paragraphs
