"""Whether people differ, in whom the effect is strongest, and whether that holds on new data."""

from functools import partial

import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report import moderation
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, Chart
from idma.report.kit.tables import Column, Table, figures, filled, text
from idma.report.kit.wording import (
    listed,
    number,
    p_equals,
    percent,
    sentences,
    with_interval,
    within,
)
from idma.report.mediators import mediators_of

TITLE, SHORT_TITLE = "For whom?", "For whom"
_NAMED = 3
_MOST_STRATA = 14
_GRADES = {
    "lasting": "People differ in how they respond, and the differences last from visit to visit.",
    "spread": "The response is more spread out at higher exposure, but was not shown to last.",
    "none": "There is no sign of lasting differences between people.",
    "unknown": "This design cannot tell whether people differ in lasting ways.",
}


def content(findings: Findings) -> dict:
    groups = _groups_table(findings)
    return {
        "results": [
            sentences(_grade(findings), _validation(findings)),
            sentences(*_modifiers(findings) or [_who(findings)], _covariates(findings)),
            _groups(findings),
        ],
        "paper_tables": [groups] if groups else [],
        "groups": groups,
        "charts": [_strata_chart(findings), _validation_chart(findings)],
        "moderators": moderation.table(findings, of_visits=False),
    }


def in_brief(findings: Findings) -> str:
    grade = _GRADES.get(findings.summary.get("grade") or "") or _grade(findings)
    return sentences(_who(findings) or _covariates(findings), grade)


def _grade(findings: Findings) -> str:
    summary = findings.summary
    if summary.get("grade_sentence"):
        return summary["grade_sentence"]
    if summary["heterogeneous"]:
        return "The response varied between people. Whether such differences last was not tested."
    return "The data did not support individual effects, so the averages are the answer."


def _who(findings: Findings) -> str:
    return findings.names.relabelled(findings.summary.get("who") or "")


def _validation(findings: Findings) -> str:
    if not (found := findings.summary.get("validation")):
        return ""
    slope = with_interval(
        found["slope"], found["slope_lower"], found["slope_upper"], prefix="95% CI "
    )
    return (
        "Each person's response at a visit was predicted from their other visits. The calibration "
        f"slope was {slope}, where 1 is perfect and 0 is no use, and the squared error was "
        f"{percent(abs(found['gain']))} {'lower' if found['gain'] > 0 else 'higher'} than with "
        "the average response for everyone."
    )


def _strata(findings: Findings) -> pd.DataFrame:
    """The indirect effect in each stratum of the modifiers, or the total if no site was found."""
    rows = findings.rows("modifiers", effect="indirect" if len(findings.selected) else "total")
    return rows if rows.empty else rows.dropna(subset="estimate")


def _strata_effect(findings: Findings) -> str:
    if len(findings.selected):
        return "effect through the sites in the outcome model"
    return "total effect"


def _modifiers(findings: Findings) -> list[str]:
    strata = _strata(findings)
    said = []
    for name, rows in strata.groupby("modifier", sort=False) if len(strata) else []:
        effects = [
            f"{with_interval(row.estimate, row.lower, row.upper)} for {row.stratum}"
            for row in rows.itertuples()
        ]
        test = rows["p_modifier"].iloc[0]
        said.append(
            f"By {findings.names.column(str(name))}, which was named beforehand, the "
            f"{_strata_effect(findings)} was {'; '.join(effects)}"
            + (f" ({p_equals(test)} for a difference)." if pd.notna(test) else ".")
        )
    return said


def _covariates(findings: Findings) -> str:
    if moderation.tests(findings, of_visits=False).empty:
        return ""
    passed = moderation.passing(findings, of_visits=False)
    if passed.empty:
        return "No average effect was shown to change with a covariate."
    columns = dict.fromkeys(name.partition("=")[0] for name in passed["covariate"])
    named = listed([findings.names.column(name) for name in columns], _NAMED)
    return f"Of all covariates, effects changed with {named} (q < {FDR_LEVEL})."


