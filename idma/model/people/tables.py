"""What a fit says about people, and the words for it."""

from dataclasses import dataclass

import pandas as pd

from idma.model.people.lasting import Lasting
from idma.model.tuning import FDR_LEVEL

BIN_COLUMNS = ["predicted", "observed", "lower", "upper", "samples"]
LEAVER_COLUMNS = [
    *("variable", "leavers", "stayers"),
    *("difference", "lower", "upper", "p_value", "q_value"),
]
TABLES_OF_PEOPLE = "validation", "attrition", "leavers"
GRADES = {
    "lasting": "lasting differences",
    "spread": "more spread only",
    "none": "no sign of differences",
    "unknown": "this design cannot tell",
}
SPREAD = "methylation spreads more widely as the exposure moves away from 0"
MOST_NAMED = 4


@dataclass(frozen=True)
class Validation:
    """Of each visit's response as foretold from the person's other visits."""

    slope: float
    slope_lower: float
    slope_upper: float
    gain: float
    gain_lower: float
    gain_upper: float
    subjects: int
    samples: int
    bins: pd.DataFrame

    def __str__(self) -> str:
        return (
            f"calibration slope {self.slope:.2f} ({self.slope_lower:.2f} to "
            f"{self.slope_upper:.2f}), and {self.gain:.0%} ({self.gain_lower:.0%} to "
            f"{self.gain_upper:.0%}) of the squared error saved against the average response"
        )


@dataclass(frozen=True)
class People:
    test: Lasting
    heterogeneous: bool
    coding: str  # a doubt about which value of the exposure is zero, or nothing
    validation: Validation | None
    attrition: pd.DataFrame
    leavers: pd.DataFrame
    subjects: int

    @property
    def lasting(self) -> bool | None:
        return self.test.verdict

    @property
    def grade(self) -> str:
        """A key of GRADES."""
        if self.lasting is None:
            return "unknown"
        return "lasting" if self.lasting else "spread" if self.heterogeneous else "none"

    @property
    def grade_words(self) -> str:
        return GRADES[self.grade]

    @property
    def grade_sentence(self) -> str:
        sentences = [self._evidence(), self._proviso(), self.coding]
        return " ".join(filter(None, sentences))

    def _proviso(self) -> str:
        if self.lasting is None and self.heterogeneous:
            return f"Here {SPREAD}, but noise that grows with the exposure does that too."
        if self.lasting and not self.test.within_people:
            return (
                "This assumes that people of high and of low usual exposure are otherwise equally "
                "diverse, as in a randomised trial."
            )
        return ""

    def _evidence(self) -> str:
        if self.lasting is None:
            return (
                "This design cannot tell whether people differ in a lasting way: "
                f"{self.test.obstacle}."
            )
        shows = "shows" if self.lasting else "does not clearly show"
        test = (
            f"a person's response at one visit {shows} again at another "
            f"(one-sided p = {self.test.p_value:.2g})"
        )
        if self.lasting and self.heterogeneous:
            return f"People differ in a lasting way: {test}."
        if self.lasting:
            return (
                f"There are signs of lasting differences between people: {test}. The model found "
                "no individual effects to estimate, so it gives everyone the same."
            )
        if self.heterogeneous:
            return (
                f"There is more spread only: {SPREAD}, but {test}. Individual effects and "
                "subgroups may be noise that grows with the exposure."
            )
        return (
            f"There is no sign that people differ: {test}, and with the exposure coded so that 0 "
            "means unexposed, the model finds no individual effects."
        )

    @property
    def selective(self) -> pd.DataFrame:
        """The rows of `leavers` in which they clearly differ, the largest difference first."""
        clear = self.leavers[self.leavers["q_value"] < FDR_LEVEL]
        return clear.sort_values("difference", key=abs, ascending=False)

    @property
    def attrition_sentence(self) -> str:
        if len(self.attrition) < 2:
            return ""
        left = int(self.attrition["left"].sum())
        if not left:
            return "Nobody left before the last visit."
        count = f"{left:,} of {self.subjects:,} people ({left / self.subjects:.0%})"
        sentence = f"{count} left before the last visit."
        if self.leavers.empty:
            return f"{sentence} There are too few to compare leavers with stayers."
        if self.selective.empty:
            return f"{sentence} When last seen they did not clearly differ from those who stayed."
        differences = [
            f"{name} ({abs(size):.2f} SD {'higher' if size > 0 else 'lower'})"
            for name, size in self.selective[["variable", "difference"]].to_numpy()
        ]
        named = ", ".join(differences[:MOST_NAMED]) + " and more" * (len(differences) > MOST_NAMED)
        return f"{sentence} When last seen they differed from those who stayed in {named}."

    def time_warnings(self, changing: bool) -> list[str]:
        """`changing` says that the fit finds effects that differ between visits."""
        if not changing or self.selective.empty:
            return []
        return [
            "Effects seem to change over the visits, but so do the people who attend, which can "
            f"look the same. {self.attrition_sentence}"
        ]

    def lines(self) -> list[str]:
        """For the summary."""
        held_out = f"On held-out visits: {self.validation}." if self.validation else ""
        return list(filter(None, [self.grade_sentence, held_out, self.attrition_sentence]))

    def verdicts(self) -> dict:
        """For fit.json."""
        numbers = self.validation and {
            k: v for k, v in vars(self.validation).items() if k != "bins"
        }
        words = "lasting", "grade", "grade_words", "grade_sentence", "attrition_sentence"
        return {name: getattr(self, name) for name in words} | {
            "lasting_p": self.test.p_value,
            "validation": numbers,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        bins = self.validation.bins if self.validation else pd.DataFrame(columns=BIN_COLUMNS)
        return dict(zip(TABLES_OF_PEOPLE, (bins, self.attrition, self.leavers), strict=True))


def with_evidence(table: pd.DataFrame, people: People | None) -> pd.DataFrame:
    """A table of individuals or subgroups carries the grade wherever it goes."""
    return table.assign(evidence=people.grade_words) if people else table
