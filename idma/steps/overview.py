"""analyses.tsv and analyses.html, from the results of the named analyses."""

from pathlib import Path

from idma.analysis.cohorts import Cohort
from idma.analysis.side_by_side import findings, overall_effects
from idma.report.analyses import render
from idma.store.atomic import atomic
from idma.store.tables import write_tsv


def run(config: dict, work: Path, folders: list[tuple[str, str]]) -> None:
    """Reads `report.title`. `folders` has each analysis's name and its place in the results."""
    analyses = [Cohort.read(name, work.parent / folder) for name, folder in folders]
    effects = overall_effects(analyses)
    page = render(config["report"]["title"], analyses, dict(folders), effects, findings(analyses))
    write_tsv(effects, work.parent / "analyses.tsv")
    with atomic(work.parent / "analyses.html") as partial:
        partial.write_text(page, encoding="utf-8")
