"""The headline, and the overall effects in sentences and on cards."""

import math

from idma.report import events
from idma.report.findings import Findings
from idma.report.kit.wording import count, interval, number, signed, size

_LARGEST_LOG = 20
# What the joint effect may not be separable from.
_LOOKALIKES = {
    "background": "background that many sites share, such as cell composition",
    "signature": "a direct effect that differs between people",
}

Card = tuple[str, str, str, str]  # name, estimate, interval, meaning


def headline(findings: Findings) -> str:
    found, site = len(findings.significant), findings.names.site
    searched = count(findings.summary["mediators"], site)
    doubtful = findings.unsupported or not findings.summary["converged"]
    evidence = "Doubtful evidence" if doubtful else "Evidence"
    if found:
        return f"{evidence} of mediation through {found:,} of {searched}"
    if regions := len(findings.mediating_regions):
        return f"{evidence} of mediation through {count(regions, 'region')}, but no single {site}"
    if findings.carried_jointly:
        return f"{evidence} of mediation, but no single {site} can be named"
    if findings.inseparable:
        return "Mediation cannot be told from other explanations in these data"
    return f"No evidence of mediation through the {searched} analysed"


def lead(findings: Findings) -> list[str]:
    return [_evidence(findings), _sizes(findings), *events.risk_paragraphs(findings)]


def cards(findings: Findings) -> list[Card]:
    def card(effect: str, name: str, meaning: str) -> Card:
        row = findings.overall(effect)
        return name, signed(row), f"95% CI {interval(row['lower'], row['upper'])}", meaning

    site, total = findings.names.site, card("total", "Total effect", "By all routes together")
    if findings.has_joint:
        through = f"Through all responding {site}s"
        return [
            total,
            card("joint_indirect", "Joint indirect effect", through),
            card("joint_direct", "Joint direct effect", "By every other route"),
        ]
    through = f"Through the {count(len(findings.selected), f'selected {site}')}"
    indirect = card("indirect", "Indirect effect", through)
    if findings.significant.empty:
        indirect = indirect[0], "No evidence", "", f"No {site} is a mediator"
    rest = "By every other route, undetected mediators included"
    return [total, indirect, card("direct", "Direct effect", rest)]


def _evidence(findings: Findings) -> str:
    names, mediators = findings.names, findings.significant
    if mediators.empty and len(findings.mediating_regions):
        return (
            f"Neighbouring {names.site}s, taken together, are tied both to {names.exposure} and to "
            f"{names.outcome}. The evidence for each one alone is too weak."
        )
    if mediators.empty and findings.carried_jointly:
        return (
            f"Together, the {names.site}s that respond to {names.exposure} are tied to "
            f"{names.outcome}. The evidence for each one alone is too weak to say which."
        )
    if mediators.empty:
        return (
            f"No {names.site} was shown both to respond to {names.exposure} and to be tied to "
            f"{names.outcome}. That does not rule out effects too small for this study to see."
        )
    if len(mediators) == 1:
        return f"This {names.site} is tied both to {names.exposure} and to {names.outcome}."
    both = f"These {names.site}s are tied both to {names.exposure} and to {names.outcome}."
    raising, lowering = (mediators["mean_effect"] > 0).sum(), (mediators["mean_effect"] < 0).sum()
    if raising and lowering:
        both += (
            f" The path through {raising:,} of them raises {names.outcome} and the path through "
            f"{lowering:,} lowers it, so they partly cancel."
        )
    return both


def _sizes(findings: Findings) -> str:
    names, total = findings.names, findings.overall("total")

    def doubt(effect: str) -> str:
        return "" if findings.excludes_zero(effect) else " (which could be chance)"

    direction = "higher" if total["estimate"] > 0 else "lower"
    amount = f"{size(total)} {names.outcome_amount}".rstrip()
    sentences = [
        f"On average, {names.outcome} is {amount} {direction} {names.contrast}{doubt('total')}.",
        *events.ratio_sentences(findings),
    ]
    if findings.study["outcome_transform"] == "log" and abs(total["estimate"]) < _LARGEST_LOG:
        factor = number(math.exp(total["estimate"]))
        sentences.append(f"That multiplies {findings.study['outcome']} by {factor}.")
    indirect, direct = findings.leading_effects
    if findings.inseparable:
        others = ", or from ".join(_LOOKALIKES[name] for name in findings.inseparable)
        sentences.append(
            f"The part through the {names.site}s cannot be separated from {others}, so its "
            "interval holds both readings."
        )
    elif len(findings.significant) or findings.carried_jointly:
        sentences.append(
            f"About {signed(findings.overall(indirect))} runs through the {names.site}s"
            f"{doubt(indirect)} and {signed(findings.overall(direct))} by other routes"
            f"{doubt(direct)}."
        )
    return " ".join(sentences)
