"""The checks' results as tables, and how they are read."""

from dataclasses import dataclass

import pandas as pd

from idma.model.tuning import FDR_LEVEL, WARNING_LEVEL
from idma.text.notes import examples

EFFECTS = [
    f"{part}_{name}" for part in ("within", "between") for name in ("effect", "lower", "upper")
]
CHECK_COLUMNS = [
    *("mediator", "robustness", "rho", "p_given_outcome", "reverse_possible", *EFFECTS),
    *("p_within_between", "covariate", "covariate_strength", "note"),
    *("pace", "pace_share", "pace_lower", "pace_upper", "p_pace"),
]
MODERATOR_COLUMNS = [
    *("covariate", "effect", "mediator"),
    *("estimate", "lower", "upper", "p_value", "q_value"),
]
VISIT = "visit"  # stands in `covariate` for a change over the visits
MOST_NAMED = 5


@dataclass(frozen=True)
class Scrutiny:
    checks: pd.DataFrame
    moderators: pd.DataFrame
    total: pd.DataFrame  # one row: the total effect within and between people, and `note`
    # That the outcome follows the responding sites alike within and between people
    p_change_level: float | None = None

    @classmethod
    def none(cls) -> "Scrutiny":
        return cls(
            pd.DataFrame(columns=CHECK_COLUMNS),
            pd.DataFrame(columns=MODERATOR_COLUMNS),
            pd.DataFrame(),
        )

    @property
    def changes_over_visits(self) -> bool:
        clear = self.moderators[self.moderators["q_value"] < FDR_LEVEL]
        return bool(is_about_visits(clear["covariate"]).any())

    def warnings(self) -> list[str]:
        names, warnings = self.checks["mediator"], []
        if (reverse := self.checks["reverse_possible"].fillna(False)).any():
            warnings.append(
                f"The outcome may drive {examples(names[reverse], MOST_NAMED)}, and not the other "
                "way round: with the outcome held fixed, no clear response to the exposure is left."
            )
        if (fading := self.checks["pace"] == "fades").any():
            warnings.append(
                f"The effect of {examples(names[fading], MOST_NAMED)} on the outcome fades once "
                "each person's own trend over the visits is removed. People may just age at their "
                "own pace, in methylation and outcome alike; or the effect is slow, or too small "
                "to show in what is left."
            )
        subjects = ["the total effect"] if disagree(self.total).any() else []
        if (sites := disagree(self.checks)).any():
            subjects.append(f"the effect through {examples(names[sites], MOST_NAMED)}")
        if (
            not sites.any()
            and self.p_change_level is not None
            and self.p_change_level < WARNING_LEVEL
        ):
            subjects.append("how the outcome follows sites that respond to the exposure")
        if subjects:
            warnings.append(
                "Changes within people and differences between people disagree about "
                f"{' and '.join(subjects)}. Something stable may confound the second; or the "
                "effect is slow, or noise in the measurements weakens the first. The search for "
                "sites leans on the changes. To search by levels, give each person's mean outcome "
                "in all their rows."
            )
        return warnings


def disagree(table: pd.DataFrame) -> pd.Series:
    """Where the estimates within and between people differ, by Bonferroni over the rows."""
    return table["p_within_between"] * len(table) < WARNING_LEVEL


def is_about_visits(covariates: pd.Series) -> pd.Series:
    return covariates.str.fullmatch(f"(?s){VISIT}(=.*)?")
