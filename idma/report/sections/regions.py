"""The regions of neighbouring sites: which mediate, and both paths along them."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from idma.analysis.regions import LEAST_CORRELATION
from idma.model.tuning import FDR_LEVEL
from idma.numerics.clustered import CONFIDENCE
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, ORANGE, Chart
from idma.report.kit.tables import Column, Table, figures, text
from idma.report.kit.wording import count, interval, p_value, within

TITLE = "Regions of neighbouring sites"
MOST_DRAWN = 3
_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


def content(findings: Findings) -> dict | None:
    if not (said := _overview(findings)):
        return None
    return {"overview": said, "table": _table(findings), "chart": _along_genome(findings)}


def _overview(findings: Findings) -> str:
    """Empty where no site has a position."""
    regions, site = findings["regions"], findings.names.site
    placed = findings["mediators"].reindex(columns=["chromosome", "position"]).notna().all(axis=1)
    gap = findings.config.get("regions", {}).get("gap")
    if not gap or not placed.any():
        return ""
    rule = f"at most {gap:,} bp apart and correlated by {LEAST_CORRELATION} or more"
    unplaced = ""
    if not placed.all():
        unplaced = f" No position is known for {count(int((~placed).sum()), site)}."
    if regions.empty:
        return f"No neighbouring {site}s are {rule}, so there is no region to test.{unplaced}"
    if regions["q_value"].isna().all():
        return "The regions could not be tested. logs/fit.log says why."
    found = len(findings.passing("regions"))
    return (
        f"Neighbouring {site}s {rule} form {count(len(regions), 'region')}, with "
        f"{count(regions['sites'].sum(), site)} in all. Each region was tested as one mediator, by "
        f"the mean of its {site}s, and {f'{found:,}' if found else 'none'} passed "
        f"(q\xa0<\xa0{FDR_LEVEL}). A region's effect includes that of its {site}s, so do not "
        f"add the two.{unplaced}"
    )


def _table(findings: Findings) -> Table | None:
    rows, names = findings.passing("regions"), findings.names
    if rows.empty:
        return None
    sites = _members(findings, rows["region"])
    up = (sites["alpha"] > 0).groupby(sites["region"]).sum()[rows["region"]]
    width = (rows["upper"] - rows["lower"]).min()
    bounds = [interval(low, high, width) for low, high in rows[["lower", "upper"]].to_numpy()]
    columns = [
        text("Region", rows["region"]),
        text("Gene", rows["gene"]),
        Column(
            f"{names.site_title}s",
            [f"{n} up, {total - n} down" for n, total in zip(up, rows["sites"], strict=True)],
        ),
        Column("Average effect", [within(effect, width) for effect in rows["mean_effect"]]),
        Column("95% CI", bounds),
        figures("q", rows["q_value"], p_value),
    ]
    note = (
        f"Effects are in {names.effect_unit}. Up and down say how each {names.site} goes with "
        f"{names.exposure}. Positions are on the annotation's genome build. regions.tsv has every "
        "region, and mediators.bed has the mediators for a genome browser."
    )
    return Table("The mediating regions", [c for c in columns if any(c.cells)], note)


def _along_genome(findings: Findings) -> Chart | None:
    leading, names = findings.passing("regions").head(MOST_DRAWN), findings.names
    if leading.empty:
        return None
    sites = _members(findings, leading["region"])
    figure = canvas.blank(canvas.WIDE if len(leading) > 1 else canvas.NARROW, 3.9)
    panels = figure.subplots(2, len(leading), sharex="col", sharey="row", squeeze=False)
    for (upper, lower), region in zip(panels.T, leading.itertuples(), strict=True):
        own = sites[sites["region"] == region.region]
        _path(upper, own, "alpha", region.start)
        _path(lower, own, "beta", region.start)
        gene = "" if pd.isna(region.gene) else f"\n{canvas.label(region.gene)}"
        upper.set_title(canvas.label(region.region, 32) + gene)
        lower.set_xlabel(f"Base pairs from {region.start:,}")
        lower.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    panels[0, 0].set_ylabel("First path")
    panels[1, 0].set_ylabel("Second path")
    return Chart(
        "regions",
        figure,
        f"Both paths along the leading region{'s' * (len(leading) > 1)}",
        f"Above is each {names.site}'s change in {names.first_unit}. Below is its slope, in "
        f"{names.second_unit}, if it alone stood for the region. Bars are 95% "
        f"intervals. An orange diamond is a mediator by itself. A region is most convincing where "
        f"the same {names.site}s carry both paths.",
    )


def _path(axes: Axes, sites: pd.DataFrame, name: str, start: int) -> None:
    axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    alone = sites["q_value"] < FDR_LEVEL
    for rows, marker, shade in (sites[~alone], "o", BLUE), (sites[alone], "D", ORANGE):
        across, errors = np.asarray(rows["position"], float) - start, _Z * rows[f"{name}_se"]
        axes.errorbar(across, rows[name], errors, fmt=marker, color=shade, elinewidth=0.9)
    axes.margins(x=0.08)


def _members(findings: Findings, regions: pd.Series) -> pd.DataFrame:
    members = findings["region_sites"][findings["region_sites"]["region"].isin(regions)]
    known = findings["mediators"][["mediator", "position", "alpha", "alpha_se", "q_value"]]
    return members.merge(known[known["mediator"].isin(members["mediator"])], on="mediator")
