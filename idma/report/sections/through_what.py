"""The mediators, each in one place with all that is known of it."""

import numpy as np
import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import Chart
from idma.report.kit.tables import Column, Table, figures, filled, text
from idma.report.kit.wording import (
    count,
    interval,
    listed,
    number,
    p_equals,
    p_value,
    percent,
    sentences,
    signed,
    visit_name,
    with_interval,
    within,
)
from idma.report.mediators import Mediator, mediators_of, response_heading, response_note
from idma.report.names import places, site_names

TITLE, SHORT_TITLE = "Through what?", "Through what"
UNFOLDED = 8
_FOREST_ROWS = 15
_MOST_VISITS = 6
_NOTICEABLE = 0.15  # A reader who multiplies the two paths would see a gap of this share.


def content(findings: Findings) -> dict:
    mediators = mediators_of(findings)
    return {
        "results": [
            sentences(_found(findings, mediators), _regions(findings)),
            *_leading(findings, mediators),
        ],
        "paper_tables": [_table(findings, mediators)] if mediators else [],
        "others": _others(findings, mediators),
        "forest": _forest(findings, mediators),
        "mediators": [(mediator, _facts(findings, mediator)) for mediator in mediators],
        "unfolded": UNFOLDED,
    }


def _found(findings: Findings, mediators: list[Mediator]) -> str:
    site, sets = findings.names.site, sum(mediator.is_set for mediator in mediators)
    singles = len(mediators) - sets
    said = (
        f"Of {count(findings.summary['mediators'], site)}, "
        f"{f'{singles:,}' if singles else 'none'} "
        f"{'were mediators' if singles > 1 else 'was a mediator'} at a false discovery rate of "
        f"{FDR_LEVEL:.0%}."
    )
    if sets:
        said += (
            f" In {count(sets, 'more case' if singles else 'case')}, a mediator was one of several "
            "sites that vary too closely together to say which."
        )
    signs = {np.sign(mediator.site["mean_effect"]) for mediator in mediators}
    if {-1, 1} <= signs:
        said += " Some raised the outcome and others lowered it, so their effects partly cancel."
    return said


def _regions(findings: Findings) -> str:
    rows = findings.passing("regions")
    if rows.empty:
        return ""
    named = listed(site_names(rows.rename(columns={"region": "mediator"})), 3)
    return f"Of the regions of neighbouring sites, each tested as a whole, {named} mediated."


def _leading(findings: Findings, mediators: list[Mediator]) -> list[str]:
    if not mediators or not mediators[0].has_effect:
        return []
    first, names = mediators[0], findings.names
    effect = first.effect_in_words()
    return [
        f"The {'largest ' * (len(mediators) > 1)}effect, {effect} {names.effect_unit}, ran through "
        f"{first.label}. {_response(findings, first.site)}."
    ]


def _others(findings: Findings, mediators: list[Mediator]) -> str:
    """Why the mediators' effects need not sum to a row of the table above."""
    known = [site for mediator in mediators for site in mediator.members["mediator"]]
    others = findings.selected[~findings.selected["mediator"].isin(known)]
    if others.empty:
        return ""
    said = (
        f"The outcome model also holds {count(len(others), 'site')} that went with "
        f"{findings.names.outcome} without enough evidence for both paths. That does not make a "
        "mediator."
    )
    if findings.has_probabilities and len(likely := others[others["probability"] > 0.5]):
        likely = likely.sort_values("probability", ascending=False)
        said += f" More likely mediators than not, and worth a second study: {_chances(likely)}."
    return said


def _chances(sites: pd.DataFrame) -> str:
    pairs = zip(sites["mediator"], sites["probability"], strict=True)
    return listed([f"{site} ({percent(chance)})" for site, chance in pairs])


def _facts(findings: Findings, mediator: Mediator) -> dict[str, str]:
    site = mediator.site
    facts = {
        "Which site": _members(findings, mediator),
        "Where": _where(findings, site),
        "First path": _first_path(findings, site),
        "Second path": _second_path(findings, site),
        "Effect": _effect(findings, mediator),
        "Evidence": _evidence(findings, mediator),
        "For whom": _for_whom(findings, site["mediator"]),
        "When": _when(findings, site["mediator"]),
    }
    return {name: words for name, words in facts.items() if words}


def _members(findings: Findings, mediator: Mediator) -> str:
    site = mediator.site
    if mediator.is_set:
        return (
            f"The probability of being a mediator is shared by {_chances(mediator.members)}, and "
            f"more than one may act. Report them together. "
            f"The figures below are those of {site['mediator']}."
        )
    signal = findings.rows("signals", signal=site["signal"]) if pd.notna(site.get("signal")) else []
    if len(signal) > 1:
        others = findings["signals"].loc[signal.index].query("mediator != @site.mediator")
        return f"Less likely, it is the closely correlated {_chances(others)}."
    return ""


def _where(findings: Findings, site: pd.Series) -> str:
    island = site.get("island")
    parts = [*places(site.to_frame().T), island if isinstance(island, str) else ""]
    said = ", ".join(filter(None, parts))
    for region in findings.rows("region_sites", mediator=site["mediator"]).get("region", []):
        q_value = findings.rows("regions", region=region)["q_value"].iloc[0]
        said += f", in the region {region}"
        if q_value >= FDR_LEVEL:
            said += ", which as a whole does not mediate: neighbours can dilute a site's effect"
    return said and f"{said}."


