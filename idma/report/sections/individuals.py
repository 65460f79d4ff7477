"""Each subject's own effects: a figure, and the numbers that individuals.js lets one explore."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from idma.report.averages import of_subjects
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import GREY, INK, PALE, Chart
from idma.report.kit.wording import visit_name
from idma.report.mediators import estimated_sites
from idma.report.names import site_names

TITLE = "Each person's effects"
# At some 36 bytes for an estimate with its interval, this keeps the data near 4 MB at most.
MOST_INTERVALS = 110_000
MOST_ROWS = 20_000
MOST_SITES = 50
_INTERVAL_SITES = 2
_INTERVAL_SUBJECTS = 250


def content(findings: Findings) -> dict | None:
    if findings["individuals"].empty or not findings.summary["heterogeneous"]:
        return None
    # Those who were never exposed have no group, and no estimate but the average.
    rows = findings["individuals"].dropna(subset="group")
    if rows.empty:
        return None
    effects = findings["effects"][of_subjects(findings["effects"], rows)]
    return {
        "exposed": rows["subject"].nunique(),
        "chart": _intervals(findings, effects),
        "explorer": _explorer(findings, rows, effects),
    }


def _explorer(findings: Findings, rows: pd.DataFrame, effects: pd.DataFrame) -> dict:
    rows = rows[~of_subjects(rows, rows.iloc[MOST_ROWS:])]
    named = estimated_sites(findings)
    sites = named.head(min(MOST_SITES, MOST_INTERVALS // len(rows) - 2))
    choices = []
    for site, name in zip(sites["mediator"], site_names(sites), strict=True):
        own = rows[["subject", "visit"]].merge(effects[effects["mediator"] == site], how="left")
        average = findings.at_visits("mediator", mediator=site)
        choices.append(_choice(f"Through {name}", average, own[["effect", "lower", "upper"]]))
    routes = {"indirect": "Through the outcome model's sites", "direct": "By every other route"}
    for effect in [*routes][findings.selected.empty :]:
        own = rows.reindex(columns=[effect, f"{effect}_lower", f"{effect}_upper"])
        choices.append(_choice(routes[effect], findings.at_visits(effect), own))
    visits = findings.positions(rows["visit"])
    subjects = [  # A subject's rows are consecutive, from `start`.
        {"id": f"{subject}", "start": int(own[0]), "visits": visits[own[0] : own[-1] + 1]}
        for subject, own in rows.groupby("subject", sort=False).indices.items()
    ]
    return {
        "visits": findings.visits,
        "subjects": subjects,
        "effects": choices,
        "sites_left_out": len(named) - len(sites),
    }


def _choice(name: str, average: pd.DataFrame, own: pd.DataFrame) -> dict:
    points = _short(average[["estimate", "lower", "upper"]])
    return {
        "name": name,
        "average": [[at, *point] for at, point in zip(average["position"], points, strict=True)],
        "rows": _short(own),
    }


def _short(numbers: pd.DataFrame) -> list[list[float | None]]:
    return [
        [float(f"{value:.7g}") if np.isfinite(value) else None for value in row]
        for row in numbers.to_numpy(float).tolist()
    ]


def _intervals(findings: Findings, effects: pd.DataFrame) -> Chart | None:
    """The paper's figure of individual effects, for the leading mediators."""
    sites = estimated_sites(findings).head(_INTERVAL_SITES)
    if sites.empty:
        return None
    visits = [findings.visits[at] for at in canvas.spaced(len(findings.visits), canvas.MOST_PANELS)]
    figure = canvas.blank(canvas.WIDE, max(0.7 + 1.6 * len(sites), 2.8))
    grid = figure.subplots(len(sites), len(visits), sharey="row", squeeze=False)
    for panels, site, name in zip(grid, sites["mediator"], site_names(sites), strict=True):
        own = effects[effects["mediator"] == site].sort_values("effect")
        for axes, visit in zip(panels, visits, strict=True):
            _caterpillar(axes, own.loc[own["visit"] == visit, ["effect", "lower", "upper"]].values)
        panels[0].set_ylabel(canvas.label(name, 36).replace(" (", "\n("), fontweight="bold")
    if len(findings.visits) > 1:
        for axes, visit in zip(grid[0], visits, strict=True):
            axes.set_title(canvas.label(visit_name(visit), 20))
    figure.supxlabel("Subjects, in order of their effect")
    unit = f"Effect ({findings.names.effect_unit})"
    figure.supylabel(canvas.wrapped(unit, round(14 * figure.get_figheight())))
    caption = (
        "The dark curve joins the subjects' estimates, and each vertical line is one subject's 95% "
        "interval: blue if it excludes zero, grey if not. The intervals cover the truth for 95% of "
        "subjects on average, and not for each one."
    )
    if len(visits) < len(findings.visits):
        caption += f" {len(visits)} of the {len(findings.visits)} visits are drawn."
    if findings["attendance"]["subjects"].max() > _INTERVAL_SUBJECTS:
        caption += f" A panel has at most {_INTERVAL_SUBJECTS} subjects, evenly spaced in order."
    caption += f" {findings.evidence_of_differences}".rstrip()
    title = "Each subject's effect through the leading mediators"
    return Chart("individual_intervals", figure, title, caption)


def _caterpillar(axes: Axes, intervals: np.ndarray) -> None:
    effect, lower, upper = intervals[canvas.spaced(len(intervals), _INTERVAL_SUBJECTS)].T
    at = np.arange(len(effect))
    clear = (lower > 0) | (upper < 0)
    for rows, shade in (clear, canvas.SKY), (~clear, PALE):
        # One broken line is far quicker to draw than a line for each subject.
        ends = np.column_stack([lower[rows], upper[rows], np.full(rows.sum(), np.nan)])
        axes.plot(at[rows].repeat(3), ends.ravel(), color=shade, linewidth=0.7)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(at, effect, color=INK, linewidth=1.1)
    axes.set_xticks([])
    axes.locator_params(axis="y", nbins=4)
