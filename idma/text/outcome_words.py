"""The scale of the effects for each kind of outcome, in the words that all output uses."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Scale:
    unit: str | None  # of an effect on the outcome; None for the outcome's own
    model: str
    loss: str  # by which held-out predictions are scored
    ratio: str = ""  # what the exponential of an effect is called


SCALES = {
    "continuous": Scale(None, "linear regression", "root mean square error"),
    "binary": Scale("log odds", "logistic regression", "log loss", "an odds ratio"),
    "survival": Scale(
        "log hazard", "Cox regression", "share of pairs in the wrong order", "a hazard ratio"
    ),
}

ONE_OUTCOME = {
    "repeated": (
        "Each person has one outcome, which stands in the rows of all their visits. It counts "
        "once, and is set against the person's average exposure and methylation, leaving out a "
        "baseline at which everybody has the same exposure. If it was measured at one visit, give "
        "it in that row alone."
    ),
    "once": (
        "Each person has one outcome. It is set against the exposure and methylation of its own "
        "row, and the other visits serve the first path. To use each person's averages instead, "
        "repeat it in all their rows."
    ),
}


def risk_words(
    horizon: float | None, time_unit: str = "units of time", start: str = "the first visit"
) -> str:
    return "risk" if horizon is None else f"risk within {horizon:g} {time_unit} of {start}"


def kind_of(study: dict) -> str:
    """Studies that were prepared before there were kinds are continuous."""
    return study.get("outcome_kind", "continuous")


def with_scale(table: pd.DataFrame, kind: str, risk: str = "risk") -> pd.DataFrame:
    """For events, with a last column that names the scale of each row's effects."""
    if SCALES[kind].unit is None:
        return table
    scale = pd.Series(SCALES[kind].unit, table.index, dtype="str")
    if "part" in table:  # of the total, and only risks add up
        scale[:] = f"difference in {risk}"
    if "effect" in table:
        effect = table["effect"].astype("str")
        scale[effect.str.startswith("risk_")] = f"difference in {risk}"
        scale[effect.isin(["first_path", "exposure_path"])] = "that of the mediator"
    return table.assign(scale=scale)
