"""The total effect, the parts that it is made of, and what the study could have found."""

import math

import pandas as pd

from idma.report.adding_up import Sum, risk, share_in_full
from idma.report.findings import Findings, excludes_zero
from idma.report.kit.tables import Column, Table, figures, text
from idma.report.kit.wording import count, interval, number, p_equals, sentences, signed, within
from idma.report.mediators import mediators_of
from idma.text.outcome_words import SCALES

TITLE, SHORT_TITLE = "How much?", "How much"
_LARGEST_LOG = 20


def content(findings: Findings) -> dict:
    parts = Sum.of(findings)
    table = _parts_table(findings, parts)
    return {
        "results": [
            sentences(_total(findings, parts), _ratio(findings), _unadjusted(findings)),
            sentences(_split(findings, parts), _faint(findings), cannot_tell(findings)),
            _interaction(findings),
            "" if mediators_of(findings) else detectable_in_brief(findings),
        ],
        "paper_tables": [table],
        "table": table,
        "is_null": not mediators_of(findings),
        "detectable": _detectable_table(findings),
    }


def total_in_brief(findings: Findings, parts: Sum) -> str:
    """A clause, such as 'ADAS13 was 0.5 points higher per point of GDS'."""
    names, estimate = findings.names, parts.total["estimate"]
    outcome, amount = names.outcome, names.amount
    if findings.has("risk_total"):
        outcome, amount = risk(findings), "percentage points"
    size, direction = within(abs(estimate), parts.width), "higher" if estimate > 0 else "lower"
    return f"{outcome} was {size} {amount} {direction} {names.per}"


def detectable_in_brief(findings: Findings) -> str:
    rows = findings["detectable"]
    if rows.empty or not math.isfinite(effect := rows["effect"].iloc[0]):
        return ""
    return (
        f"The study had an 80% chance of finding a {findings.names.site} with an effect of "
        f"{number(effect, 2)}, in {findings.names.effect_unit}. Smaller effects are not ruled out."
    )


def cannot_tell(findings: Findings) -> str:
    if not findings.summary.get("cannot_tell") or not findings.is_clear("total"):
        return ""
    if findings.is_clear("joint_indirect"):
        return (
            "The faint sites could add to the indirect effect or work against it, by amounts that "
            "this study cannot pin down."
        )
    return (
        "Counting effects too faint to see one by one, the study cannot tell whether none or all "
        f"of the total runs through {findings.names.layer}."
    )


def _total(findings: Findings, parts: Sum) -> str:
    return f"The total effect was {parts.in_words(parts.total)}, in {parts.unit}" + (
        "." if findings.has("risk_total") else f" ({p_equals(parts.total['p_value'])})."
    )


def _ratio(findings: Findings) -> str:
    total, study = findings.overall("total"), findings.study
    if not max(abs(total["lower"]), abs(total["upper"])) < _LARGEST_LOG:
        return ""
    estimate, lower, upper = (math.exp(total[key]) for key in ("estimate", "lower", "upper"))
    width = min(upper - lower, estimate / 3)
    factor = f"{within(estimate, width)} (95% CI {interval(lower, upper, width)}"
    if ratio := SCALES[findings.outcome_kind].ratio:
        return f"That is {ratio} of {factor}; {p_equals(total['p_value'])})."
    if study["outcome_transform"] == "log":
        return f"That multiplies {findings.names.column(study['outcome'])} by {factor})."
    return ""


def _unadjusted(findings: Findings) -> str:
    if not findings.has("total_unadjusted"):
        return ""
    moved = ", ".join(map(findings.names.column, findings.summary.get("moved") or []))
    return (
        f"The exposure may itself move {moved}. Without adjusting for that, the total was "
        f"{_in_words(findings, 'total_unadjusted')}."
    )


def _split(findings: Findings, parts: Sum) -> str:
    said = (
        f"The indirect effect, through any {findings.names.site}s that responded to the exposure, "
        f"was {parts.in_words(parts.indirect)}"
        + ("." if excludes_zero(parts.indirect) else ", so there may be none.")
        + f" The rest, {parts.in_words(parts.direct)}, was direct, or ran through sites whose "
        "response was too faint to see."
    )
    if {parts.size(parts.indirect)[0], parts.size(parts.direct)[0]} == {"+", "−"}:
        said += " The two parts pull opposite ways, so one is larger than the total."
    return sentences(said, share_in_full(findings))


