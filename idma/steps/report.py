"""report.html, figures/ and manuscript/, from the tables that the earlier steps wrote."""

from pathlib import Path

import pandas as pd

from idma.report.analysed import analysed
from idma.report.averages import averages
from idma.report.findings import Findings
from idma.report.manuscript import write_manuscript
from idma.report.names import Names
from idma.report.page import render
from idma.report.sharing import shareable
from idma.store.atomic import atomic
from idma.store.folders import atomic_folder
from idma.store.prepared import read_panel, read_study
from idma.store.results import read_results
from idma.store.tables import read_json

_PREPARED = "attendance", "densities", "associations", "components", "excluded", "samples"


def run(config: dict, work: Path) -> None:
    """Reads `report`. The other settings of the run come from summary.json."""
    findings = read_findings(config["report"], work)
    page = render(findings)
    with atomic_folder(work.parent / "figures") as folder:
        page.gallery.write(folder)
    with atomic_folder(work.parent / "manuscript") as folder:
        write_manuscript(findings, page, folder)
    with atomic(work.parent / "report.html") as partial:
        partial.write_text(page.html, encoding="utf-8")


def read_findings(settings: dict, work: Path) -> Findings:
    summary, study = read_json(work.parent / "summary.json"), read_study(work / "prepared")
    summary["config"]["report"] = settings
    if (who := work / "tables" / "who.json").exists():
        summary["who"] = read_json(who)["sentence"]
    tables = read_results(work, private=False) | read_results(work, private=True)
    tables |= {name: pd.read_parquet(work / "prepared" / f"{name}.parquet") for name in _PREPARED}
    tables["analysed"], summary["calls"] = analysed(
        read_panel(work / "prepared"), tables["samples"], study, summary
    )
    summary["subgroups"] = tables["individuals"]["group"].nunique()
    summary["outcomes"] = int(tables["residuals"]["residual"].count())
    findings = Findings(summary, study, Names.of(study, settings), tables | averages(tables, study))
    return findings if settings["individuals"] else shareable(findings)
