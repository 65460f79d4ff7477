"""The page of `idma pool`."""

from collections.abc import Sequence

import pandas as pd
from scipy import stats

from idma.analysis.cohorts import Cohort
from idma.analysis.pooling import product_interval
from idma.model.tuning import FDR_LEVEL
from idma.numerics.clustered import CONFIDENCE
from idma.report import forest
from idma.report.kit import canvas, wording
from idma.report.kit.frame import Frame
from idma.report.kit.tables import Column, Table, figures, filled, intervals, text

MOST_PANELS, MOST_ROWS, FEWEST_ROWS = 6, 100, 10
_LEVEL = 1 - CONFIDENCE


def render(
    cohorts: Sequence[Cohort],
    pooled: pd.DataFrame,
    estimates: Sequence[pd.DataFrame],
    cautions: Sequence[str],
) -> str:
    """Each cohort's `estimates` have the rows of `pooled`."""
    tested = pooled[pooled["studies"] > 1]
    overall = tested[tested["kind"] == "overall"]
    overall = overall.assign(label=overall["name"].map(forest.EFFECT_WORDS))
    others = tested[tested["kind"] != "overall"].sort_values(["q_value", "p_value"], kind="stable")
    found = others[others["q_value"] < FDR_LEVEL]
    leading = _labelled(others.head(min(max(len(found), FEWEST_ROWS), MOST_ROWS)))
    named = _labelled(others[others["kind"] != "site"].head(MOST_ROWS))
    own = {cohort.name: table for cohort, table in zip(cohorts, estimates, strict=True)}
    unit, drawn = cohorts[0].effect_unit, min(len(found) or 2, MOST_PANELS)
    variables = map(cohorts[0].variable, ("exposure", "outcome"))
    with Frame() as frame:
        return frame.render(
            "pooled.html",
            title="{} and {}, in {} studies".format(*variables, len(cohorts)),
            is_simulated=any(cohort.fact("simulated") for cohort in cohorts),
            answer=_answer(overall.set_index("name"), _labelled(found), len(others)),
            unit=unit,
            cautions=cautions,
            overall_chart=_chart("overall", "The overall effects", overall, own, unit),
            overall=_table("Overall effects", overall),
            leading_chart=_chart("leading", "The strongest evidence", leading[:drawn], own, unit),
            leading=_table("The strongest evidence", leading),
            named=_table("Named beforehand", named),
            studies=_studies(cohorts),
        )


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(label=rows["name"] + (" (" + rows["gene"].astype("str") + ")").fillna(""))


def _answer(overall: pd.DataFrame, found: pd.DataFrame, tested: int) -> list[str]:
    lines = []
    for name, what in ("total", "total effect"), ("joint_indirect", "effect through the sites"):
        if name in overall.index:
            row = overall.loc[name]
            size = wording.with_interval(row["effect"], row["lower"], row["upper"], "95% CI ")
            lines.append(f"The pooled {what} is {size}.")
            if row["p_heterogeneity"] < _LEVEL:
                wide = wording.interval(row["random_lower"], row["random_upper"])
                lines[-1] += f" The studies disagree: with random effects, the interval is {wide}."
    if found.empty:
        return [*lines, f"Of {tested:,} sites and hypotheses, none can be named as a mediator."]
    names = wording.listed(list(found["label"]), 5)
    lines.append(f"Mediators at q < {FDR_LEVEL}: {len(found):,} of {tested:,} tested ({names}).")
    if unlike := list(found.loc[found["p_heterogeneity"] < _LEVEL, "name"]):
        lines[-1] += f" The studies disagree about {wording.listed(unlike, 5)}."
    return lines


def _chart(
    name: str, title: str, rows: pd.DataFrame, own: dict[str, pd.DataFrame], unit: str
) -> canvas.Chart | None:
    if rows.empty:
        return None
    lines = -(-len(rows) // 2)
    figure = canvas.blank(canvas.WIDE, lines * forest.height(len(own) + 2))
    for place, (position, row) in enumerate(rows.iterrows(), 1):
        panel = _own_effects(pd.DataFrame([each.loc[position] for each in own.values()], own))
        both = [[row[model + part] for part in panel.columns] for model in ("", "random_")]
        both = pd.DataFrame(both, ["Fixed effects", "Random effects"], panel.columns)
        axes = figure.add_subplot(lines, 2, place)
        forest.draw(axes, row["label"], pd.concat([panel, both]), pooled=2)
    figure.supxlabel(canvas.label(unit, 110))
    caption = (
        "Squares are the studies and diamonds the pooled effects, with 95% intervals. An arrow "
        "marks an interval that runs off the axis."
    )
    return canvas.Chart(name, figure, title, caption)


def _own_effects(rows: pd.DataFrame) -> pd.DataFrame:
    """From the paths that were pooled. A study states the effect only of sites that it selected."""
    z = stats.norm.isf(_LEVEL / 2)
    lower, upper = product_interval(
        rows["alpha"], z * rows["alpha_se"], rows["beta"], z * rows["beta_se"]
    )
    paths = pd.DataFrame({"effect": rows["alpha"] * rows["beta"], "lower": lower, "upper": upper})
    return paths.dropna().reindex(rows.index).fillna(rows.dropna(subset="lower")[paths.columns])


def _table(title: str, rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    random = rows.filter(regex="^random_").rename(columns=lambda name: name.removeprefix("random_"))
    columns: list[Column] = [
        text("Name", rows["label"]),
        text("Kind", rows["kind"].mask(rows["kind"].isin(["overall", "site"]))),
        figures("Studies", rows["studies"], "{:.0f}".format),
        figures("First path", rows["alpha"]),
        figures("Second path", rows["beta"]),
        intervals("Fixed effects (95% CI)", rows, "effect"),
        figures("p", rows["p_value"], wording.p_value),
        figures("q", rows["q_value"], wording.p_value),
        figures("I²", rows["i2"], "{:.0%}".format),
        intervals("Random effects (95% CI)", random, "effect"),
        text("A study's caution", rows["caution"]),
    ]
    return Table(title, filled(columns), strong=list(rows["q_value"] < FDR_LEVEL))


def _studies(cohorts: Sequence[Cohort]) -> Table:
    def counts(heading: str, key: str) -> Column:
        return figures(heading, [c.fact(key, float("nan")) for c in cohorts], "{:,.0f}".format)

    columns = [
        text("Study", [cohort.name for cohort in cohorts]),
        text("Exposure", [cohort.exposure for cohort in cohorts]),
        text("Outcome", [cohort.outcome for cohort in cohorts]),
        counts("Subjects", "subjects"),
        counts("Visits", "visits"),
        counts("Sites", "mediators"),
        counts("Mediators found alone", "significant"),
        figures("Warnings", [len(c.fact("warnings", [])) for c in cohorts], str),
    ]
    return Table("", columns, "Read each study's warnings in its own report: pooling cures none.")
