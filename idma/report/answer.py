"""The report's opening: what was found, in plain sentences that claim no more than the data do."""

import math
from dataclasses import dataclass

from idma.model.thresholds import FDR_LEVEL, GUARD_LEVEL
from idma.report import rivals
from idma.report.findings import Findings
from idma.report.wording import (
    count,
    interval,
    listed,
    number,
    p_equals,
    signed,
    site_names,
    size,
    visit_name,
)

_NAMED_SITES = 8
_LARGEST_LOG = 20


@dataclass(frozen=True)
class Answer:
    headline: str
    lead: list[str]
    cards: list[tuple[str, str, str, str]]  # name, estimate, interval, meaning
    questions: dict[str, str]
    cautions: list[str]


def answer(findings: Findings) -> Answer:
    questions = {
        "What was analysed?": _analysed(findings),
        "Which are the mediators?": _mediators(findings),
        "Do effects differ between people?": _between_people(findings),
        "Do they change over time?": _over_time(findings),
    }
    return Answer(
        _headline(findings),
        [_evidence(findings), _sizes(findings)],
        _cards(findings),
        {question: reply for question, reply in questions.items() if reply},
        _cautions(findings),
    )


def _headline(findings: Findings) -> str:
    found, site = len(findings.significant), findings.names.site
    searched = count(findings.summary["mediators"], site)
    if not found:
        return f"No evidence of mediation through the {searched} analysed"
    if findings.unsupported or not findings.summary["converged"]:
        return f"Doubtful evidence of mediation through {found:,} of {searched}"
    return f"Evidence of mediation through {found:,} of {searched}"


def _excludes_zero(findings: Findings, effect: str) -> bool:
    row = findings.overall(effect)
    return bool(row["lower"] > 0 or row["upper"] < 0)


def _evidence(findings: Findings) -> str:
    names, mediators = findings.names, findings.significant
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
        return "" if _excludes_zero(findings, effect) else " (which could be chance)"

    direction = "higher" if total["estimate"] > 0 else "lower"
    sizes = (
        f"On average, {names.outcome} is {size(total)} {names.outcome_amount} {direction} "
        f"{names.contrast}{doubt('total')}."
    )
    if findings.study["outcome_transform"] == "log" and abs(total["estimate"]) < _LARGEST_LOG:
        factor = number(math.exp(total["estimate"]))
        sizes += f" That multiplies {findings.study['outcome']} by {factor}."
    if findings.significant.empty:
        return sizes
    return (
        f"{sizes} Of the total, {signed(findings.overall('indirect'))} runs through the selected "
        f"{names.site}s{doubt('indirect')} and {signed(findings.overall('direct'))} by other "
        f"routes{doubt('direct')}."
    )


def _cards(findings: Findings) -> list[tuple[str, str, str, str]]:
    selected = count(len(findings.selected), f"selected {findings.names.site}")
    cards = []
    for effect, meaning in (
        ("total", "By all routes together"),
        ("indirect", f"Through the {selected}"),
        ("direct", "By every other route, undetected mediators included"),
    ):
        row = findings.overall(effect)
        amount, bounds = signed(row), f"95% CI {interval(row['lower'], row['upper'])}"
        if effect == "indirect" and not row["se"] > 0:
            amount, bounds, meaning = "No evidence", "", f"No {findings.names.site} was selected"
        elif effect == "indirect" and findings.significant.empty:
            amount, bounds = "No evidence", f"{amount} ({bounds})"
            if _excludes_zero(findings, effect):
                meaning += ". The interval ignores the search that picked them, so it is no proof."
        cards.append((f"{effect.capitalize()} effect", amount, bounds, meaning))
    return cards


def _analysed(findings: Findings) -> str:
    summary, names = findings.summary, findings.names
    design = count(summary["subjects"], "subject")
    if summary["visits"] == 1:
        design += ", each seen once"
    else:
        complete = summary["samples"] == summary["subjects"] * summary["visits"]
        design += f" at {'' if complete else 'up to '}{summary['visits']} visits"
        design += f" ({summary['samples']:,} samples)"
    adjusted = "No covariates were adjusted for."
    if names.covariates:
        adjusted = f"The analysis adjusts for {listed(names.covariates, 12)}."
    if findings.outcomes < summary["samples"]:
        adjusted += f" The outcome is known for {findings.outcomes:,} of the samples."
    return (
        f"{design}, and {count(summary['mediators'], names.site)} that might mediate between "
        f"{names.exposure} and {names.outcome}. {adjusted}"
    )


