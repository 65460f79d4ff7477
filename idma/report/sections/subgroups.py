"""The paper's figures of the subgroups: their factors at each visit, and their two paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from idma.report.averages import factor_columns
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import GREY, INK, Chart
from idma.report.kit.tables import Column, Table, figures, text
from idma.report.kit.wording import p_value, sentences
from idma.report.mediators import estimated_sites
from idma.report.names import site_names

TITLE = "The subgroups in detail"
_PATH_SITES = 4
_EVERYONE = 0
_MOST_FACTORS = 3
_PATHS = {"exposure": "First path", "outcome": "Second path"}


def content(findings: Findings) -> dict | None:
    if findings["factor_means"].empty:
        return None
    return {
        "charts": [_factors(findings), _paths(findings), _paths_by_visit(findings)],
        "tables": [_moves(findings), _tests(findings)],
    }


def _factors(findings: Findings) -> Chart | None:
    means, individuals = findings["factor_means"], findings["individuals"]
    columns = factor_columns(means)[:_MOST_FACTORS]
    figure = canvas.blank(canvas.WIDE, 1.3 + 1.7 * len(columns))
    panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
    for axes, column in zip(panels, columns, strict=True):
        if individuals.empty:
            _group_means(axes, findings, means, column)
        else:
            _subject_points(axes, findings, individuals, column)
        axes.set_ylabel(column.replace("factor_", "Factor ") + " (no unit)")
    canvas.visit_axis(panels[-1], findings.visits, room=100)
    keys = _group_keys(means["group"])
    caption = "The factor scales a subject's response: zero is none, and below zero reverses it. "
    if individuals.empty:
        caption += "A point is a group's mean, and its line one standard deviation either way."
    else:
        caption += "Each point is one subject. Left and right within a visit mean nothing."
        caption += " Clear gaps suggest distinct groups. Without them, the groups slice a range."
        if individuals["dynamic"].any():
            keys += [_key("Static: one group", "o", INK), _key("Dynamic: changes group", "+", INK)]
    figure.legend(handles=keys, loc="outside upper right", ncols=7)
    return Chart(
        "factors",
        figure,
        "Each person's response at each visit"
        if len(individuals)
        else "Each group's response at each visit",
        sentences(caption, findings.evidence_of_differences),
    )


def _paths(findings: Findings) -> Chart | None:
    sites, names = _compared_sites(findings).head(_PATH_SITES), findings.names
    if sites.empty:
        return None
    order = [*np.unique(findings["group_paths"]["group"].dropna()), _EVERYONE]
    slopes = findings["group_paths"].fillna({"group": _EVERYONE})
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
        axes.set_title(_PATHS[path])
    panels[0].set_xlabel(canvas.wrapped(f"Slope ({names.first_unit})", 56))
    panels[1].set_xlabel(canvas.wrapped(f"Slope ({names.second_unit})", 56))
    canvas.legend(figure, panels[0], columns=7)
    return Chart(
        "paths_by_group",
        figure,
        "Both paths of the leading mediators, by group",
        "Regression slopes over all visits, with 95% intervals. Where the groups point in opposite "
        "directions, an analysis of everyone together can miss the mediator. This is descriptive: "
        "the groups were formed from the same data, which exaggerates their differences.",
    )


def _paths_by_visit(findings: Findings) -> Chart | None:
    sites, names = _compared_sites(findings).head(1), findings.names
    if sites.empty or findings["visit_paths"].empty or len(findings.visits) == 1:
        return None
    slopes = findings["visit_paths"].merge(sites[["mediator"]]).dropna(subset="group")
    if slopes.empty:
        return None
    figure = canvas.blank(canvas.WIDE, 2.8)
    panels = figure.subplots(1, 2)
    units = names.first_unit, names.second_unit
    for axes, path, unit in zip(panels, ("exposure", "outcome"), units, strict=True):
        for group, rows in slopes[slopes["path"] == path].groupby("group"):
            shift = 0.3 * (group / slopes["group"].max() - 0.5)
            at, shade = np.add(findings.positions(rows["visit"]), shift), canvas.colour(group - 1)
            axes.errorbar(at, rows["estimate"], 1.96 * rows["se"], fmt="o", color=shade)
        axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
        canvas.visit_axis(axes, findings.visits)
        axes.set(title=_PATHS[path], ylabel=canvas.wrapped(f"Slope ({unit})", 32))
    figure.legend(handles=_group_keys(slopes["group"]), loc="outside upper right", ncols=7)
    return Chart(
        "paths_by_visit",
        figure,
        "Both paths of the leading mediator, by group and visit",
        f"The slopes of {site_names(sites)[0]} from each visit alone, with 95% intervals. They "
        "are descriptive too. subgroups.tsv has those of the other sites.",
    )


def _moves(findings: Findings) -> Table | None:
    labels = range(1, int(findings["factor_means"]["group"].max()) + 1)
    if findings["transitions"].empty or len(labels) < 2:
        return None
    moves = findings["transitions"].pivot_table("subjects", "from_group", "to_group", aggfunc="sum")
    moves = moves.reindex(index=labels, columns=labels).fillna(0).astype(int)
    totals = moves.sum(axis=1).clip(lower=1)
    columns = [text("From", [f"Group {group}" for group in labels])]
    for group in labels:
        cells = [f"{n:,} ({n / total:.0%})" for n, total in zip(moves[group], totals, strict=True)]
        columns.append(Column(f"To group {group}", cells))
    return Table(
        "Moves between groups",
        columns,
        "Each step from one attended visit to the next counts once, and the diagonal holds those "
        "who stayed. A subject near a boundary can change group through noise alone.",
    )


def _tests(findings: Findings) -> Table | None:
    mediators = estimated_sites(findings)
    rows = mediators.drop(columns="p_value").merge(findings["group_tests"], on="mediator")
    if rows.empty:
        return None
    tests = rows.set_index(["mediator", "group_a", "group_b", "path"])[["z", "p_value"]]
    pairs = rows.drop_duplicates(["mediator", "group_a", "group_b"])
    tests = tests.unstack().reindex(pd.MultiIndex.from_frame(pairs[tests.index.names[:3]]))
    columns = [
        text("Mediator", site_names(pairs)),
        text("Groups", [f"{a} against {b}" for a, b in pairs[["group_a", "group_b"]].to_numpy()]),
    ]
    for path in tests["z"]:
        columns.append(figures(f"Z, {_PATHS[path].lower()}", tests["z", path]))
        columns.append(figures("p", tests["p_value", path], p_value))
    return Table(
        "Z-tests of both paths between groups (descriptive)",
        columns,
        "The groups were formed from the same data that these tests use, so the p-values are too "
        "small and confirm nothing. Groups of fewer than 10 subjects are left out.",
    )


def _compared_sites(findings: Findings) -> pd.DataFrame:
    sites = estimated_sites(findings)
    return sites[sites["mediator"].isin(findings["group_tests"]["mediator"])]


def _group_keys(groups: pd.Series) -> list[Line2D]:
    return [_key(f"Group {group}", "s", canvas.colour(group - 1)) for group in np.unique(groups)]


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
