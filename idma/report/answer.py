"""The report's opening: what was found, in plain sentences that claim no more than the data do."""

from dataclasses import dataclass

import numpy as np

from idma.report import contest
from idma.report.findings import MEDIATOR_Q, Findings
from idma.report.wording import count, interval, listed, number, p_equals, signed, site_names

_NAMED_SITES = 8


@dataclass(frozen=True)
class Answer:
    headline: str
    lead: str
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
        f"{_total(findings)} {_indirect(findings)}",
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


def _total(findings: Findings) -> str:
    names, total = findings.names, findings.overall("total")
    size = f"{number(abs(total['estimate']))} {names.outcome_amount}"
    direction = "higher" if total["estimate"] > 0 else "lower"
    if _excludes_zero(findings, "total"):
        return f"On average, {names.outcome} is {size} {direction} {names.contrast}."
    return (
        f"On average, {names.outcome} shows no clear change {names.contrast}: the data fit "
        f"anything from {interval(total['lower'], total['upper'])} {names.outcome_amount}."
    )


def _indirect(findings: Findings) -> str:
    names, mediators = findings.names, findings.significant
    if mediators.empty:
        return (
            f"No {names.site} was shown both to respond to {names.exposure} and to be tied to "
            f"{names.outcome}. That does not rule out effects too small for this study to see."
        )
    both = (
        f"{count(len(mediators), names.site)} {'is' if len(mediators) == 1 else 'are'} tied to "
        f"both {names.exposure} and {names.outcome}"
    )
    if _excludes_zero(findings, "indirect"):
        estimate = findings.overall("indirect")["estimate"]
        return (
            f"{both}. The indirect route, through the selected {names.site}s, "
            f"{'raises' if estimate > 0 else 'lowers'} {names.outcome} by an estimated "
            f"{number(abs(estimate))} {names.outcome_amount}."
        )
    if np.sign(mediators["mean_effect"]).nunique() > 1:
        return f"{both}. They pull in opposite directions, and their sum cannot be told from zero."
    return f"{both}, but the summed indirect effect cannot be told from zero."


def _cards(findings: Findings) -> list[tuple[str, str, str, str]]:
    selected = count(len(findings.selected), f"selected {findings.names.site}")
    cards = []
    for effect, meaning in (
        ("total", "By all routes together"),
        ("indirect", f"Through the {selected}"),
        ("direct", "By every other route"),
    ):
        row = findings.overall(effect)
        size, bounds = signed(row["estimate"]), f"95% CI {interval(row['lower'], row['upper'])}"
        if effect == "indirect" and not row["se"] > 0:
            size, bounds, meaning = "None found", "", "The model has no indirect route"
        elif effect == "indirect" and findings.significant.empty:
            meaning += "; no evidence of mediation"
        cards.append((f"{effect.capitalize()} effect", size, bounds, meaning))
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
    return (
        f"{design}, with {count(summary['mediators'], names.site)} as possible mediators between "
        f"{names.exposure} and {names.outcome}. {adjusted}"
    )


def _mediators(findings: Findings) -> str:
    site, outcome = findings.names.site, findings.names.outcome
    reply = "None."
    if len(findings.significant):
        reply = f"{listed(site_names(findings.significant), _NAMED_SITES)}."
    reply += (
        f" A mediator needs evidence for both paths, from the exposure and to the outcome, at a "
        f"false discovery rate of {MEDIATOR_Q:.0%} (q < {MEDIATOR_Q})."
    )
    rest = len(findings.selected) - len(findings.significant)
    if rest:
        other = "other " * bool(len(findings.significant))
        reply += (
            f" The model also selected {count(rest, other + site)} to predict {outcome}, which "
            "is not enough to make a mediator."
        )
    return reply


def _between_people(findings: Findings) -> str:
    summary, names, groups = findings.summary, findings.names, findings.subgroups
    p_value = summary["heterogeneity_p"]
    test = "" if p_value is None else f" (permutation test, {p_equals(p_value)})"
    if not summary["heterogeneous"]:
        if p_value is not None and p_value < 0.05:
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
        reply += (
            f" The estimated indirect effects range from {interval(*findings.spread)}, leaving "
            "out the lowest and the highest tenth."
        )
    if groups is not None:
        reply += f" The subjects are described in {count(groups.count, 'subgroup')} below."
    return reply


def _over_time(findings: Findings) -> str:
    kind, groups = findings.summary["kind"], findings.subgroups
    if len(findings.visits) == 1:
        return ""
    if kind == "common":
        return "There is no evidence of that: one effect for all visits fits best."
    sentences = []
    if kind == "visit":
        sentences.append(
            f"The {findings.names.site}s' response differs between visits: a model that allows "
            "this fits best."
        )
    indirect = findings.at_visits("indirect")
    if len(findings.significant) and len(indirect) > 1:
        first, last = indirect.iloc[0], indirect.iloc[-1]
        sentences.append(
            f"The average indirect effect is {signed(first['estimate'])} at visit "
            f"{first['visit']} and {signed(last['estimate'])} at visit {last['visit']}"
            + (". " if kind == "visit" else "; the difference was not tested.")
        )
    if groups is not None and groups.count > 1:
        sentences.append(
            f"Of {groups.static + groups.dynamic:,} subjects with a subgroup, {groups.dynamic:,} "
            "are placed in a different one at some visit."
        )
    return " ".join(sentences).strip()


def _cautions(findings: Findings) -> list[str]:
    summary, names = findings.summary, findings.names
    cautions = []
    if summary["simulated"]:
        cautions.append("These data are simulated. They say nothing about real people or sites.")
    if not summary["converged"]:
        cautions.append("The fit did not converge, so every estimate here may be off.")
    if summary["method"] == "published":
        cautions.append(
            "The published estimator credits the strongest pattern in the data to the exposure, "
            "even where that pattern is cell composition or batch. Compare with a run that has "
            "model.method set to adjusted."
        )
    if len(findings.significant) and contest.mediators_add_nothing(findings):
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
        "“Effect” means cause only if nothing unmeasured drives two of exposure, mediator and "
        "outcome, and if they act in that order. These data cannot show either."
    )
    return cautions
