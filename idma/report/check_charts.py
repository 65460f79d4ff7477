"""Figures that check the data and the model."""

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import LogLocator

from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, INK, ORANGE, PALE, Chart
from idma.report.kit.wording import p_equals, visit_name
from idma.report.site_charts import FEWEST_SITES
from idma.text.outcome_words import kind_of

_MOST_VARIABLES = 12
_MOST_COLOURS = 7
_MOST_COMPONENTS = 15


def densities(findings: Findings) -> Chart | None:
    curves = dict(list(findings.densities.groupby("visit")))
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


def associations(findings: Findings) -> Chart | None:
    rows = findings.associations.dropna(subset="r_squared")
    if rows.empty:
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
    canvas.row_axis(axes, grid.index, 22)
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


def components(findings: Findings) -> Chart | None:
    if findings.people is None or "pc2" not in findings.people.components:
        return None
    points = findings.people.components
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


def scree(findings: Findings) -> Chart | None:
    rows = findings.scree[findings.scree["eigenvalue"] > 1e-6].head(_MOST_COMPONENTS)
    if len(rows) < 2:
        return None
    figure, axes = canvas.single()
    axes.plot("component", "eigenvalue", "o-", data=rows, color=BLUE, label="Eigenvalue")
    axes.plot("component", "threshold", "--", data=rows, color=GREY, lw=0.9, label="Noise level")
    axes.set(xlabel="Component", ylabel="Eigenvalue (multiples of the noise level)")
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    axes.minorticks_off()
    axes.locator_params(axis="x", integer=True)
    canvas.legend(figure, axes)
    return Chart(
        "scree",
        figure,
        "How many patterns stand above the noise",
        "Components above the dashed line are shared patterns in the data. They need not be due "
        f"to the exposure. The first holds {rows['cumulative_share'].iloc[0]:.0%} of the variance, "
        f"and these {len(rows)} together {rows['cumulative_share'].iloc[-1]:.0%}.",
    )


def permutation(findings: Findings) -> Chart | None:
    statistic, observed = findings.permutation["statistic"], findings.permutation["observed"]
    if statistic.nunique() < 2:
        return None
    figure, axes = canvas.single()
    counts, edges = np.histogram(statistic[~observed], bins=30)
    axes.stairs(counts, edges, fill=True, color=PALE, label="Exposure shuffled")
    axes.axvline(statistic[observed].iloc[0], color=ORANGE, linewidth=1.8, label="This study")
    axes.set(xlabel="Test statistic (no unit)", ylabel="Shuffles")
    canvas.legend(figure, axes)
    return Chart(
        "permutation",
        figure,
        "The test for differences between people",
        f"Grey shows what chance gives: the exposure histories were shuffled between subjects "
        f"{counts.sum():,} times. Individual effects need the line to lie in or beyond the right "
        f"tail. Here {p_equals(findings.summary['heterogeneity_p'])}. An exposure that only makes "
        "the values more variable would pass too.",
    )


def residuals(findings: Findings) -> Chart | None:
    bins, unit = findings.residual_bins, findings.names.outcome_unit
    if bins.empty:
        return None
    advice = (
        "level and equally long. A curve or a funnel suggests that the outcome needs a transform."
    )
    if (kind := kind_of(findings.study)) != "continuous":
        unit = "probability" if kind == "binary" else "expected events"
        advice = (
            "near zero. Events lie above zero and the rest below, so the points form two bands."
        )
    figure, axes = canvas.single()
    if findings.people is not None:
        points = findings.people.residuals
        many = len(points) > canvas.MOST_VECTOR_POINTS
        axes.plot("fitted", "residual", "o", data=points, color=PALE, ms=3, mew=0, rasterized=many)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.errorbar(bins["fitted"], bins["mean"], bins["sd"], fmt="o", color=BLUE)
    axes.set_xlabel(canvas.wrapped(f"Fitted value ({unit})", 56))
    axes.set_ylabel(canvas.wrapped(f"Observed minus fitted ({unit})"))
    return Chart(
        "residuals",
        figure,
        "What the outcome model leaves unexplained",
        "Blue marks the mean and one standard deviation in bins of equal size. They should stay "
        + advice,
    )
