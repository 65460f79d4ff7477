"""A finished study applied to new people. The model is not fitted again."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from idma.analysis.forest import forest_factors
from idma.data.scaling import Scaling
from idma.model.people.tables import with_evidence
from idma.model.prediction import Predictor
from idma.model.result import load
from idma.prepare.samples.lags import visit_of
from idma.steps.model import read_scaling
from idma.steps.prepare import new_people
from idma.store.prepared import read_panel, read_study
from idma.store.results import write_result
from idma.text.outcome_words import risk_words, with_scale

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `seed`, and what `new_people` reads."""
    result, scaling = load(work.parent / "fit.npz"), read_scaling(work)
    study = scaling.apply(read_panel(work / "prepared"))
    people = scaling.apply(new_people(config, work))
    log.info("Predicting for %d samples of %d people.", len(people.subject), len(people.subjects))
    model = Predictor(result, people)
    factors = {
        "model": model.factors,
        "forest": forest_factors(result, study, people, config["seed"]),
    }
    table = pd.concat([model.effects(factors[name]).assign(predictor=name) for name in factors])
    table.insert(2, "predictor", table.pop("predictor"))
    lags = read_study(work / "prepared").get("lags", {})
    if lags.get("outcome"):
        table["outcome_visit"] = visit_of("outcome", table["visit"], lags)
    if result.outcome != "continuous":
        time_unit = read_study(work / "prepared").get("time_unit", "")
        table = with_scale(table, result.outcome)
        table["predicted"] = risk_words(result.horizon, time_unit, "this visit")
    if late := int(np.isnan(model.outcome(model.factors)).sum()):
        log.warning("No risk for %d samples: their horizon ends after the study's follow-up.", late)
    write_result(work, "predictions", with_evidence(_in_user_units(table, scaling), result.people))


def _in_user_units(table: pd.DataFrame, scaling: Scaling) -> pd.DataFrame:
    effect = scaling.outcome_scale / scaling.exposure_scale
    outcome = scaling.outcome_centre + scaling.outcome_scale * table["predicted_outcome"]
    return table.assign(
        direct=effect * table["direct"],
        indirect=effect * table["indirect"],
        predicted_outcome=outcome,
    )
