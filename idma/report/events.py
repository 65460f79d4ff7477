"""What the report says of a diagnosis, or of the time to it."""

import math

from idma.report.findings import Findings
from idma.report.kit.wording import interval, number, signed
from idma.text.outcome_words import SCALES, kind_of, risk_words

_LARGEST_LOG = 20


def ratio_sentences(findings: Findings) -> list[str]:
    ratio, total = SCALES[kind_of(findings.study)].ratio, findings.overall("total")
    if not ratio or max(abs(total["lower"]), abs(total["upper"])) > _LARGEST_LOG:
        return []
    bounds = " to ".join(number(math.exp(total[bound])) for bound in ("lower", "upper"))
    value = number(math.exp(total["estimate"]))
    return [f"That is {ratio} of {value} (95% CI {bounds}), between people otherwise alike."]


def risk_paragraphs(findings: Findings) -> list[str]:
    if kind_of(findings.study) == "continuous":
        return []

    def points(effect: str) -> str:
        row = 100 * findings.overall(effect)[["estimate", "lower", "upper"]].astype(float)
        return f"{signed(row)} (95% CI {interval(row['lower'], row['upper'])})"

    names = findings.names
    return [
        f"As differences in {_risk(findings)}, in percentage points {names.per}: "
        f"{points('risk_total')} in all, {points('risk_indirect')} through the responding "
        f"{names.site}s and {points('risk_direct')} by other routes. These hold for people like "
        "those studied, and not for a population if cases were recruited as such."
    ]


def design_sentences(findings: Findings) -> list[str]:
    study, kind = findings.study, kind_of(findings.study)
    if kind == "continuous":
        return []
    scale, (others, cases) = SCALES[kind], study["outcome_levels"]
    against = f", and not {others}" if others else ""
    sentences = [
        f"The event is that {study['outcome']} is {cases}{against}: it occurred in "
        f"{findings.headcount(study['counts']['events'], 'subject')}.",
        f"It was modelled by {scale.model}, so effects are in {scale.unit}.",
    ]
    if kind == "survival":
        end = study["event_time"] or "the first diagnosis or the last visit without one"
        sentences.append(
            f"Subjects were at risk from their first sample until {end}, and later samples were "
            "dropped."
        )
    return sentences


def method_sentences(findings: Findings) -> list[str]:
    kind = kind_of(findings.study)
    if kind == "continuous":
        return []
    model = "The logistic model took visits as independent, with errors clustered by subject."
    held = ""
    if kind == "survival":
        model = (
            "In the Cox model each sample's values held until the next sample, ties followed "
            "Efron's rule, errors were clustered by subject, and proportional hazards were "
            "checked by score tests against the rank of the event times."
        )
        held = ", with values held as at the first visit"
    contrast = "slopes" if not findings.study["exposure_binary"] else "contrasts"
    return [
        model,
        f"Differences in {_risk(findings)} are average {contrast} of the predicted risks{held}, "
        "and have delta-method intervals.",
    ]


def _risk(findings: Findings) -> str:
    return risk_words(findings.summary.get("horizon"), findings.study.get("time_unit", ""))
