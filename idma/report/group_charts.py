"""The paper's figures of the subgroups: their factors at each visit, and their two paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from idma.report.averages import factor_columns
from idma.report.findings import Findings, Subgroups
from idma.report.kit import canvas
from idma.report.kit.canvas import GREY, INK, Chart
from idma.report.kit.wording import site_names

_PATH_SITES = 4
_EVERYONE = 0
_MOST_FACTORS = 3


def factors(findings: Findings, groups: Subgroups) -> Chart | None:
    if groups.sizes.empty:
        return None
    columns = factor_columns(groups.sizes)[:_MOST_FACTORS]
    figure = canvas.blank(canvas.WIDE, 1.3 + 1.7 * len(columns))
    panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
    for axes, column in zip(panels, columns, strict=True):
        if findings.people is None:
            _group_means(axes, findings, groups.sizes, column)
        else:
            _subject_points(axes, findings, findings.people.individuals, column)
        axes.set_ylabel(column.replace("factor_", "Factor ") + " (no unit)")
    canvas.visit_axis(panels[-1], findings.visits, room=100)
    keys = _group_keys(groups.sizes["group"])
    caption = "The factor scales a subject's response: zero is none, and below zero reverses it. "
    if findings.people is None:
        caption += "A point is a group's mean, and its line one standard deviation either way."
    else:
        caption += "Each point is one subject. Left and right within a visit mean nothing."
        caption += " Clear gaps suggest distinct groups. Without them, the groups slice a range."
        if groups.dynamic:
            keys += [_key("Static: one group", "o", INK), _key("Dynamic: changes group", "+", INK)]
    figure.legend(handles=keys, loc="outside upper right", ncols=7)
    return Chart("factors", figure, "Factors by group and visit", caption)


def paths(findings: Findings, groups: Subgroups) -> Chart | None:
    sites, names = compared_sites(findings, groups).head(_PATH_SITES), findings.names
    if sites.empty:
        return None
    order = [*np.unique(groups.paths["group"].dropna()), _EVERYONE]
    slopes = groups.paths.fillna({"group": _EVERYONE})
    figure = canvas.blank(canvas.WIDE, max(1.2 + 0.14 * (len(order) + 1) * len(sites), 2.2))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, path in zip(panels, ("exposure", "outcome"), strict=True):
        for place, group in enumerate(order):
            rows = slopes[(slopes["path"] == path) & (slopes["group"] == group)]
            rows = rows.set_index("mediator").reindex(sites["mediator"])
            at = np.arange(len(sites)) + (place - (len(order) - 1) / 2) / (len(order) + 1.5)
            _slopes(axes, rows, at, group)
        axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
        canvas.row_axis(axes, site_names(sites))
        axes.set_title(_path_title(findings, path))
    panels[0].set_xlabel(canvas.wrapped(f"Slope ({names.scale} {names.per})", 56))
    panels[1].set_xlabel(canvas.wrapped(f"Slope ({names.outcome_unit} per {names.scale})", 56))
    canvas.legend(figure, panels[0], columns=7)
    return Chart(
        "paths_by_group",
        figure,
        "Both paths of the leading mediators, by group",
        "Regression slopes over all visits, with 95% intervals. Where the groups point in opposite "
        "directions, an analysis of everyone together can miss the mediator. This is descriptive: "
        "the groups were formed from the same data, which exaggerates their differences.",
    )


def paths_by_visit(findings: Findings, groups: Subgroups) -> Chart | None:
    sites, names = compared_sites(findings, groups).head(1), findings.names
    if sites.empty or groups.visit_paths.empty or len(findings.visits) == 1:
        return None
    slopes = groups.visit_paths.merge(sites[["mediator"]]).dropna(subset="group")
    if slopes.empty:
        return None
    figure = canvas.blank(canvas.WIDE, 2.8)
    panels = figure.subplots(1, 2)
    units = f"{names.scale} {names.per}", f"{names.outcome_unit} per {names.scale}"
    for axes, path, unit in zip(panels, ("exposure", "outcome"), units, strict=True):
        for group, rows in slopes[slopes["path"] == path].groupby("group"):
            shift = 0.3 * (group - (groups.count + 1) / 2) / groups.count
            at, shade = np.add(findings.positions(rows["visit"]), shift), canvas.colour(group - 1)
            axes.errorbar(at, rows["estimate"], 1.96 * rows["se"], fmt="o", color=shade)
        axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
        canvas.visit_axis(axes, findings.visits)
        axes.set(title=_path_title(findings, path), ylabel=canvas.wrapped(f"Slope ({unit})", 32))
    figure.legend(handles=_group_keys(slopes["group"]), loc="outside upper right", ncols=7)
    return Chart(
        "paths_by_visit",
        figure,
        "Both paths of the leading mediator, by group and visit",
        f"The slopes of {site_names(sites)[0]} from each visit alone, with 95% intervals. They "
        "are descriptive too. subgroups.tsv has those of the other selected sites.",
    )


def _path_title(findings: Findings, path: str) -> str:
    names = findings.names
    return f"Exposure to {names.site}" if path == "exposure" else f"{names.site_title} to outcome"


def _group_keys(groups: pd.Series) -> list[Line2D]:
    return [_key(f"Group {group}", "s", canvas.colour(group - 1)) for group in np.unique(groups)]


def compared_sites(findings: Findings, groups: Subgroups) -> pd.DataFrame:
    mediators = findings.significant
    return mediators[mediators["mediator"].isin(groups.tests["mediator"])]


def _slopes(axes: Axes, rows: pd.DataFrame, at: np.ndarray, group: int) -> None:
    everyone = group == _EVERYONE
    shade = INK if everyone else canvas.colour(group - 1)
    reach = 1.96 * rows["se"]
    axes.hlines(at, rows["estimate"] - reach, rows["estimate"] + reach, color=shade)
    name, face = ("Everyone", "white") if everyone else (f"Group {group}", shade)
    axes.plot(rows["estimate"], at, "o", color=shade, mfc=face, label=name)


def _subject_points(axes: Axes, findings: Findings, individuals: pd.DataFrame, column: str) -> None:
    rows = individuals.dropna(subset="group")
    subject, subjects = pd.factorize(rows["subject"])
    rows = rows.assign(at=findings.positions(rows["visit"]) + 0.8 * (subject / len(subjects) - 0.5))
    many = len(rows) > canvas.MOST_VECTOR_POINTS
    for (group, dynamic), points in rows.groupby(["group", "dynamic"]):
        axes.plot(
            points["at"],
            points[column],
            "+" if dynamic else "o",
            color=canvas.colour(group - 1),
            markersize=(6.5 if dynamic else 3.2) * (0.6 if many else 1),
            mew=1.2 if dynamic else 0,
            rasterized=many,
        )


def _group_means(axes: Axes, findings: Findings, sizes: pd.DataFrame, column: str) -> None:
    count = sizes["group"].max()
    for group, cells in sizes.groupby("group"):
        at = np.add(findings.positions(cells["visit"]), 0.3 * (group - (count + 1) / 2) / count)
        shade = canvas.colour(group - 1)
        axes.errorbar(at, cells[column], cells[f"{column}_sd"], fmt="s", color=shade)


def _key(name: str, marker: str, shade: str) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=shade, label=name)
