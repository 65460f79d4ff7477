"""The rows from which the total effect was estimated, and the code that estimates it again."""

import re

import numpy as np
import pandas as pd

from idma.data.clusters import Clusters
from idma.data.one_outcome import person_means
from idma.data.panel import Panel
from idma.model.measure.calls import total_calls
from idma.model.measure.dropout import dropout_weights
from idma.model.outcome.families.risk_sets import strata
from idma.prepare.study import own_name

FILE = "analysed.csv"
_READING = {
    "statsmodels": f'import pandas as pd\ndata = pd.read_csv("{FILE}")',
    "R": f'data <- read.csv("{FILE}")',
}


def analysed(
    panel: Panel, samples: pd.DataFrame, study: dict, summary: dict
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Numbers only, and a call in each language. Both are empty if no one regression gives it."""
    measure, kind = summary.get("measure"), summary["outcome"]
    is_stratified = kind == "survival" and strata(panel)[1]
    is_plain = summary["config"]["model"]["intercept"] and panel.imputations is None
    if not measure or is_stratified or not is_plain:
        return pd.DataFrame(), {}
    averaged = person_means(panel)
    covariates, categorical = _covariates(averaged, samples, study, averaged is not panel)
    panel, clusters = averaged, Clusters.of(averaged)
    columns = {"exposure": panel.exposure, "outcome": panel.outcome}
    if len(panel.visits) > 1:
        columns["visit"] = panel.visit + 1
    if clusters.count < len(panel.subject):
        columns["cluster"] = clusters.of_row + 1
    if panel.weight is not None or measure["dropout"]:
        weights = np.ones(len(panel.subjects)) if panel.weight is None else panel.weight
        columns["weight"] = weights[panel.subject] * (
            dropout_weights(panel) if measure["dropout"] else 1
        )
    if panel.spans is not None:
        columns["start"], columns["stop"] = panel.spans.T
    roles = {role: role for role in ("visit", "cluster", "weight") if role in columns}
    calls = total_calls(
        kind,
        outcome="outcome",
        exposure="exposure",
        covariates=list(covariates),
        categorical=categorical,
        **roles,
    )
    rows = pd.DataFrame(columns | covariates).dropna(subset="outcome")
    return rows, {language: f"{_READING[language]}\n{call}" for language, call in calls.items()}


def _covariates(
    panel: Panel, samples: pd.DataFrame, study: dict, are_means: bool
) -> tuple[dict[str, np.ndarray], list[str]]:
    """By names that any formula takes. A text covariate's levels become numbers."""
    columns, categorical = {}, {}
    taken = {"exposure", "outcome", "visit", "cluster", "weight", "start", "stop", "data", "C"}
    for (name, level), values in zip(study["coding"], panel.covariates.T, strict=True):
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
        plain = plain if plain[:1].isalpha() else f"x{plain}"
        while plain in taken or plain in columns:
            plain += "_"
        if level is None or are_means:
            columns[plain] = values
        elif name not in categorical:
            columns[plain] = pd.factorize(samples[own_name(name)], sort=True)[0] + 1
            categorical[name] = plain
    return columns, list(categorical.values())