def _faint(findings: Findings) -> str:
    if not findings.has("all_sites_indirect") or findings.summary.get("cannot_tell"):
        return ""
    return (
        "Counting the faint sites too, the effect through all sites was "
        f"{_in_words(findings, 'all_sites_indirect')}."
    )


def _interaction(findings: Findings) -> str:
    if not findings.has("controlled_direct"):
        return ""
    return (
        "These are natural effects, which allow a site's effect to depend on the exposure. With "
        "the sites held at their means, the controlled direct effect was "
        f"{_in_words(findings, 'controlled_direct')}."
    )


def _in_words(findings: Findings, effect: str) -> str:
    """With its unit where that is not the one of the effects around it."""
    row = findings.overall(effect)
    width = findings.overall("total")["upper"] - findings.overall("total")["lower"]
    size, bounds = signed(row["estimate"], width), interval(row["lower"], row["upper"], width)
    unit = f" in {findings.names.amount}" if findings.has("risk_total") else ""
    return f"{size} (95% CI {bounds}){unit}"


def _parts_table(findings: Findings, parts: Sum) -> Table:
    site, (indirect, direct) = findings.names.site, findings.split
    modelled = count(len(findings.selected), site)
    rows = {"total": "Total", indirect: f"Indirect: through all {site}s that respond"}
    if findings.has("joint_indirect") and mediators_of(findings):
        rows["indirect"] = f"of which through the {modelled} in the outcome model"
    rows[direct] = "Direct, or through sites too faint to see"
    rows["background_indirect"] = "of which through shared background, such as cell mix or batch"
    rows["all_sites_indirect"] = f"Through all {site}s, faint ones included"
    rows = {effect: words for effect, words in rows.items() if findings.has(effect)}
    values = pd.DataFrame([findings.overall(effect) for effect in rows], list(rows))
    width = values["upper"]["total"] - values["lower"]["total"]
    cells = [
        f"{signed(row.estimate, width)} ({interval(row.lower, row.upper, width)})"
        for row in values.itertuples()
    ]
    columns = [text("Route", rows.values()), Column("Effect (95% CI)", cells)]
    note = f"In {parts.unit}. Indirect and direct add up to the total, but for rounding."
    if findings.has("risk_total"):
        risks = {"total": parts.total, indirect: parts.indirect, direct: parts.direct}
        said = {key: f"{parts.size(part)} ({parts.bounds(part)})" for key, part in risks.items()}
        columns[1:] = [
            Column("Risk (95% CI)", [said.get(effect, "") for effect in rows]),
            Column(f"{findings.names.amount.capitalize()} (95% CI)", cells),
        ]
        note = (
            f"Risk is in {parts.unit}. Risks add up to the total and the logarithms do "
            "not. They hold for people like those studied, and not for a population if cases were "
            "recruited as such."
        )
    sizes = values["estimate"].abs()
    if any(
        sizes.get(part, 0) > sizes[whole]
        for part, whole in (("indirect", indirect), ("background_indirect", direct))
    ):
        note += " A part is larger than its whole where the remainder works against it."
    if "all_sites_indirect" in rows:
        note += " The last row is another estimate of the indirect effect, and no further part."
    strong = [effect in ("total", indirect, direct) for effect in rows]
    indented = [words.startswith("of which") for words in rows.values()]
    return Table("The total effect and its parts", columns, note, strong, indented)


def _detectable_table(findings: Findings) -> Table | None:
    rows = findings["detectable"]
    if rows.empty:
        return None
    columns = [
        text("With", rows["scenario"]),
        figures("Subjects", rows["subjects"], "{:,.0f}".format),
        figures("Sites searched", rows["sites"], "{:,.0f}".format),
        figures("Smallest effect", rows["effect"], lambda effect: number(effect, 2)),
    ]
    note = (
        f"The smallest effect through one {findings.names.site} that would be found in 80% of "
        f"studies, in {findings.names.effect_unit}."
    )
    return Table("", columns, note)
