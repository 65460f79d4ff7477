"""The report's opening: what was found, in plain sentences that claim no more than the data do."""

from dataclasses import dataclass

from idma.model.thresholds import FDR_LEVEL, GUARD_LEVEL
from idma.report import overall, regions, rivals
from idma.report.design_words import design_sentences
from idma.report.findings import Findings
from idma.report.wording import (
    count,
    interval,
    listed,
    p_equals,
    signed,
    site_names,
    visit_name,
)

_NAMED_SITES = 8


@dataclass(frozen=True)
class Answer:
    headline: str
    lead: list[str]
    cards: list[overall.Card]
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
        overall.headline(findings),
        overall.lead(findings),
        overall.cards(findings),
        {question: reply for question, reply in questions.items() if reply},
        _cautions(findings),
    )


def _analysed(findings: Findings) -> str:
    summary, names = findings.summary, findings.names
    design = count(summary["subjects"], "subject")
    if summary["visits"] == 1:
        design += ", each seen once"
    else:
        complete = summary["samples"] == summary["subjects"] * summary["visits"]
        design += f" at {'' if complete else 'up to '}{summary['visits']} visits"
        design += f" ({summary['samples']:,} samples)"
    sentences = design_sentences(findings)
    if names.covariates:
        sentences.insert(0, f"The analysis adjusts for {listed(names.covariates, 12)}.")
    elif not any(findings.study.get(f"{path}_covariates") for path in ("mediator", "outcome")):
        sentences.insert(0, "No covariates were adjusted for.")
    if findings.outcomes < summary["samples"]:
        sentences.append(f"The outcome is known for {findings.outcomes:,} of the samples.")
    return (
        f"{design}, and {count(summary['mediators'], names.site)} that might mediate between "
        f"{names.exposure} and {names.outcome}. {' '.join(sentences)}"
    )


def _mediators(findings: Findings) -> str:
    site, outcome = findings.names.site, findings.names.outcome
    reply = "None can be named." if findings.carried_jointly else "None."
    if len(findings.significant):
        reply = f"{listed(site_names(findings.significant), _NAMED_SITES)}."
    elif len(findings.mediating_regions):
        reply = f"No single {site}."
    reply += regions.named(findings)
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
    reply = f"Yes, in how their {names.site}s respond to {names.exposure}{test}."
    reply += _other_paths(findings)
    if len(findings.significant):
        leading = findings.significant["mediator"].iloc[0]
        reply += (
            f" Through {leading}, the middle 80% of the individual estimates run from "
            f"{interval(*findings.spreads.loc[leading])}."
        )
    elif not findings.carried_jointly:
        reply += f" There is no evidence that this carries through to {names.outcome}."
    reply += " A badly measured dose looks just like people differing."
    if groups is not None:
        reply += f" The subjects are described in {count(groups.count, 'subgroup')} below."
    return reply


def _other_paths(findings: Findings) -> str:
    varying, names = findings.summary.get("varying"), findings.names
    if varying is None:
        return ""
    if findings.summary["method"] == "published":
        return f" This estimator assumes that the paths to {names.outcome} differ likewise."
    paths = {"second": f"the path on to {names.outcome}", "direct": "the direct effect"}
    differing = [words for path, words in paths.items() if path in varying]
    alike = [words for path, words in paths.items() if path not in varying]
    also = f" They also differ in {' and in '.join(differing)}." if differing else ""
    return also + (f" No difference was found in {' or in '.join(alike)}." if alike else "")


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
    indirect = findings.at_visits(findings.leading_effects[0])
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
