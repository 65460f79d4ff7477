"""How far a mediator can be trusted: each check in words, and a verdict on them all."""

from dataclasses import dataclass

import pandas as pd

from idma.model.sensitivity.tables import disagree
from idma.report.findings import Findings
from idma.report.kit.wording import percent, with_interval


@dataclass(frozen=True)
class Verdict:
    name: str
    tone: str  # the class of its tag
    meaning: str
    next_step: str


HOLDS = Verdict(
    "Holds up",
    "good",
    "It passed every check.",
    "Test it in a second cohort, or in the laboratory.",
)
PARTLY = Verdict(
    "Partly confirmed",
    "",
    "It failed no check, but these data leave at least one open.",
    "Report which check is open. Repeated visits, or more of them, can often settle it.",
)
DOUBTED = Verdict(
    "In doubt",
    "bad",
    "A check found another explanation that these data cannot rule out.",
    "Adjust for what the check points to, or put the outcome a visit later, and run again.",
)
UNCHECKED = Verdict(
    "Not checked", "plain", "No check could be made.", "Treat it as an association."
)
SCALE = HOLDS, PARTLY, DOUBTED, UNCHECKED


@dataclass(frozen=True)
class Check:
    passed: bool | None  # None where the data cannot say
    words: str


def checks_of(findings: Findings, site: pd.Series) -> list[Check]:
    caution, table = site.get("caution"), findings["checks"]
    checks = [Check(False, caution)] if isinstance(caution, str) and caution else []
    if table.empty:
        return checks
    table = table.assign(disagrees=disagree(table))
    for _, row in table[table["mediator"] == site["mediator"]].iterrows():
        checks += [_confounding(findings, row), _direction(row), _within(row, site["mean_effect"])]
        checks += _own_pace(row)
    return checks


def verdict_on(checks: list[Check]) -> Verdict:
    passed = [check.passed for check in checks]
    if False in passed:
        return DOUBTED
    if True not in passed:
        return UNCHECKED
    return PARTLY if None in passed else HOLDS


def _confounding(findings: Findings, row: pd.Series) -> Check:
    if pd.isna(row["robustness"]):
        return Check(None, "Its sensitivity to a hidden cause could not be measured.")
    needed = (
        f"To remove the effect, a hidden cause would have to explain {percent(row['robustness'])} "
        "of both site and outcome"
    )
    if pd.isna(row["covariate"]):
        return Check(True, f"{needed}.")
    covariate = findings.names.column(row["covariate"])
    if row["covariate_strength"] >= row["robustness"]:
        return Check(False, f"{needed}, and {covariate} is that strong.")
    strength = percent(row["covariate_strength"])
    return Check(True, f"{needed}. The strongest covariate, {covariate}, explains {strength}.")


def _direction(row: pd.Series) -> Check:
    if pd.isna(row["reverse_possible"]):
        return Check(None, "Whether it follows the outcome could not be tested.")
    if row["reverse_possible"]:
        return Check(
            False,
            "It may follow the outcome instead: with the outcome held fixed, no clear response to "
            "the exposure is left.",
        )
    return Check(True, "It does not merely follow the outcome.")


def _within(row: pd.Series, average: float) -> Check:
    if pd.isna(row["within_effect"]):
        return Check(None, f"There is no estimate from changes within people. {row['note']}")
    within, between = (
        with_interval(*row[[f"{part}_effect", f"{part}_lower", f"{part}_upper"]])
        for part in ("within", "between")
    )
    if row["disagrees"]:
        return Check(False, f"Its effect is {within} within people, but {between} between them.")
    if row["within_lower"] <= 0 <= row["within_upper"]:
        return Check(None, f"Changes within people alone leave the effect open: {within}.")
    if row["within_effect"] * average < 0:
        return Check(False, f"Changes within people alone point the other way: {within}.")
    return Check(True, f"Changes within people alone show the effect too: {within}.")


def _own_pace(row: pd.Series) -> list[Check]:
    """It needs three visits, so its absence is no mark against a site."""
    removed = "With each person's own trend over time removed, its tie to the outcome"
    checks = {
        "holds": Check(True, f"{removed} remains."),
        "unclear": Check(None, f"{removed} is too uncertain to judge."),
        "fades": Check(False, f"{removed} fades: both may just change at the person's own pace."),
    }
    return [checks[row["pace"]]] if isinstance(row.get("pace"), str) else []
