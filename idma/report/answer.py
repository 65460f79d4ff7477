"""The report's opening: what was found, in plain sentences that claim no more than the data do."""

from dataclasses import dataclass

from idma.model.tuning import FDR_LEVEL, GUARD_LEVEL
from idma.report import overall, regions, rivals, trust
from idma.report.design_words import design_sentences
from idma.report.findings import Findings
from idma.report.kit.wording import (
    count,
    interval,
    listed,
    p_equals,
    site_names,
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
        "Do effects differ between people?": " ".join(
            filter(None, [trust.by_covariates(findings), _between_people(findings)])
        ),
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
    reply += f" Each needs evidence for both paths, at a false discovery rate of {FDR_LEVEL:.0%}."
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
        if trust.by_covariates(findings):
            return f"Beyond that, the data do not support individual effects{test}."
        return f"The data do not support individual effects{test}. The averages are the answer."
    reply = f"People differ in how their {names.site}s respond{test}."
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
        reply += f" There are {groups.count if groups.count > 1 else 'no distinct'} subgroups."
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
    sentences = [trust.over_visits(findings)]
    # A fixed rank above 1 forces differences between visits, whatever the data say.
    if kind == "visit" and findings.config["model"]["rank"] in ("auto", 1):
        sentences.append(f"The {findings.names.site}s' response differs between visits.")
    elif not sentences[0]:
        sentences.append("The average effects were not tested for that.")
    if groups is not None and groups.count > 1:
        sentences.append(
            f"{findings.headcount(groups.dynamic).capitalize()} of "
            f"{groups.static + groups.dynamic:,} subjects change subgroup."
        )
    return " ".join(filter(None, sentences))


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
        "order and have no unmeasured common cause. The data cannot prove either."
    )
    return cautions
