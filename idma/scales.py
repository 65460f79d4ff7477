"""The scale of the effects for each kind of outcome, in the words that all output uses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    unit: str | None  # of an effect on the outcome; None for the outcome's own
    model: str
    loss: str  # by which held-out predictions are scored
    events: str = ""


SCALES = {
    "continuous": Scale(None, "linear regression", "root mean square error"),
    "binary": Scale("log odds", "logistic regression", "log loss", "cases"),
    "survival": Scale(
        "log hazard", "Cox regression", "share of pairs in the wrong order", "events"
    ),
}
