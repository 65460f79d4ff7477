"""For a simulated study, the result beside the right answer."""

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, PALE, Chart
from idma.report.kit.tables import Table, figures, text
from idma.report.kit.wording import number

TITLE = "Comparison with the simulated truth"


def content(findings: Findings) -> dict | None:
    if not findings.summary["simulated"] or findings["truth"].empty:
        return None
    return {"chart": _chart(findings), "table": _table(findings)}


def _table(findings: Findings) -> Table:
    rows = findings["truth"]
    values = figures("Value", rows["value"], lambda v: f"{v:,.0f}" if v % 1 == 0 else number(v))
    note = (
        f"Effects are in {findings.names.effect_unit}. Here, indirect counts only the selected "
        "sites, which are those in the outcome model, and direct is the rest. "
        "A site that was found only as one of several does not count as found."
    )
    return Table("The result beside the simulated truth", [text("", rows["measure"]), values], note)


def _chart(findings: Findings) -> Chart | None:
    if findings["truth_mediators"].empty:
        return None
    sites = findings["mediators"][["mediator", "mean_effect", "q_value", "selected"]]
    is_true = sites["mediator"].isin(findings["truth_mediators"]["mediator"])
    sites = sites[sites["selected"] | is_true]
    sites = sites.merge(findings["truth_mediators"], how="left").fillna({"true_effect": 0})
    if sites.empty:
        return None
    figure, axes = canvas.single()
    axes.axline((0, 0), slope=1, color=PALE, linewidth=1)
    is_mediator = sites["q_value"] < FDR_LEVEL
    for rows, name, edge, face in (
        (sites[is_mediator], "Reported as a mediator", BLUE, BLUE),
        (sites[~is_mediator], "Not reported", GREY, "white"),
    ):
        if len(rows):
            axes.plot("true_effect", "mean_effect", "o", data=rows, mec=edge, mfc=face, label=name)
    axes.set_xlabel(canvas.wrapped(f"True effect ({findings.names.effect_unit})", 56))
    axes.set_ylabel("Estimated effect (same unit)")
    canvas.legend(figure, axes)
    return Chart(
        "truth",
        figure,
        "Estimated against true average effects, in the simulated study",
        f"Each point is a {findings.names.site} that mediates or was selected. A perfect "
        "estimate would lie on the diagonal.",
    )