def _groups(findings: Findings) -> str:
    if not (groups := findings.summary["subgroups"]):
        return ""
    if groups == 1:
        return "Responses lay along one range, with no clear gap that would set subgroups apart."
    said = f"By their response, subjects fell into {groups} subgroups."
    if not (mediators := mediators_of(findings)):
        return said
    effects = findings.rows("group_effects", mediator=mediators[0].site["mediator"])
    if len(effects) > 1:
        order = effects.sort_values("estimate", key=abs)
        least, most = order.iloc[0], order.iloc[-1]
        width = abs(most["estimate"])
        said += (
            f" Through {mediators[0].label}, the effect was "
            f"{within(most['estimate'], width)} in group "
            f"{most['group']:.0f} and {within(least['estimate'], width)} in group "
            f"{least['group']:.0f}."
        )
    return said


def _groups_table(findings: Findings) -> Table | None:
    sizes = findings["group_sizes"]
    if findings.summary["subgroups"] < 2 or sizes.empty:
        return None
    effects = sizes["indirect"].where(sizes["group"].notna())
    width = effects.abs().max()
    labels = [
        "Never exposed" if pd.isna(group) else f"Group {group:.0f}" for group in sizes["group"]
    ]
    counts = [f"{row.subjects:,} ({percent(row.share)})" for row in sizes.itertuples()]
    columns = [
        text("Subgroup", labels),
        Column("Subjects", counts),
        figures("Indirect effect", effects, lambda value: within(value, width)),
        text("Who they are", [_profile(findings, group) for group in sizes["group"]]),
    ]
    note = sentences(
        f"The mean of the members' own estimates through the sites in the outcome model, in "
        f"{findings.names.effect_unit}. Those are drawn toward the average, so they differ less "
        "than separate regressions would. The groups were formed from these same data, so they "
        "describe the study and confirm nothing.",
        "A small group has no estimate, nor do those who were never exposed."
        * bool(effects.isna().any()),
        findings.evidence_of_differences,
    )
    return Table("The subgroups", filled(columns), note)


def _profile(findings: Findings, group: float) -> str:
    rows = findings.rows("group_profiles", group=group)
    if rows.empty:
        return ""
    rows = rows[rows["q_value"] < FDR_LEVEL].sort_values("difference", key=abs, ascending=False)
    traits = map(partial(_trait, findings), rows["covariate"].head(_NAMED), rows["mean"])
    return "; ".join(traits) or "No covariate sets them apart"


def _trait(findings: Findings, covariate: str, mean: float) -> str:
    """Of two levels, the one that most of them have."""
    name, _, level = covariate.partition("=")
    levels = findings.study["levels"].get(name, [])
    if level not in levels:
        return f"{findings.names.column(covariate)} {number(mean)} on average"
    if len(levels) == 2 and mean < 0.5:
        level, mean = levels[levels[0] == level], 1 - mean
    return f"{findings.names.column(name)} {level} in {percent(mean)}"


def _strata_chart(findings: Findings) -> Chart | None:
    rows, names = _strata(findings).head(_MOST_STRATA), findings.names
    if rows.empty:
        return None
    figure, axes = canvas.single(height=max(1 + 0.22 * len(rows), 2.2))
    labels = [
        f"{canvas.label(names.column(row.modifier), 16)}: {row.stratum} ({row.subjects:,})"
        for row in rows.itertuples()
    ]
    shades = [canvas.colour(place) for place in pd.factorize(rows["modifier"])[0]]
    canvas.forest(axes, rows.assign(shade=shades), labels, 36)
    figure.supxlabel(canvas.wrapped(f"Effect ({names.effect_unit})", 64))
    caption = (
        f"The {_strata_effect(findings)}, from each stratum alone, with its 95% interval. In "
        "brackets is the number of subjects."
    )
    return Chart("modifiers", figure, "The effect in each stratum", caption)


def _validation_chart(findings: Findings) -> Chart | None:
    bins = findings["validation"]
    if bins.empty:
        return None
    figure, axes = canvas.single(height=2.2)
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.9)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.vlines(bins["predicted"], bins["lower"], bins["upper"], color=BLUE)
    axes.plot(bins["predicted"], bins["observed"], "o", color=BLUE)
    axes.set(xlabel="Response predicted from the person's other visits", ylabel="Observed response")
    caption = (
        "Both are departures from the average response, in standard deviations of the noise, with "
        "95% intervals. On the dashed line the estimates are right, and on the flat one of no use."
    )
    return Chart("validation", figure, "Individual estimates on visits they had not seen", caption)
