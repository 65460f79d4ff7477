"""Every table of a finished fit."""

from pathlib import Path

import pandas as pd

from idma.model.result import Result, load
from idma.model.sensitivity.tables import Scrutiny
from idma.simulation import truth
from idma.store.prepared import read_study
from idma.store.tables import write_json, write_parquet, write_tsv
from idma.text.outcome_words import risk_words, with_scale

_VERDICTS = (
    "method",
    "rank",
    "rank_reason",
    "kind",
    "heterogeneous",
    "heterogeneity_p",
    "varying",
    "inseparable",
    "outcome",
    "horizon",
    "converged",
    "warnings",
)


def run(config: dict, work: Path) -> None:
    """Reads `truth`."""
    result = load(work.parent / "fit.npz")
    scrutiny = result.scrutiny or Scrutiny.none()
    tables = {
        "mediators": _mediators(result, pd.read_parquet(work / "prepared" / "annotation.parquet")),
        "effects": result.effects(),
        "individuals": result.individuals(),
        "population": _population(result),
        "scree": result.scree(),
        "models": result.models(),
        "permutation": result.permutation(),
        "residuals": result.residuals(),
        "checks": scrutiny.checks,
        "moderators": scrutiny.moderators,
        "total": scrutiny.total,
        "dose": result.dose.bands if result.dose else pd.DataFrame(),
    }
    if config["truth"]:
        tables["truth"], tables["truth_mediators"] = truth.compare(result, Path(config["truth"]))
    for name in "truth", "truth_mediators":  # An earlier run in this folder may have had a truth.
        (work / "tables" / f"{name}.parquet").unlink(missing_ok=True)
    for name, table in tables.items():
        write_parquet(table, work / "tables" / f"{name}.parquet")
    write_json(_verdicts(result), work / "tables" / "fit.json")
    risk = risk_words(result.horizon, read_study(work / "prepared").get("time_unit", ""))
    for name in "mediators", "effects", "population", "checks", "moderators":
        write_tsv(with_scale(tables[name], result.outcome, risk), work.parent / f"{name}.tsv")


def _verdicts(result: Result) -> dict:
    dose = result.dose
    shape = {"dose_p": dose and dose.p_value, "curved": dose and dose.curved}
    return {name: getattr(result, name) for name in _VERDICTS} | shape


def _population(result: Result) -> pd.DataFrame:
    """With the proportion mediated beside the overall joint indirect effect."""
    table, share = result.population(), result.proportion
    columns = ["proportion", "proportion_lower", "proportion_upper"]
    table[columns] = float("nan")
    if share:
        row = (table["effect"] == "joint_indirect") & table["visit"].isna()
        table.loc[row, columns] = share.estimate, share.lower, share.upper
    return table


def _mediators(result: Result, annotation: pd.DataFrame) -> pd.DataFrame:
    """An annotation column that shares a name with a result column gives way to it."""
    table = result.mediators().join(result.paths().drop(columns="mediator"))
    return table.merge(annotation, "left", on="mediator", suffixes=("", "_annotation"))
