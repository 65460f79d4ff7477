"""The three effects that add up: total = indirect + direct. For events they do so as risks."""

from dataclasses import dataclass

import pandas as pd

from idma.report.findings import Findings, excludes_zero
from idma.report.kit.wording import interval, percent, signed
from idma.text.outcome_words import risk_words

_NUMBERS = ["estimate", "lower", "upper"]
_NARROW_SHARE = 0.5  # A wider interval of the proportion mediated does not bear "about".
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Sum:
    total: pd.Series
    indirect: pd.Series
    direct: pd.Series
    unit: str

    @classmethod
    def of(cls, findings: Findings) -> "Sum":
        names = findings.names
        if findings.has("risk_total"):
            parts = "risk_total", "risk_indirect", "risk_direct"
            total, indirect, direct = (100 * findings.overall(part)[_NUMBERS] for part in parts)
            unit = f"percentage points of {risk(findings)} {names.per}"
            return cls(total, indirect, direct, unit)
        total, indirect, direct = map(findings.overall, ("total", *findings.split))
        return cls(total, indirect, direct, names.effect_unit)

    @property
    def width(self) -> float:
        """It sets the decimals of all three, so that a reader can add them."""
        return self.total["upper"] - self.total["lower"]

    @property
    def is_opposed(self) -> bool:
        """Whether the indirect effect clearly works against a clear total."""
        clear = excludes_zero(self.total) and excludes_zero(self.indirect)
        return clear and self.total["estimate"] * self.indirect["estimate"] < 0

    def size(self, part: pd.Series) -> str:
        return signed(part["estimate"], self.width)

    def bounds(self, part: pd.Series) -> str:
        return interval(part["lower"], part["upper"], self.width)

    def in_words(self, part: pd.Series) -> str:
        return f"{self.size(part)} (95% CI {self.bounds(part)})"


def risk(findings: Findings) -> str:
    words = risk_words(findings.summary.get("horizon"), findings.study.get("time_unit", ""))
    return words.replace("risk", f"the risk of {findings.names.outcome}", 1)


def share(findings: Findings) -> tuple[float, float, float] | None:
    """The proportion mediated and its bounds, where the fit gives one."""
    row = findings.overall(findings.split[0])
    if pd.isna(row.get("proportion")):
        return None
    return row["proportion"], row["proportion_lower"], row["proportion_upper"]


def share_in_brief(findings: Findings) -> str:
    """No more exact than its interval allows."""
    if (found := share(findings)) is None:
        return "part"
    estimate, lower, upper = found
    if upper - lower <= _NARROW_SHARE and estimate <= 1:
        return f"about {percent(estimate)}"
    return f"at least {percent(lower)}" if _LEAST_SHARE <= lower < 1 else "part"


def share_in_full(findings: Findings) -> str:
    if (found := share(findings)) is None:
        return ""
    estimate, lower, upper = map(percent, found)
    bounds = f"{lower} to all of it" if upper == ">99%" or found[2] >= 1 else f"{lower} to {upper}"
    scale = f", on the scale of {findings.names.amount}," * findings.has("risk_total")
    return f"The proportion mediated{scale} was {estimate} (95% CI {bounds})."
