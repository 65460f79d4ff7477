"""The study's own names and units, and numbers as a reader expects to see them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from idma.text.outcome_words import SCALES, kind_of

_TRANSFORMS = {"none": "{}", "log": "log({})", "log1p": "log(1+{})"}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_P = 1e-16  # No normal approximation holds further out.
ANNOTATION = "gene", "name"


@dataclass(frozen=True)
class Names:
    exposure: str  # "GDS"
    outcome: str  # "ADAS13"
    contrast: str  # "for each extra point of GDS"
    per: str  # "per point of GDS"
    outcome_amount: str  # "points"
    outcome_unit: str  # "ADAS13 points"
    site: str  # "CpG site"
    scale: str  # "M-value"
    covariates: list[str]

    @classmethod
    def of(cls, study: dict, settings: dict) -> "Names":
        exposure = _TRANSFORMS[study["exposure_transform"]].format(study["exposure"])
        outcome, amount, outcome_unit = _outcome(study, settings["outcome_unit"])
        # The unit of a column is not the unit of its logarithm.
        unit = _singular(study["exposure_transform"] == "none" and settings["exposure_unit"])
        contrast, per = f"for each extra {unit} of {exposure}", f"per {unit} of {exposure}"
        if study["exposure_binary"]:
            exposed, unexposed = _levels(study)
            contrast = f"where {exposure} is {exposed} than where it is {unexposed}"
            per = f"for {exposure} {exposed} against {unexposed}"
        is_methylation = study["values"] in ("beta", "percent", "m")
        return cls(
            exposure=exposure,
            outcome=outcome,
            contrast=contrast,
            per=per,
            outcome_amount=amount,
            outcome_unit=outcome_unit,
            site="CpG site" if is_methylation else "feature",
            scale=study["mediator_scale"],
            covariates=study["covariates"],
        )

    @property
    def effect_unit(self) -> str:
        return f"{self.outcome_unit} {self.per}"

    @property
    def site_title(self) -> str:
        return self.site[0].upper() + self.site[1:]


def site_names(sites: pd.DataFrame) -> list[str]:
    """Each site's id, followed by its gene or else its readable name."""
    known = sites.reindex(columns=list(ANNOTATION)).astype(object).bfill(axis=1).iloc[:, 0]
    return [
        f"{site}" if pd.isna(name) or name in ("", site) else f"{site} ({name})"
        for site, name in zip(sites["mediator"], known, strict=True)
    ]


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" + "s" * bool(amount != 1)


def listed(items: Sequence[str], most: int, conjunction: str = "and") -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, with a true minus sign."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -5 < int(exponent) < 9:
        return f"{value:,.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa}×10".replace("-", "−") + str(int(exponent)).translate(_SUPERSCRIPT)


def within(value: float, width: float) -> str:
    """To the decimals that give an interval's width two digits: more would be false precision."""
    if not (1e-6 < width < 1e9 and math.isfinite(value)):
        return number(value)
    decimals = max(1 - math.floor(math.log10(width)), 0)
    if round(value, decimals) == 0:  # Which side of zero a bound lies on matters.
        return number(value, 1)
    return f"{value:,.{decimals}f}".replace("-", "−")


def interval(lower: float, upper: float, width: float | None = None) -> str:
    if not math.isfinite(lower + upper):
        return "–"
    return " to ".join(within(bound, width or upper - lower) for bound in (lower, upper))


def with_interval(estimate: float, lower: float, upper: float, prefix: str = "") -> str:
    """'0.25 (0.10 to 0.40)'. In a sentence, `prefix` is '95% CI '."""
    if not math.isfinite(lower + upper):
        return number(estimate)
    return f"{within(estimate, upper - lower)} ({prefix}{interval(lower, upper)})"


def size(effect: pd.Series) -> str:
    """A population effect without its sign."""
    return within(abs(effect["estimate"]), effect["upper"] - effect["lower"])


def signed(effect: pd.Series) -> str:
    return ("−" if effect["estimate"] < 0 else "+") + size(effect)


def visit_name(visit: str) -> str:
    """'2' needs a word before it, while 'baseline' and 'year2' do not."""
    return visit if visit[:1].isalpha() else f"visit {visit}"


def p_value(value: float) -> str:
    if value < _SMALLEST_P:
        return "< 10⁻¹⁶"
    # 0.0496 must not be shown as 0.050, which would read as the other side of the line.
    digits = 4 if f"{value:.2g}" == "0.05" and value != 0.05 else 2
    return "1" if value == 1 else number(value, digits)


def p_equals(value: float) -> str:
    return f"p {p_value(value)}" if value < _SMALLEST_P else f"p\xa0=\xa0{value:.3g}"


def _levels(study: dict) -> tuple[str, str]:
    """What a two-valued exposure is in the exposed, and in the others."""
    if not study["unexposed"] and not study["exposed"]:
        return "1", "0"
    return (
        listed(study["exposed"], 4, "or") or "any other",
        listed(study["unexposed"], 4, "or") or "not",
    )


def _outcome(study: dict, unit: str | None) -> tuple[str, str, str]:
    """Its name, what it is counted in, and the two together."""
    name = _TRANSFORMS[study["outcome_transform"]].format(study["outcome"])
    if scale := SCALES[kind_of(study)].unit:
        cases = study["outcome_levels"][1]
        event = name if cases.lower() in ("1", "yes", "true") else f"{cases} ({name})"
        return f"the {scale} of {event}", "", scale
    if study["outcome_levels"]:
        name = f"the probability that {name} is {study['outcome_levels'][1]}"
        return name, "(on a scale of 0 to 1)", "probability"
    if unit and study["outcome_transform"] == "none":
        return name, unit, f"{name} {unit}"
    return name, "units", f"{name} units"


def _singular(unit: str | bool | None) -> str:
    """'points' gives 'point', while 'ms' and 'Celsius' stay."""
    return re.sub(r"^([a-z-]{2,}[^sui])s$", r"\1", unit) if isinstance(unit, str) else "unit"
