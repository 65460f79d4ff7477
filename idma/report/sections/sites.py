"""Both paths at every site: the table to search, and the Manhattan and QQ plots."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, ORANGE, SKY, Chart
from idma.report.kit.tables import Column, Table, figures, filled, slopes, text
from idma.report.kit.wording import p_value, percent, signed
from idma.report.mediators import mediators_of
from idma.report.names import places, site_names
from idma.text.labels import natural_key

TITLE = "Every site"
FEWEST_SITES = 10
MOST_ROWS = 2000
_GRID = 700, 150  # cells across and up: finer than a marker


def content(findings: Findings) -> dict:
    return {"table": _table(findings), "charts": [_manhattan(findings), _quantiles(findings)]}


def leading_sites(findings: Findings, most: int) -> pd.DataFrame:
    """The mediators, then the sites whose weaker path is strongest, and the clearest responses."""
    sites = findings["mediators"]
    found = [site for mediator in mediators_of(findings) for site in mediator.members["mediator"]]
    is_found = sites["mediator"].isin(found)
    weaker = sites[["p_exposure", "p_outcome"]].fillna(1).max(axis=1)
    order = weaker[~is_found].nsmallest(most // 2).index
    order = order.append(sites["p_exposure"][~is_found].fillna(1).nsmallest(most).index).unique()
    rest = sites.loc[order[: max(most - len(found), 0)]]
    return pd.concat([findings.sites(found), rest], ignore_index=True)


def _table(findings: Findings) -> Table:
    names, rows = findings.names, leading_sites(findings, MOST_ROWS)
    status = {
        site: "In a signal" if mediator.is_set else "Mediator"
        for mediator in mediators_of(findings)
        for site in mediator.members["mediator"]
    }
    optional = rows.reindex(columns=["percent_difference", "probability"])
    columns: list[Column] = [
        text(names.site_title, site_names(rows)),
        text("Position", places(rows)),
        text("Status", rows["mediator"].map(status)),
        figures("Methylation, %", optional["percent_difference"], lambda v: signed(v, abs(v))),
        slopes("First path (SE)", rows["alpha"], rows["alpha_se"]),
        figures("p, first", rows["p_exposure"], p_value),
        slopes("Second path (SE)", rows["beta"], rows["beta_se"]),
        figures("p, second", rows["p_outcome"], p_value),
        figures("Probability", optional["probability"], percent),
        figures("q", rows["q_value"], p_value),
    ]
    note = (
        f"The first path is in {names.first_unit}, and the second in {names.second_unit}. "
        "Each p-value tests one path, with no "
        "correction for the number of sites. q is the false discovery rate for both together."
    )
    if findings.has_probabilities:
        note += (
            " It weighs all sites and the background against one another, so it can be large "
            "though both p-values are small."
        )
    if len(rows) < (total := len(findings["mediators"])):
        note += f" These are the leading {len(rows):,}. mediators.tsv has all {total:,}."
    return Table("", filled(columns), note, list(rows["mediator"].isin(list(status))))


def _manhattan(findings: Findings) -> Chart | None:
    sites, names = findings["mediators"], findings.names
    strength = _strength(sites["p_exposure"].to_numpy())
    if np.isfinite(strength).sum() < FEWEST_SITES:
        return None
    figure, axes = canvas.single(canvas.WIDE, 2.8)
    place, band = _along_genome(axes, sites)
    if place is None:
        place, band = np.arange(1.0, len(sites) + 1), np.zeros(len(sites), int)
        axes.set_xlabel(f"{names.site_title}s, in the order of mediators.tsv")
    drawn = thinned(place, strength)
    threshold = -np.log10(0.05 / len(sites))
    for part in drawn[strength[drawn] <= threshold], drawn[strength[drawn] > threshold]:
        for parity, shade in enumerate([BLUE, SKY]):
            rows = part[band[part] % 2 == parity]
            _dots(axes, place[rows], strength[rows], shade, len(part))
    axes.axhline(threshold, color=GREY, linestyle="--", linewidth=0.9, label="Bonferroni 5% level")
    rows = (sites["q_value"] < FDR_LEVEL).to_numpy()
    if rows.any():
        axes.plot(
            place[rows], strength[rows], "D", color=ORANGE, mec="white", mew=0.5, label="Mediator"
        )
    axes.set_ylabel("−log10 p, first path")
    axes.margins(x=0.01)
    axes.set_ylim(bottom=0)
    canvas.legend(figure, axes)
    return Chart(
        "manhattan",
        figure,
        f"Which {names.site}s respond to {names.exposure}",
        f"The higher a point, the stronger the evidence that the {names.site} varies with "
        f"{names.exposure}. That is only the first of two paths: a mediator must also be tied to "
        f"{names.outcome}.",
    )


def _quantiles(findings: Findings) -> Chart | None:
    observed = np.sort(_strength(findings["mediators"]["p_exposure"].dropna().to_numpy()))[::-1]
    if len(observed) < FEWEST_SITES:
        return None
    expected = -np.log10((np.arange(len(observed)) + 0.5) / len(observed))
    drawn = thinned(expected, observed)
    figure, axes = canvas.single()
    axes.plot([0, expected[0]], [0, expected[0]], color=GREY, linewidth=0.9, label="Chance alone")
    _dots(axes, expected[drawn], observed[drawn], BLUE, len(drawn))
    axes.set(xlabel="Expected −log10 p", ylabel="Observed −log10 p, first path")
    canvas.legend(figure, axes)
    site, inflation = findings.names.site, findings.summary.get("inflation") or {}
    lambdas = ""
    if inflation.get("exposure") is not None:
        axes.set_title(f"λ = {inflation['exposure']:.2f}")
        lambdas = " λ is the median test statistic over that of chance, and is 1 without inflation."
    if inflation.get("outcome") is not None:
        lambdas += f" For the second path, λ = {inflation['outcome']:.2f}."
    return Chart(
        "qq",
        figure,
        "The same p-values against chance",
        f"Points on or under the line fit chance. A rise at the right end means that a few "
        f"{site}s respond. A rise all along means that many do, or that something else, such as "
        f"batch, goes with the exposure.{lambdas}",
    )


def thinned(across: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The position of one point from each occupied cell of a fine grid."""
    known = np.flatnonzero(np.isfinite(across) & np.isfinite(up))
    column, row = (
        np.round(cells * (values - values.min()) / (np.ptp(values) or 1))
        for values, cells in zip((across[known], up[known]), _GRID, strict=True)
    )
    return known[~pd.Series(column * (_GRID[1] + 1) + row).duplicated().to_numpy()]