def _response(findings: Findings, site: pd.Series) -> str:
    names, direction = findings.names, "higher" if site["alpha"] > 0 else "lower"
    if pd.notna(points := site.get("percent_difference")):
        size = number(abs(points), 2)
        return f"Its methylation was {size} percentage points {direction} {names.per}"
    return f"Its {names.scale} was {number(abs(site['alpha']), 2)} {direction} {names.per}"


def _first_path(findings: Findings, site: pd.Series) -> str:
    test = p_equals(site["p_exposure"])
    said = f"{_with_error(site, 'alpha')} in {findings.names.first_unit}, {test}."
    if pd.notna(site.get("percent_difference")):
        said += f" {_response(findings, site)}."
    if site.get("p_varying", 1) < FDR_LEVEL / len(findings["mediators"]):
        said += f" The response differed between people ({p_equals(site['p_varying'])})."
    return said


def _second_path(findings: Findings, site: pd.Series) -> str:
    if pd.isna(site["beta_se"]):
        return ""
    names = findings.names
    return f"{_with_error(site, 'beta')} {names.second_unit}, {p_equals(site['p_outcome'])}."


def _with_error(site: pd.Series, path: str) -> str:
    error = site[f"{path}_se"]
    return f"{signed(site[path], error)} (SE {within(error, error)})"


def _effect(findings: Findings, mediator: Mediator) -> str:
    site = mediator.site
    if not mediator.has_effect:
        return ""
    said = f"{mediator.effect} {findings.names.effect_unit}. The interval takes the site as given."
    product = site["alpha"] * site["beta"]
    if abs(product - site["mean_effect"]) > _NOTICEABLE * abs(site["mean_effect"]):
        why = "the effect is estimated beside the other sites, in a regression of its own"
        if any((findings.summary.get("measure") or {}).values()):
            why += " with the weights, imputations or interaction that were asked for"
        if findings.summary["method"] == "published":
            why = "the effect averages each person's own product"
        said += f" The two paths above multiply to {number(product, 2)}, as {why}."
    return said


def _evidence(findings: Findings, mediator: Mediator) -> str:
    said = f"{p_equals(mediator.q_value, 'q')}."
    if not mediator.is_set and pd.notna(chance := mediator.site.get("probability")):
        said = f"The probability that it is a mediator is {percent(chance)}, {said}"
    splits = findings.rows("stability", method=findings.summary["method"])
    if len(splits) and not mediator.is_set:
        share = splits.loc[splits["mediator"] == mediator.site["mediator"], "share"].sum()
        said += (
            f" It was found again in {percent(share)} of the fits to 80% of the subjects. These "
            "overlap, so that is no replication."
        )
    return said


def _for_whom(findings: Findings, site: str) -> str:
    said = []
    strata = findings.rows("modifiers", effect="mediator", mediator=site)
    for name, rows in strata.dropna(subset="estimate").groupby("modifier") if len(strata) else []:
        effects = [
            f"{with_interval(row.estimate, row.lower, row.upper)} for {row.stratum}"
            for row in rows.itertuples()
        ]
        said.append(f"By {findings.names.column(str(name))}: {'; '.join(effects)}.")
    if len(groups := findings.rows("group_effects", mediator=site)) > 1:
        effects = [
            f"{number(row.estimate, 2)} in group {row.group:.0f}" for row in groups.itertuples()
        ]
        said.append(f"By subgroup: {', '.join(effects)}.")
    if len(spread := findings.rows("spreads", mediator=site)):
        middle = interval(*spread[["lower", "upper"]].iloc[0])
        said.append(f"The middle 80% of individual estimates run from {middle}.")
        said.append(findings.evidence_of_differences)
    return sentences(*said)


def _when(findings: Findings, site: str) -> str:
    rows = findings.at_visits("mediator", mediator=site)
    if not 1 < len(rows) <= _MOST_VISITS or rows["estimate"].nunique() == 1:
        return ""
    effects = [
        f"{with_interval(row.estimate, row.lower, row.upper)} at {visit_name(row.visit)}"
        for row in rows.itertuples()
    ]
    return f"{', '.join(effects)}."


def _forest(findings: Findings, mediators: list[Mediator]) -> Chart | None:
    shown = [mediator for mediator in mediators if mediator.has_effect][:_FOREST_ROWS]
    if not shown:
        return None
    rows = pd.DataFrame([mediator.site for mediator in shown])
    figure, axes = canvas.single(height=0.9 + 0.2 * max(len(shown), 3))
    names = [m.label.partition(" (")[0] if m.is_set else m.label for m in shown]
    canvas.forest(axes, rows.assign(estimate=rows["mean_effect"]), names, 34)
    figure.supxlabel(canvas.wrapped(f"Effect ({findings.names.effect_unit})", 64))
    caption = (
        f"Lines are 95% intervals. To the right of zero, the path raises {findings.names.outcome}. "
        "The sites were picked from the same data, so these effects tend to be too large."
    )
    if len(shown) < len(mediators):
        caption += f" These are the {len(shown)} largest."
    return Chart("forest", figure, "The effect through each mediator", caption)


def _table(findings: Findings, mediators: list[Mediator]) -> Table:
    sites = pd.DataFrame([mediator.site for mediator in mediators])
    columns = [
        text("Mediator", [mediator.label for mediator in mediators]),
        text("Position", places(sites)),
        Column(response_heading(findings), [mediator.response for mediator in mediators]),
        Column("Effect (95% CI)", [mediator.effect for mediator in mediators]),
        figures("q", [mediator.q_value for mediator in mediators], p_value),
        text("Verdict", [mediator.verdict.name for mediator in mediators]),
    ]
    note = f"{response_note(findings)} Effects are in {findings.names.effect_unit}."
    return Table("The mediators", filled(columns), note)
