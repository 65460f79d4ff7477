"""Who and what was analysed, what was left out, and checks of the values."""

import numpy as np
from matplotlib import colormaps

from idma.report.findings import Findings
from idma.report.flow import flow_diagram
from idma.report.kit import canvas
from idma.report.kit.canvas import INK, PALE, Chart
from idma.report.kit.tables import Column, Table, text
from idma.report.kit.wording import visit_name
from idma.report.sections.sites import FEWEST_SITES
from idma.report.table_one import table_one

TITLE = "The subjects and the data"
_MOST_VARIABLES = 12
_MOST_COLOURS = 7


def content(findings: Findings) -> dict:
    return {
        "table_one": table_one(findings),
        "flow": flow_diagram(findings),
        "tables": [_losses(findings), _attendance(findings)],
        "charts": [_densities(findings), _associations(findings), _components(findings)],
    }


def _losses(findings: Findings) -> Table | None:
    rows = findings["losses"]
    if rows.empty:
        return None
    counts = [
        f"{amount:,}" if kind in ("site", "covariate") else findings.headcount(amount)
        for kind, amount in zip(rows["kind"], rows["count"], strict=True)
    ]
    columns = [
        text("Left out", rows["kind"].str.capitalize() + "s"),
        text("Reason", rows["reason"]),
        Column("Count", counts),
    ]
    return Table("What was left out", columns, "excluded.tsv lists each one.")


def _attendance(findings: Findings) -> Table | None:
    rows = findings["attendance"]
    if (rows["subjects"] == findings.summary["subjects"]).all():
        return None
    columns = [text("Visit", ["Subjects seen", "Dropped out"])]
    columns += [
        Column(visit, [findings.headcount(seen), findings.headcount(gone)])
        for visit, seen, gone in zip(
            rows["visit"], rows["subjects"], rows["dropped_out"], strict=True
        )
    ]
    note = "If those who drop out differ from those who stay, later visits describe other people."
    return Table("Attendance", columns, note)


def _densities(findings: Findings) -> Chart | None:
    if findings["densities"].empty:
        return None
    curves = dict(list(findings["densities"].groupby("visit")))
    visits = [visit for visit in findings.visits if visit in curves]
    if not visits or findings.summary["mediators"] < FEWEST_SITES:
        return None
    figure, axes = canvas.single()
    shades = colormaps["viridis"](np.linspace(0.1, 0.85, len(visits)))
    named = canvas.spaced(len(visits), 4)
    for position, visit in enumerate(visits):
        name = canvas.label(visit_name(visit), 14) if position in named else ""
        smooth = curves[visit]["density"].rolling(3, center=True, min_periods=1).mean()
        axes.plot(curves[visit]["value"], smooth, color=shades[position], label=name)
    axes.set(xlabel=f"Value as analysed ({findings.names.scale})", ylabel="Density")
    axes.set_ylim(bottom=0)
    caption = "A separate bump or a long tail can mean values on the wrong scale."
    if len(visits) > 1:
        canvas.legend(figure, axes)
        caption = (
            "There is one curve for each visit, and they should lie on one another. One that "
            "stands apart suggests that the visit was processed differently."
        )
    return Chart("densities", figure, "The distribution of the values", caption)


def _associations(findings: Findings) -> Chart | None:
    rows = findings["associations"]
    if rows.empty or (rows := rows.dropna(subset="r_squared")).empty:
        return None
    grid = rows.pivot_table("r_squared", "variable", "component", sort=False)
    grid = grid.loc[grid.max(axis=1).nlargest(_MOST_VARIABLES).index]
    shares = rows.groupby("component")["share"].first()[grid.columns]
    figure, axes = canvas.single(height=max(3, 0.8 + 0.22 * len(grid)))
    axes.pcolormesh(
        np.arange(grid.shape[1] + 1) - 0.5,
        np.arange(grid.shape[0] + 1) - 0.5,
        grid,
        cmap="Blues",
        vmin=0,
        vmax=1,
        edgecolor="white",
    )
    for (row, column), value in np.ndenumerate(grid):
        if value >= 0.005:
            shade = "white" if value > 0.55 else INK
            axes.text(column, row, f"{value:.0%}", color=shade, ha="center", va="center", size=8)
    canvas.row_axis(axes, [*map(findings.names.column, grid.index)], 22)
    names = [f"{number}\n({share:.0%})" for number, share in enumerate(shares, 1)]
    axes.set_xticks(range(len(names)), names)
    axes.set_xlabel("Component (its share of all variance)")
    return Chart(
        "associations",
        figure,
        "What the main patterns in the data go with",
        "Each cell is the share of a principal component that a variable explains; blank is under "
        "1%. A dark cell for a batch marks a technical pattern, which is worth adjusting for.",
    )


def _components(findings: Findings) -> Chart | None:
    points = findings["components"]
    if "pc2" not in points:
        return None
    by = "batch" if points["batch"].nunique() > 1 else "visit"
    order = findings.visits if by == "visit" else sorted(points[by].dropna().unique())
    figure, axes = canvas.single()
    many = len(points) > canvas.MOST_VECTOR_POINTS
    style: dict = {"mew": 0, "markersize": 2 if many else 3.5, "alpha": 0.75, "rasterized": many}
    for position, level in enumerate(order[:_MOST_COLOURS]):
        own, name = points[points[by] == level], canvas.label(level, 10)
        axes.plot(own["pc1"], own["pc2"], "o", color=canvas.colour(position), label=name, **style)
    rest = points[~points[by].isin(order[:_MOST_COLOURS])]
    if len(rest):
        axes.plot(rest["pc1"], rest["pc2"], "o", color=PALE, label="other", zorder=1, **style)
    axes.set(xlabel="Component 1 (score)", ylabel="Component 2 (score)")
    caption = "Each point is a sample. One far from the rest deserves a look."
    if len(order) > 1:
        figure.legend(loc="outside right upper", title=by.capitalize(), markerscale=1.5)
        caption += f" The colours should mix: if they separate, the samples differ by {by}."
    return Chart("components", figure, "The samples on the two leading components", caption)
