"""All the checks of one fit, as tables and warnings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.model.effects.scrutiny.cohort import Cohort
from idma.model.effects.scrutiny.confounding import confounding
from idma.model.effects.scrutiny.direction import direction
from idma.model.effects.scrutiny.moderators import COLUMNS, moderators
from idma.model.effects.scrutiny.within import why_not_within, within_and_between
from idma.model.outcome.discovery import Discovery
from idma.model.thresholds import WARNING_LEVEL
from idma.notes import examples
from idma.panel import Panel

EFFECTS = [
    f"{part}_{name}" for part in ("within", "between") for name in ("effect", "lower", "upper")
]
CHECK_COLUMNS = [
    *("mediator", "robustness", "rho", "p_given_outcome", "reverse_possible", *EFFECTS),
    *("p_within_between", "covariate", "covariate_strength", "note"),
]
MOST_NAMED = 5


@dataclass(frozen=True)
class Scrutiny:
    checks: pd.DataFrame
    moderators: pd.DataFrame
    total: pd.DataFrame  # one row: the total effect within and between people, and `note`

    @classmethod
    def none(cls) -> "Scrutiny":
        return cls(
            pd.DataFrame(columns=CHECK_COLUMNS), pd.DataFrame(columns=COLUMNS), pd.DataFrame()
        )

    def warnings(self) -> list[str]:
        names, warnings = self.checks["mediator"], []
        if (reverse := self.checks["reverse_possible"].fillna(False)).any():
            warnings.append(
                f"The outcome may drive {examples(names[reverse], MOST_NAMED)}, and not the other "
                "way round: with the outcome held fixed, no clear response to the exposure is left."
            )
        subjects = ["the total effect"] if disagree(self.total).any() else []
        if (sites := disagree(self.checks)).any():
            subjects.append(f"the effect through {examples(names[sites], MOST_NAMED)}")
        if subjects:
            warnings.append(
                "Changes within people and differences between people disagree about "
                f"{' and '.join(subjects)}. Something stable may confound the second; or the "
                "effect is slow, or noise in the measurements weakens the first."
            )
        return warnings


def disagree(table: pd.DataFrame) -> pd.Series:
    """Where the estimates within and between people differ, by Bonferroni over the rows."""
    return table["p_within_between"] * len(table) < WARNING_LEVEL


def scrutinise(panel: Panel, found: Discovery, kind: str) -> Scrutiny:
    """`kind` is that of the outcome."""
    cohort = Cohort.of(panel, found)
    parts, total = [pd.DataFrame({"mediator": cohort.names})], pd.DataFrame(index=[0])
    if kind == "continuous":
        note = why_not_within(cohort)
    else:
        note = (
            "The checks of confounding and within people rest on a linear model of the outcome, "
            f"and do not hold for a {kind} one."
        )
        note += (
            " The event comes after the sample, so direction is not tested."
            if kind == "survival"
            else ""
        )
    if not note:
        by_site, total = within_and_between(cohort)
        parts.append(by_site)
    if len(cohort.named) and kind == "continuous":
        parts.append(confounding(cohort))
    # An event after the sample cannot have moved the site.
    if len(cohort.named) and kind != "survival":
        parts.append(direction(cohort, found))
    checks = pd.concat(parts, axis=1).reindex(columns=CHECK_COLUMNS)
    too_few = np.where(checks["within_effect"].isna(), "Too few changes within subjects.", "")
    checks["note"] = note or too_few
    return Scrutiny(
        checks.astype({"reverse_possible": _truth_type(checks), "covariate": "str", "note": "str"}),
        moderators(cohort, kind == "continuous"),
        total.reindex(columns=[*EFFECTS, "p_within_between"]).assign(note=note),
    )


def _truth_type(checks: pd.DataFrame) -> str:
    return "boolean" if checks["reverse_possible"].isna().any() else "bool"