def _strength(p_values: np.ndarray) -> np.ndarray:
    return -np.log10(np.maximum(p_values.astype(float), 1e-300))


def _dots(axes: Axes, across: np.ndarray, up: np.ndarray, shade: str, total: int) -> None:
    many = total > canvas.MOST_VECTOR_POINTS
    axes.plot(across, up, "o", color=shade, mew=0, markersize=2.2 if many else 3.5, rasterized=many)


def _along_genome(axes: Axes, sites: pd.DataFrame) -> tuple[np.ndarray | None, np.ndarray]:
    """Each site's place on the axis and its chromosome's number; None without positions."""
    located = sites.reindex(columns=["chromosome", "position"])
    position = pd.to_numeric(located["position"], errors="coerce").astype(float)
    known = (located["chromosome"].notna() & position.notna()).to_numpy()
    if known.mean() < 0.5:
        return None, known
    chromosomes = sorted(located["chromosome"][known].unique(), key=natural_key)
    band = pd.Index(chromosomes).get_indexer(located["chromosome"])
    lengths = position[known].groupby(band[known]).max().to_numpy()
    # Sites with no position get a band of their own at the end, so that none goes unseen.
    if not known.all():
        chromosomes, lengths = [*chromosomes, "?"], np.append(lengths, 0.02 * lengths.sum())
        band[~known] = len(lengths) - 1
        position[~known] = np.linspace(0, lengths[-1], (~known).sum())
    widths = lengths + 0.004 * lengths.sum()
    starts = np.cumsum(widths) - widths
    named = widths > 0.012 * widths.sum()
    names = [canvas.label(name, 6) for name in np.array(chromosomes)[named]]
    axes.set_xticks((starts + lengths / 2)[named], names, fontsize=7)
    axes.set_xlabel("Chromosome" + " (? is unknown)" * (not known.all()))
    return starts[band] + position.to_numpy(), band
