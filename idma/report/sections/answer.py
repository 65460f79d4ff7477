"""The first screen: what was found, in words that claim no more than the data do."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from idma.report import verdicts
from idma.report.adding_up import Sum, share_in_brief, share_in_full
from idma.report.findings import Findings, excludes_zero
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, INK, Chart
from idma.report.kit.wording import capital, count, listed, sentences
from idma.report.mediators import Mediator, mediators_of, response_heading, response_note
from idma.report.sections import for_whom, how_much, rivals

TITLE = SHORT_TITLE = "Answer"
LEADING = 5
_LINE = 0.055  # of the diagram's height


def content(findings: Findings) -> dict:
    mediators, parts = mediators_of(findings), Sum.of(findings)
    return {
        "headline": headline(findings),
        "lead": _lead(findings, parts),
        "diagram": _diagram(findings, parts, len(mediators)),
        "mediators": mediators,
        "leading": mediators[:LEADING],
        "response_heading": response_heading(findings),
        "note": _note(findings),
        "no_mediator": "" if mediators else _no_mediator(findings),
        "for_whom": for_whom.in_brief(findings),
        "cautions": cautions(findings),
    }


def headline(findings: Findings) -> str:
    names, mediators, parts = findings.names, mediators_of(findings), Sum.of(findings)
    evidence = "Doubtful evidence" if _is_doubtful(findings, mediators) else "Evidence"
    effect = f"the effect of {names.exposure} on {names.outcome}"
    is_clear = excludes_zero(parts.indirect) and bool(mediators or findings.has("joint_indirect"))
    if is_clear and parts.is_opposed:
        return f"{evidence} of a path through {names.layer} that works against {effect}"
    if is_clear and not mediators:
        return f"{evidence} of mediation, but no single {names.site} can be named"
    if is_clear and excludes_zero(parts.total):
        # Where the faint sites might undo it, the claim is only about those that were seen.
        seen = f"{names.site}s that respond to it" * bool(findings.summary.get("cannot_tell"))
        share = share_in_brief(findings)
        return f"{evidence} that {share} of {effect} runs through {seen or names.layer}"
    if is_clear:
        return f"{evidence} of a path through {names.layer}, though {effect} as a whole is unclear"
    if mediators:
        found = count(len(mediators), "mediator")
        return f"{evidence} of {found}, but no clear effect through {names.layer} as a whole"
    if findings.is_clear("all_sites_indirect"):
        return f"{evidence} of mediation spread over many {names.site}s, none of which stands out"
    if regions := len(findings.passing("regions")):
        return f"{evidence} of mediation through {count(regions, 'region')}, but no single site"
    if named := len(findings.passing("hypotheses")):
        return (
            f"The search found no mediator, but {named:,} of those named beforehand showed evidence"
        )
    if findings.summary.get("inseparable"):
        return "Mediation cannot be told from cell mix, batch or the like in these data"
    return f"No mediator was found among {count(findings.summary['mediators'], names.site)}"


def _is_doubtful(findings: Findings, mediators: list[Mediator]) -> bool:
    summary = findings.summary
    unsupported = summary["kind"] == "individual" and not summary["heterogeneous"]
    all_doubted = {mediator.verdict for mediator in mediators} == {verdicts.DOUBTED}
    return unsupported or all_doubted or not summary["converged"]


def _lead(findings: Findings, parts: Sum) -> str:
    summary = findings.summary
    seen = "seen once" if summary["visits"] == 1 else f"at up to {summary['visits']} visits"
    if summary["visits"] > 1 and summary["samples"] == summary["subjects"] * summary["visits"]:
        seen = f"at {summary['visits']} visits"
    studied = f"In {count(summary['subjects'], 'subject')} {seen}"
    if not excludes_zero(parts.total):
        names = findings.names
        return f"{studied}, {names.outcome} did not clearly go with {names.exposure}."
    return sentences(
        f"{studied}, {how_much.total_in_brief(findings, parts)}.",
        share_in_full(findings) * excludes_zero(parts.indirect),
    )


def _note(findings: Findings) -> str:
    unit = f"Effects are in {findings.names.effect_unit}"
    if findings.has("risk_total"):
        unit += ", and not in risk as in Figure 1"
    rest = "The indirect effect also counts sites that cannot be named." * findings.has(
        "joint_indirect"
    )
    return sentences(response_note(findings), f"{unit}.", rest)


def _no_mediator(findings: Findings) -> str:
    names = findings.names
    return sentences(
        f"No single {names.site} had enough evidence both of responding to {names.exposure} "
        f"and of acting on {names.outcome}.",
        how_much.detectable_in_brief(findings)
        or "That does not rule out effects too small for this study to see.",
        how_much.cannot_tell(findings),
    )


def cautions(findings: Findings) -> list[str]:
    summary, said = findings.summary, []
    if summary["simulated"]:
        said.append("These data are simulated. They say nothing about real people or sites.")
    if summary["method"] == "published":
        said.append(
            "The published estimator credits the strongest pattern in the data to the exposure, "
            "even where that pattern is cell composition or batch. Compare with a run that has "
            "model.method set to adjusted."
        )
    if mediators_of(findings) and rivals.mediators_add_nothing(findings):
        said.append(
            f"In held-out subjects, the model predicted {findings.names.outcome} no better than a "
            "model with no mediators."
        )
    said += summary["warnings"] + findings.study["private_warnings"]
    if findings.withheld:
        said.append(
            f"The full report has {count(findings.withheld, 'more warning')}, left out here for "
            "naming subjects or samples."
        )
    return said


def _diagram(findings: Findings, parts: Sum, mediators: int) -> Chart:
    names = findings.names
    figure = canvas.blank(height=2.85, layout=None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1))
    axes.set_axis_off()
    sites = count(findings.summary["mediators"], names.site)
    boxes = {
        "exposure": (0.13, 0.5, canvas.wrapped(capital(names.exposure), 12)),
        "sites": (
            0.5,
            0.905,
            f"{sites}\n{count(mediators, 'mediator') if mediators else 'no mediator'} named",
        ),
        "outcome": (0.87, 0.5, canvas.wrapped(capital(names.outcome), 12)),
    }
    drawn = {key: _box(axes, *box) for key, box in boxes.items()}
    for start, end, part, shade in (
        ("exposure", "sites", parts.indirect, BLUE),
        ("sites", "outcome", parts.indirect, BLUE),
        ("exposure", "outcome", parts.direct, INK),
    ):
        line = {"color": shade, "lw": 1.8} if excludes_zero(part) else {"color": GREY, "ls": ":"}
        ends = {"patchA": drawn[start], "patchB": drawn[end]}
        style = {"arrowstyle": "-|>", "shrinkB": 3} | line | ends
        axes.annotate("", boxes[end][:2], boxes[start][:2], arrowprops=style)
    _effect(axes, 0.735, "Indirect", parts, parts.indirect, BLUE)
    _effect(axes, 0.44, "Direct, or too faint to see", parts, parts.direct, INK)
    axes.plot([0.04, 0.04, 0.96, 0.96], [0.31, 0.28, 0.28, 0.31], color=GREY, linewidth=0.8)
    _effect(axes, 0.225, "Total", parts, parts.total, INK)
    unit = canvas.wrapped(capital(parts.unit), 72)
    axes.text(0.5, 0.045, unit, ha="center", va="center", size=8, color=canvas.SOFT)
    adjusted = [names.column(name) for name in findings.study["covariates"]]
    caption = (
        "Indirect and direct add up to the total, but for rounding. Brackets hold 95% intervals."
    )
    if not (excludes_zero(parts.indirect) and excludes_zero(parts.direct)):
        caption += " An arrow is dotted if its interval holds zero."
    if adjusted:
        caption += f" Adjusted for {listed(adjusted, 4)}."
    return Chart("diagram", figure, "The effect and its two routes", caption)


def _box(axes: Axes, across: float, up: float, words: str) -> FancyBboxPatch:
    """Each line is centred by itself, as a browser may draw it in another font."""
    lines = words.splitlines()
    width, height = max(0.017 * max(map(len, lines)), 0.19), _LINE * len(lines)
    corner = across - width / 2, up - height / 2
    box = FancyBboxPatch(corner, width, height, "round,pad=0.015", mutation_aspect=1.5)
    box.set(facecolor=canvas.WASH, edgecolor=canvas.PALE)
    axes.add_patch(box)
    for place, line in enumerate(lines):
        axes.text(across, up + height / 2 - _LINE * (place + 0.55), line, ha="center", va="center")
    return box


def _effect(axes: Axes, up: float, name: str, parts: Sum, part: pd.Series, shade: str) -> None:
    axes.text(0.5, up, name, ha="center", va="center", size=8.5, color=shade)
    size, bounds = parts.size(part), f"({parts.bounds(part)})"
    middle = 0.5 + (0.022 * len(size) - 0.013 * len(bounds)) / 2  # by the widths of their letters
    axes.text(middle - 0.007, up - 0.1, size, ha="right", size=12, color=shade, weight="bold")
    axes.text(middle + 0.007, up - 0.1, bounds, size=8.5, color=canvas.SOFT)