def _mediators(findings: Findings) -> str:
    site, outcome = findings.names.site, findings.names.outcome
    reply = "None."
    if len(findings.significant):
        reply = f"{listed(site_names(findings.significant), _NAMED_SITES)}."
    reply += (
        f" A mediator needs evidence for both paths, from the exposure and to the outcome, at a "
        f"false discovery rate of {FDR_LEVEL:.0%} (q < {FDR_LEVEL})."
    )
    rest = len(findings.selected) - len(findings.significant)
    if rest:
        other = "other " * bool(len(findings.significant))
        reply += (
            f" The model selected {count(rest, other + site)} as tied to {outcome}, which alone "
            "does not make a mediator."
        )
    return reply


def _between_people(findings: Findings) -> str:
    summary, names, groups = findings.summary, findings.names, findings.subgroups
    p_value = summary["heterogeneity_p"]
    test = "" if p_value is None else f" (permutation test, {p_equals(p_value)})"
    if not summary["heterogeneous"]:
        if p_value is not None and p_value <= GUARD_LEVEL:
            test = (
                f": the permutation test hints at differences ({p_equals(p_value)}), but a model "
                "with individual effects does not fit well enough to be chosen"
            )
        return (
            f"The data do not support individual effects{test}. The averages above are the "
            "answer, and no subgroups are drawn."
        )
    reply = f"Yes, people differ in how their {names.site}s respond to {names.exposure}{test}."
    if findings.significant.empty:
        reply += f" There is no evidence that this carries through to {names.outcome}."
    else:
        leading = findings.significant["mediator"].iloc[0]
        reply += (
            f" Through {leading}, for example, the middle 80% of "
            f"the individual estimates run from {interval(*findings.spreads.loc[leading])}."
        )
    if groups is not None:
        reply += f" The subjects are described in {count(groups.count, 'subgroup')} below."
    return reply


def _over_time(findings: Findings) -> str:
    kind, groups = findings.summary["kind"], findings.subgroups
    if len(findings.visits) == 1:
        return ""
    if kind == "common":
        return "The data do not support that, so one effect stands for all visits."
    sentences = []
    # A fixed rank above 1 forces differences between visits, whatever the data say.
    tested = kind == "visit" and findings.config["model"]["rank"] in ("auto", 1)
    if tested:
        sentences.append(
            f"The {findings.names.site}s' response differs between visits: a model that allows "
            "this fits best."
        )
    indirect = findings.at_visits("indirect")
    if len(findings.significant) and len(indirect) > 1:
        first, last = indirect.iloc[0], indirect.iloc[-1]
        sentences.append(
            f"The average indirect effect is {signed(first)} at {visit_name(first['visit'])} and "
            f"{signed(last)} at {visit_name(last['visit'])}"
            + ("." if tested else "; that difference was not tested.")
        )
    if groups is not None and groups.count > 1:
        sentences.append(
            f"Of {groups.static + groups.dynamic:,} subjects with a subgroup, "
            f"{findings.headcount(groups.dynamic)} are placed in a different one at some visit."
        )
    return " ".join(sentences)


def _cautions(findings: Findings) -> list[str]:
    summary, names = findings.summary, findings.names
    cautions = []
    if summary["simulated"]:
        cautions.append("These data are simulated. They say nothing about real people or sites.")
    if summary["method"] == "published":
        cautions.append(
            "The published estimator credits the strongest pattern in the data to the exposure, "
            "even where that pattern is cell composition or batch. Compare with a run that has "
            "model.method set to adjusted."
        )
    if len(findings.significant) and rivals.mediators_add_nothing(findings):
        cautions.append(
            f"In held-out subjects, the model predicted {names.outcome} no better than a model "
            "with no mediators."
        )
    cautions += summary["warnings"]
    if findings.people is not None:
        cautions += findings.people.warnings
    elif findings.withheld:
        cautions.append(
            f"The full report has {count(findings.withheld, 'more warning')}, left out here "
            "for naming subjects or samples."
        )
    cautions.append(
        "These effects are causal only if the exposure, the mediators and the outcome act in that "
        "order and have no unmeasured common cause. The data cannot show either."
    )
    return cautions
