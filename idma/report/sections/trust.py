"""What the checks say, the scale of the verdicts, and what must be assumed."""

from idma.model.sensitivity.tables import disagree
from idma.report import verdicts
from idma.report.findings import Findings
from idma.report.kit.wording import listed, percent, sentences, with_interval
from idma.report.mediators import Mediator, mediators_of

TITLE, SHORT_TITLE = "How far can it be trusted?", "Trust"


def content(findings: Findings) -> dict:
    mediators = mediators_of(findings)
    given = {verdict: [m for m in mediators if m.verdict == verdict] for verdict in verdicts.SCALE}
    return {
        "results": [
            sentences(_tally(given), _robustness(findings)),
            sentences(_total_within(findings), _shape(findings)),
        ],
        "scale": given if mediators else {},
        "assumptions": assumptions(findings),
    }


def assumptions(findings: Findings) -> dict[str, str]:
    names, is_lagged = findings.names, "lags" in findings.study
    is_survival = findings.outcome_kind == "survival"
    order = "The exposure acts on the mediators, and they on the outcome."
    if is_survival:
        order += " The event follows the samples, but a disease can change them before diagnosis."
    elif not is_lagged:
        order += " All three are from the same visit, so time does not settle this."
    proportional = "Twice the change in a mediator has twice the effect."
    if not names.levels:
        proportional = "Twice the exposure has twice the effect."
    if not findings.has("controlled_direct"):
        proportional += " A mediator's effect does not depend on the level of exposure."
    said = {
        "No hidden common cause": f"Nothing outside the model drives two of {names.exposure}, a "
        f"mediator and {names.outcome}. Nor does anything that the exposure changes drive both a "
        "mediator and the outcome.",
        "The order is right": order,
        "Effects are proportional": proportional,
        "Gaps are uninformative": "Whether a visit or a value is missing does not depend on what "
        "it would have shown.",
    }
    if len(findings.visits) > 1 and not is_lagged:
        said["No carry-over"] = "What happened at one visit does not act on the next."
    if is_survival:
        said["Hazards are proportional"] = (
            "Effects are the same throughout follow-up, and those who leave it, by death too, were "
            "at the same risk as others like them."
        )
    return said


def _tally(given: dict[verdicts.Verdict, list[Mediator]]) -> str:
    verbs = "held up", "{} partly confirmed", "{} in doubt", "could not be checked"
    counts = [
        f"{len(mediators):,} {verb.format('were' if len(mediators) > 1 else 'was')}"
        for mediators, verb in zip(given.values(), verbs, strict=True)
        if mediators
    ]
    if not counts:
        return ""
    return (
        "Each mediator was checked for confounding, for following the outcome instead, and for "
        f"showing in changes within people: {listed(counts)}."
    )


def _robustness(findings: Findings) -> str:
    shares = findings["checks"].get("robustness", [])
    if not len(shares) or shares.isna().all():
        return ""
    bounds = " to ".join(dict.fromkeys([percent(shares.min()), percent(shares.max())]))
    return (
        f"To remove a mediator's effect, a hidden cause would have to explain {bounds} of the "
        "variance left in both the site and the outcome."
    )


def _total_within(findings: Findings) -> str:
    rows = findings["total"]
    if rows.empty or rows["within_effect"].isna().all():
        return ""
    row = rows.iloc[0]
    within, between = (
        with_interval(row[f"{part}_effect"], row[f"{part}_lower"], row[f"{part}_upper"], "95% CI ")
        for part in ("within", "between")
    )
    said = (
        "From each person's changes between visits alone, which nothing stable about them can "
        f"confound, the total effect was {within}."
    )
    if rows["between_effect"].isna().all():
        return said
    agreement = "disagreed" if disagree(rows).any() else "did not clearly differ"
    return (
        f"{said} From differences between people it was {between}. The two {agreement}, and the "
        "total above blends them."
    )


def _shape(findings: Findings) -> str:
    if not findings.summary.get("curved"):
        return ""
    return "The sites' response was not linear in the exposure."
