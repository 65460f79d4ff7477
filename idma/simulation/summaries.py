"""The simulation target's replicates, summed up as a table and as Markdown."""

from math import nan

import pandas as pd

from idma.comparison.holdout.names import METHOD_NAMES

KEYS = ["table", "study", "variant", "p", "n", "method"]
PAPER_MEASURES = {
    "rmse": "RMSE",
    "me": "ME",
    "fn_avg": "FN.avg",
    "fp_avg": "FP.avg",
    "fn_all": "FN.all",
    "fp_all": "FP.all",
}
_CLAIMS = {"power": "Power", "fdr": "FDR"}
_POWER_MEASURES = _CLAIMS | {"any_found": "Any claim", "heterogeneous": "Individual effects"}
MEASURES = [*PAPER_MEASURES, *_POWER_MEASURES]
_TITLES = {
    "setting1": "Table 1: Setting 1, opposing effects",
    "setting2": "Table 2: Setting 2, the same effects for everyone",
    "setting3": "Setting 3 (our reading): individual effects that do not oppose",
    "robustness": "Robustness: departures from Setting 1",
    "power": "Power",
}
_LEGEND = (
    "Each cell is a mean over replicates, with its Monte Carlo standard error in round brackets "
    "and the paper's mean in square ones. Runs is the number of replicates on which the method ran."
)


def summarise(replicates: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """A row for each case and method: `runs`, and each measure's mean, `_se` and `_paper`."""
    groups = replicates.groupby(KEYS, sort=False)
    columns = {"runs": groups["rmse"].count()}
    for name in MEASURES:
        columns |= {name: groups[name].mean(), f"{name}_se": groups[name].sem()}
    printed = paper.set_index(["study", "p", "n", "method"])[list(PAPER_MEASURES)]
    summary = pd.DataFrame(columns).reset_index()
    return summary.join(printed.add_suffix("_paper"), on=["table", "p", "n", "method"])


def markdown(summary: pd.DataFrame) -> str:
    sections = [_LEGEND]
    for table, rows in summary.groupby("table", sort=False):
        title, measures = _TITLES[str(table)], PAPER_MEASURES | _CLAIMS
        if table == "power":
            title = f"{title} in the `{rows['study'].iloc[0]}` study"
            sections.append(_section(title, rows, {"variant": "Effect"}, _POWER_MEASURES))
        elif table == "robustness":
            sections.append(_section(title, rows, {"variant": "Departure"}, measures))
        else:
            for noise, part in rows.groupby("variant", sort=False):
                sections.append(_section(f"{title}; {noise} noise", part, {}, measures))
    return "\n\n".join(sections) + "\n"


def _section(title: str, rows: pd.DataFrame, first: dict, measures: dict) -> str:
    labels = first | {"p": "p", "n": "n", "method": "Method", "runs": "Runs"}
    lines = [[*labels.values(), *measures.values()], ["---"] * (len(labels) + len(measures))]
    for row in rows.assign(method=rows["method"].map(METHOD_NAMES)).to_dict("records"):
        lines.append([*(str(row[key]) for key in labels), *(_cell(row, key) for key in measures)])
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(row: dict, measure: str) -> str:
    mean, se, paper = (row.get(measure + suffix, nan) for suffix in ("", "_se", "_paper"))
    parts = [
        _number(mean) if pd.notna(mean) else "–",
        f"({_number(se)})" if se > 0 else "",
        f"[{_number(paper)}]" if pd.notna(paper) else "",
    ]
    return " ".join(part for part in parts if part)


def _number(value: float) -> str:
    return f"{value:.3f}".removesuffix(".000")
