"""Table 1: the subjects at their first visit, in all and by exposure."""

import math

import pandas as pd

from idma.report.findings import Findings
from idma.report.kit.tables import Column, Table, filled, text
from idma.report.kit.wording import capital, percent, within


def table_one(findings: Findings) -> Table:
    rows, names = findings["baseline"], findings.names
    sizes = rows[rows["variable"] == ""].set_index("half")["subjects"]
    # With one half hidden, the other and the whole would give it away.
    halves = ["all", "low", "high"] if (sizes.reindex(["low", "high"]) > 0).all() else ["all"]
    labels, lines = ["Subjects"], [[*(f"{sizes[half]:,}" for half in halves), ""]]
    for variable, cells in rows.groupby("variable", sort=False):
        if variable == "" and len(findings.visits) == 1:
            continue
        counts = pd.concat([cells["holders"], cells["subjects"] - cells["holders"]]).dropna()
        is_thin = any(map(findings.hides, counts))
        levels = dict(list(cells.groupby("level", sort=False)))
        for level in [*levels][len(levels) == 2 :]:
            own = levels[level].set_index("half")
            if "all" in own.index and not _is_rare(findings, own.loc["all"]):
                labels.append(_label(findings, str(variable), str(level)))
                lines.append(_line(own.loc[["all"]] if is_thin else own, halves))
    headings = _headings(findings, rows["cut"].iloc[0])
    columns = [text("", labels)]
    columns += [
        Column(heading, list(cells))
        for heading, cells in zip(
            [*(headings[half] for half in halves), "Standardised difference"],
            zip(*lines, strict=True),
            strict=True,
        )
    ]
    note = "Mean (SD) or number (%), at each subject's first visit."
    if len(findings.visits) > 1 and not names.levels:
        note += f" The split is by a subject's mean {names.exposure} over the visits."
    if findings.study.get("weight"):
        note += " These figures are not weighted."
    if not findings.shows_individuals:
        note += " Cells that would give away a count of fewer than 5 are left out."
    return Table("The subjects", filled(columns), note)


def _headings(findings: Findings, cut: float) -> dict[str, str]:
    names, exposure = findings.names, capital(findings.names.exposure)
    if not names.levels:
        return {"all": "All", "low": f"{exposure} ≤ {cut:g}", "high": f"{exposure} > {cut:g}"}
    always, ever = (" at every visit", " at any visit") if len(findings.visits) > 1 else ("", "")
    return {
        "all": "All",
        "low": f"{exposure}: {names.levels[1]}{always}",
        "high": f"{exposure}: {names.levels[0]}{ever}",
    }


def _label(findings: Findings, variable: str, level: str) -> str:
    names = findings.names
    if variable == "outcome" and findings.study["outcome_levels"]:
        return capital(names.outcome) + ", at any time" * (len(findings.visits) > 1)
    if variable == "exposure" and names.levels:
        level = names.levels[0]
    own = {"": "Visits attended", "exposure": names.exposure, "outcome": names.outcome}
    return capital(own.get(variable) or names.column(variable)) + f": {level}" * bool(level)


def _is_rare(findings: Findings, cell: pd.Series) -> bool:
    return findings.hides(cell["holders"]) or findings.hides(cell["subjects"] - cell["holders"])


def _line(cells: pd.DataFrame, halves: list[str]) -> list[str]:
    width = cells.loc["all", "sd"]
    line = [_cell(cells.loc[half], width) if half in cells.index else "–" for half in halves]
    if not {"low", "high"} <= set(cells.index):
        return [*line, "–"]
    low, high = cells.loc["low"], cells.loc["high"]
    spread = math.sqrt((low["sd"] ** 2 + high["sd"] ** 2) / 2)
    difference = f"{(high['mean'] - low['mean']) / spread:z.2f}" if spread > 0 else "–"
    return [*line, difference.replace("-", "−")]


def _cell(cell: pd.Series, width: float) -> str:
    if pd.isna(cell["mean"]):
        return "–"
    if cell["level"]:
        return f"{cell['holders']:,.0f} ({percent(cell['mean'])})"
    return f"{within(cell['mean'], width)} ({within(cell['sd'], width)})"
