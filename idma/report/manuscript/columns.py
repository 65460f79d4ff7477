"""What each column of the supplementary tables means, for the workbook's legend."""

from idma.report.findings import Findings
from idma.store.catalogue import TABLES

_MEANINGS = {
    "mediator": "The site",
    "visit": "The visit; empty for all together",
    "estimate": "The estimate",
    "mean_effect": "The average effect",
    "se": "Its standard error",
    "lower": "The lower bound of its 95% interval",
    "upper": "The upper bound of its 95% interval",
    "p_value": "The p-value, uncorrected for the number of tests",
    "q_value": "The false discovery rate",
    "probability": "The probability that the site is a mediator",
    "signal": "The number of a set of sites that cannot be told apart",
    "caution": "Another explanation that the data cannot rule out",
    "selected": "Whether the site is in the outcome model",
    "alpha": "The first path, from the exposure",
    "alpha_se": "Its standard error",
    "percent_difference": "The first path in percentage points of methylation",
    "p_exposure": "The test of the first path",
    "p_varying": "The test that the first path differs between people",
    "beta": "The second path, to the outcome",
    "beta_se": "Its standard error",
    "p_outcome": "The test of the second path",
    "proportion": "The proportion mediated",
    "proportion_lower": "The lower bound of its 95% interval",
    "proportion_upper": "The upper bound of its 95% interval",
    "robustness": "The share of site and outcome that a hidden cause must explain to undo it",
    "rho": "The correlation of their errors that would do the same",
    "covariate": "The covariate; name=level is a level against the rest",
    "covariate_strength": "The strongest covariate, on the scale of robustness",
    "p_given_outcome": "The test of the first path with the outcome held fixed",
    "reverse_possible": "Whether the site may follow the outcome instead",
    "within_effect": "The effect from each person's changes alone",
    "between_effect": "The effect from differences between people",
    "p_within_between": "The test that those two agree",
    "pace": "What becomes of the second path once each person's own trend is removed",
    "pace_share": "The share of it that is then left",
    "p_pace": "The test of that",
    "modifier": "The column that was named beforehand",
    "stratum": "Its level or range",
    "p_modifier": "The test that the strata differ",
    "subjects": "The number of subjects",
    "part": "Through the cell fractions, through the sites beyond them, the rest, or the total",
    "kind": "The kind of hypothesis",
    "name": "The name",
    "sites": "The number of sites",
    "missing": "The number of its sites that the matrix lacks",
    "replicated": "Whether both paths recur with the signs of the other study",
    "region": "The region of neighbouring sites",
    "start": "Its first position",
    "end": "Its last position",
    "sign": "Whether the site is added to its region's mean or subtracted",
    "method": "The method",
    "predictor": "How a held-out subject's factors were found",
    "splits": "The number of splits on which it ran",
    "rmse_m": "The sites' error in the training subjects",
    "pmse_m": "The sites' error in the held-out subjects",
    "rmse_y": "The outcome's error in the training subjects",
    "pmse_y": "The outcome's error in the held-out subjects",
    "loss_y": "The measure of that error",
    "mediators": "The number of sites in the outcome model",
    "note": "Why cells are empty, or what to keep in mind",
} | dict.fromkeys(["gene", "chromosome", "position", "island"], "From the annotation")
_ENDINGS = {"_lower": _MEANINGS["lower"], "_upper": _MEANINGS["upper"], "_sd": "Its SD over splits"}
_EFFECTS = (
    "Which effect. joint_indirect runs through all sites that respond, indirect through those in "
    "the outcome model, and mediator through one. joint_direct and direct are the rest of the total"
)


def meaning(findings: Findings, table: str, column: str) -> str:
    names, entry = findings.names, TABLES[table]
    if column == "effect":
        words = _MEANINGS["mean_effect"] if table == "hypotheses" else _EFFECTS
    else:
        by_ending = (words for ending, words in _ENDINGS.items() if column.endswith(ending))
        words = _MEANINGS.get(column) or next(by_ending, "")
    if not words and table == "mediators":
        words = _MEANINGS["gene"]
    units = {
        names.effect_unit: entry.effect,
        names.first_unit: entry.first_path,
        names.second_unit: entry.second_path,
    }
    unit = next((f", in {unit}" for unit, columns in units.items() if column in columns), "")
    if unit and table == "population" and findings.has("risk_total"):
        unit += "; rows that begin with risk_ are differences in risk"
    return f"{words}{unit}"
