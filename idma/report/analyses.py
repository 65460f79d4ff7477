"""The page that sets a study's named analyses beside each other."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

import pandas as pd

from idma.analysis.cohorts import Cohort
from idma.model.tuning import FDR_LEVEL
from idma.report import forest
from idma.report.kit import canvas, wording
from idma.report.kit.frame import Frame
from idma.report.kit.tables import Table, figures, filled, intervals, text

SHOWN = {"total": "total effect", "joint_indirect": "effect through the responding sites"}
MOST_DRAWN, MOST_FINDINGS = 40, 50


def render(
    title: str | None,
    analyses: Sequence[Cohort],
    folders: Mapping[str, str],
    effects: pd.DataFrame,
    findings: pd.DataFrame,
) -> str:
    """`effects` and `findings` are those of `analysis.side_by_side`."""
    tables = [_effects(name, effects[effects["effect"] == name]) for name in SHOWN]
    with Frame() as frame:
        return frame.render(
            "analyses.html",
            title=f"{title}: the analyses" if title else "The analyses of the study",
            answer=_answer(effects, findings, len(analyses)),
            reports=[(name, quote(f"{folder}/report.html")) for name, folder in folders.items()],
            studies=_studies(analyses),
            chart=_chart(analyses[:MOST_DRAWN], effects),
            effects=tables,
            findings=_findings(findings, len(analyses)),
        )


def _answer(effects: pd.DataFrame, findings: pd.DataFrame, count: int) -> list[str]:
    clear = effects[effects["q_value"] < FDR_LEVEL]
    verdicts = {f"a clear {words}": clear[clear["effect"] == name] for name, words in SHOWN.items()}
    verdicts["a mediator that can be named"] = findings[findings["q_across"] < FDR_LEVEL]
    lines = []
    for what, rows in verdicts.items():
        names = wording.listed([f"“{name}”" for name in rows["analysis"].unique()], 8)
        lines.append(f"There is {what} in {names}." if names else f"No analysis has {what}.")
    return [*lines, f"These verdicts allow for the number of analyses, which is {count}."]


def _studies(analyses: Sequence[Cohort]) -> Table:
    def kept(cohort: Cohort) -> str:
        wanted = cohort.fact("config.filters.samples", {})
        if not cohort.fact("config.report.individuals"):  # The values can be ids.
            return ", ".join(f"by {column}" for column in wanted)
        return "; ".join(f"{c}: {wording.listed(values, 3, 'or')}" for c, values in wanted.items())

    def covariates(cohort: Cohort) -> str:
        return ", ".join(cohort.covariates)

    columns = [
        text("Analysis", [each.name for each in analyses]),
        text("Exposure", [each.exposure for each in analyses]),
        text("Outcome", [each.outcome for each in analyses]),
        text("Only", map(kept, analyses)),
        text("Adjusted for", map(covariates, analyses)),
        figures("Subjects", [each.fact("subjects") for each in analyses], "{:,}".format),
        figures("Warnings", [len(each.fact("warnings")) for each in analyses], str),
    ]
    return Table("", filled(columns))


def _chart(analyses: Sequence[Cohort], effects: pd.DataFrame) -> canvas.Chart:
    """Only analyses in the same unit share an axis."""
    groups: dict[str, list[str]] = {}
    for each in analyses:
        groups.setdefault(each.effect_unit, []).append(each.name)
    heights = [forest.height(len(names)) for names in groups.values()]
    figure = canvas.blank(canvas.WIDE, sum(heights))
    grid = figure.subplots(len(groups), len(SHOWN), squeeze=False, height_ratios=heights)
    for (unit, names), panels in zip(groups.items(), grid, strict=True):
        for name, axes in zip(SHOWN, panels, strict=True):
            rows = effects[effects["effect"] == name].set_index("analysis").reindex(names)
            forest.draw(axes, forest.EFFECT_WORDS[name], rows.assign(effect=rows["estimate"]))
            axes.set_xlabel(canvas.wrapped(unit, 52))
    caption = "With 95% intervals, which are not corrected for the number of analyses."
    return canvas.Chart("analyses", figure, "The effects in each analysis", caption)


def _effects(name: str, rows: pd.DataFrame) -> Table:
    columns = [
        text("Analysis", rows["analysis"]),
        intervals("Estimate (95% CI)", rows),
        figures("p", rows["p_value"], wording.p_value),
        figures("q across analyses", rows["q_value"], wording.p_value),
    ]
    return Table(forest.EFFECT_WORDS[name], columns, strong=list(rows["q_value"] < FDR_LEVEL))


def _findings(findings: pd.DataFrame, count: int) -> Table | None:
    if findings.empty:
        return None
    rank = findings.groupby(["named", "kind", "name"], sort=False).ngroup()
    rows = findings.assign(rank=rank)[rank < MOST_FINDINGS].sort_values("rank", kind="stable")
    kinds = rows["kind"].mask(rows["named"] & (rows["kind"] == "site"), "named site")
    products = rows["alpha"] * rows["beta"]  # A site that was not selected has no interval.
    rows["effect"] = rows["effect"].where(rows["lower"].notna(), products)
    columns = [
        text("Mediator", rows["name"] + (" (" + rows["gene"].astype("str") + ")").fillna("")),
        text("Kind", kinds),
        text("Analysis", rows["analysis"]),
        intervals("Effect (95% CI)", rows, "effect"),
        figures("q in its analysis", rows["q_value"], wording.p_value),
        figures("q across analyses", rows["q_across"], wording.p_value),
        text("Caution", rows["caution"]),
    ]
    note = f"Across analyses, a q-value is multiplied by {count}. Shaded rows stay below 0.05."
    if rank.max() >= MOST_FINDINGS:
        note += f" These are the first {MOST_FINDINGS} of {rank.max() + 1:,} mediators."
    return Table("", filled(columns), note, strong=list(rows["q_across"] < FDR_LEVEL))
