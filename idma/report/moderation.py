"""The tests of whether an average effect changes with a covariate or over the visits."""

import pandas as pd

from idma.model.sensitivity.tables import VISIT, is_about_visits
from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit.tables import Table, figures, intervals, text
from idma.report.kit.wording import p_value, visit_name

_MOST_ROWS = 20


def tests(findings: Findings, of_visits: bool) -> pd.DataFrame:
    rows = findings["moderators"]
    return rows if rows.empty else rows[is_about_visits(rows["covariate"]) == of_visits]


def passing(findings: Findings, of_visits: bool) -> pd.DataFrame:
    rows = tests(findings, of_visits)
    return rows if rows.empty else rows[rows["q_value"] < FDR_LEVEL].sort_values("p_value")


def effect_names(rows: pd.DataFrame) -> list[str]:
    words = {"mediator": "effect through {}", "first_path": "first path to {}"}
    return [
        words[effect].format(site) if effect in words else f"{effect} effect"
        for effect, site in zip(rows["effect"], rows["mediator"], strict=True)
    ]


def table(findings: Findings, of_visits: bool) -> Table | None:
    """Only the tests that passed: the best of the others would look like findings."""
    rows, names = passing(findings, of_visits).head(_MOST_ROWS), findings.names
    if rows.empty:
        return None
    columns = [
        text("With", [_moderator_name(findings, name) for name in rows["covariate"]]),
        text("Change in the", effect_names(rows)),
        intervals("Change (95% CI)", rows),
        figures("q", rows["q_value"], p_value),
    ]
    of_paths = (rows["effect"] == "first_path").all()
    note = (
        "A change is for one more unit of a number, or for one level against the rest, in "
        f"{names.first_unit if of_paths else names.effect_unit}. It comes from one "
        "regression with an interaction, so it need not equal the gap between separate estimates. "
        f"moderators.tsv has all {len(findings['moderators']):,} tests."
    )
    return Table("", columns, note)


def _moderator_name(findings: Findings, covariate: str) -> str:
    if covariate == VISIT:
        return "each later visit"
    if covariate.startswith(f"{VISIT}="):
        return f"{visit_name(covariate.partition('=')[2])}, against the others"
    return findings.names.column(covariate)
