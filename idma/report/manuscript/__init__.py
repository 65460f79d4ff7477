"""The folder from which a paper is written: text, tables, figures, references and a checklist."""

from pathlib import Path

from idma.report import analysed
from idma.report.findings import Findings
from idma.report.manuscript import agrema, text, workbook
from idma.report.page import Page


def write_manuscript(findings: Findings, page: Page, folder: Path) -> None:
    for picture in page.gallery.pictures:
        (folder / f"figure{picture.number}.pdf").write_bytes(picture.pdf)
        (folder / f"figure{picture.number}.png").write_bytes(picture.png)
    references = page.content("methods")["references"]
    (folder / "references.bib").write_text("\n".join(r.bibtex for r in references), "utf-8")
    if len(findings["analysed"]):
        findings["analysed"].to_csv(folder / analysed.FILE, index=False)
    text.write(findings, page, folder / "manuscript.docx")
    agrema.write(findings, page, folder / "agrema.docx")
    workbook.write(findings, page, folder / "tables.xlsx")
