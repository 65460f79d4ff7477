"""Every table of a finished fit."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from idma.model.people.tables import TABLES_OF_PEOPLE, with_evidence
from idma.model.result import Result, load
from idma.model.sensitivity.tables import Scrutiny
from idma.simulation import truth
from idma.steps.model import read_scaling
from idma.store.catalogue import written_by
from idma.store.prepared import read_study
from idma.store.results import write_result
from idma.store.tables import write_json
from idma.text.outcome_words import risk_words

_VERDICTS = (
    "method",
    "rank",
    "rank_reason",
    "kind",
    "heterogeneous",
    "heterogeneity_p",
    "varying",
    "inseparable",
    "cannot_tell",
    "moved",
    "outcome",
    "one_outcome",
    "clusters",
    "horizon",
    "inflation",
    "converged",
    "warnings",
)


def run(config: dict, work: Path) -> None:
    """Reads `truth`. A table that is not made here is the result's method of the same name."""
    result = load(work.parent / "fit.npz")
    scrutiny = result.scrutiny or Scrutiny.none()
    known = config["truth"] and truth.compare(result, Path(config["truth"]))
    tables = {
        "mediators": _mediators(result, work),
        "population": _population(result),
        "dose": result.dose.bands if result.dose else pd.DataFrame(),
        "truth": known[0] if known else pd.DataFrame(),
        "truth_mediators": known[1] if known else pd.DataFrame(),
    } | vars(scrutiny)
    tables |= (
        result.people.tables() if result.people else dict.fromkeys(TABLES_OF_PEOPLE, pd.DataFrame())
    )
    tables["effects"] = with_evidence(result.effects(), result.people)
    risk = risk_words(result.horizon, read_study(work / "prepared").get("time_unit", ""))
    for name in written_by("infer"):
        table = tables[name] if name in tables else getattr(result, name)()
        write_result(work, name, table, result.outcome, risk)
    write_json(_verdicts(result), work / "tables" / "fit.json")


def _verdicts(result: Result) -> dict:
    dose = result.dose
    shape = {"dose_p": dose and dose.p_value, "curved": dose and dose.curved}
    people = result.people.verdicts() if result.people else {}
    return (
        {name: getattr(result, name) for name in _VERDICTS}
        | {"measure": result.measure and vars(result.measure)}
        | shape
        | people
    )


def _population(result: Result) -> pd.DataFrame:
    """With the proportion mediated beside the overall joint indirect effect."""
    table, share = result.population(), result.proportion
    columns = ["proportion", "proportion_lower", "proportion_upper"]
    table[columns] = float("nan")
    if share:
        row = (table["effect"] == "joint_indirect") & table["visit"].isna()
        table.loc[row, columns] = share.estimate, share.lower, share.upper
    return table


def _mediators(result: Result, work: Path) -> pd.DataFrame:
    """An annotation column that shares a name with a result column gives way to it."""
    table = result.mediators().join(result.paths().drop(columns="mediator"))
    table["percent_difference"] = float("nan")
    if read_study(work / "prepared")["mediator_scale"] == "M-value":
        table["percent_difference"] = _in_percent(table["alpha"], read_scaling(work).site_centre)
    annotation = pd.read_parquet(work / "prepared" / "annotation.parquet")
    return table.merge(annotation, "left", on="mediator", suffixes=("", "_annotation"))


def _in_percent(slope: pd.Series, mean: np.ndarray) -> pd.Series:
    """The change in percent methylation over one unit of exposure, around the mean M-value."""
    low, high = (expit(np.log(2) * (mean + side * slope / 2)) for side in (-1, 1))
    return 100 * (high - low)
