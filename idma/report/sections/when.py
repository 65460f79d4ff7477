"""Whether the effects change over the visits, and who was still there to be measured."""

from idma.model.tuning import FDR_LEVEL
from idma.report import moderation
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, INK, ORANGE, Chart
from idma.report.kit.wording import listed, sentences

TITLE, SHORT_TITLE = "When?", "When"


def content(findings: Findings) -> dict | None:
    if len(findings.visits) == 1:
        return None
    return {
        "results": [sentences(_change(findings), _attrition(findings))],
        "chart": _chart(findings),
        "moderators": moderation.table(findings, of_visits=True),
    }


def _change(findings: Findings) -> str:
    said, passed = "", moderation.passing(findings, of_visits=True)
    if len(passed):
        effects = listed([*dict.fromkeys(moderation.effect_names(passed))], 3)
        said = f"Over the visits there was a change in the {effects} (q < {FDR_LEVEL})."
    # A fixed rank above 1 forces differences between visits, whatever the data say.
    if findings.summary["kind"] == "visit" and findings.config["model"]["rank"] in ("auto", 1):
        said += f" The {findings.names.site}s' response as a whole differed between visits."
    if said:
        return said.strip()
    if moderation.tests(findings, of_visits=True).empty:
        return "The average effects were not tested for a change over the visits."
    return "No average effect was shown to change over the visits."


def _attrition(findings: Findings) -> str:
    return findings.names.relabelled(findings.summary.get("attrition_sentence") or "")


def _chart(findings: Findings) -> Chart | None:
    if findings.at_visits("total")["estimate"].nunique() < 2:
        return None
    figure, axes = canvas.single(height=2.4)
    indirect, direct = findings.split
    for effect, name, shift, shade, marker in (
        ("total", "Total", -0.14, INK, "s"),
        (indirect, "Indirect", 0, BLUE, "o"),
        (direct, "Direct", 0.14, ORANGE, "^"),
    ):
        rows = findings.at_visits(effect)
        axes.vlines(rows["position"] + shift, rows["lower"], rows["upper"], color=shade)
        axes.plot(rows["position"] + shift, rows["estimate"], marker, color=shade, label=name)
    axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    canvas.visit_axis(axes, findings.visits)
    axes.set_ylabel(canvas.wrapped(f"Effect ({findings.names.amount})", 30))
    canvas.legend(figure, axes)
    caption = (
        f"In {findings.names.effect_unit}, with 95% intervals. Each visit's estimates are from "
        "those who attended it, so dropout can move them too."
    )
    return Chart("effects_by_visit", figure, "The effects at each visit", caption)
