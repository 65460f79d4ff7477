"""report.html and figures/, from the tables that the earlier steps wrote."""

from pathlib import Path

import pandas as pd

from idma.report import averages
from idma.report.findings import Findings, People, Subgroups
from idma.report.kit.wording import Names
from idma.report.page import render
from idma.report.sharing import shareable
from idma.store.atomic import atomic
from idma.store.folders import atomic_folder
from idma.store.prepared import read_study
from idma.store.tables import read_json

_PRIVATE = "private_warnings", "levels"  # A covariate's levels can be ids, such as a family's.
# A results folder from an earlier version lacks these tables.
_NEWER = "dose", "checks", "moderators", "total", "regions", "region_sites"


def run(config: dict, work: Path) -> None:
    """Reads `report`. The other settings of the run come from summary.json."""
    findings = read_findings(config["report"], work)
    with atomic_folder(work.parent / "figures") as figures:
        page = render(findings, figures)
    with atomic(work.parent / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")


def read_findings(settings: dict, work: Path) -> Findings:
    summary, study = read_json(work.parent / "summary.json"), read_study(work / "prepared")
    summary["config"]["report"] = settings
    names, people = Names.of(study, settings), _people(study, work)
    results = ["mediators", "population", "scree", "models", "permutation"]
    results += ["comparison", "stability", "found"]
    tables = {name: _result(work, name) for name in results}
    tables |= {name: _newer_result(work, name) for name in _NEWER}
    for name in "truth", "truth_mediators":
        tables[name] = _result(work, name) if summary["simulated"] else pd.DataFrame()
    tables |= {name: _prepared(work, name) for name in ("attendance", "densities", "associations")}
    losses = _prepared(work, "excluded").groupby(["kind", "reason"], sort=False).size()
    findings = Findings(
        summary=summary,
        study={key: value for key, value in study.items() if key not in _PRIVATE},
        names=names,
        outcomes=people.residuals["residual"].count(),
        losses=losses.reset_index(name="count"),
        residual_bins=averages.residual_bins(people.residuals),
        spreads=people.own_effects.groupby("mediator")["effect"].quantile([0.1, 0.9]),
        subgroups=_subgroups(people.individuals, names, work),
        people=people,
        **tables,
    )
    return findings if settings["individuals"] else shareable(findings, study["levels"])


def _people(study: dict, work: Path) -> People:
    return People(
        individuals=_result(work, "individuals"),
        effects=_result(work, "effects"),
        residuals=_result(work, "residuals"),
        components=_prepared(work, "components"),
        warnings=study["private_warnings"],
    )


def _subgroups(individuals: pd.DataFrame, names: Names, work: Path) -> Subgroups | None:
    if individuals["group"].isna().all():
        return None
    samples = _prepared(work, "samples")
    variables = {
        "Indirect effect": individuals["indirect"],
        "Direct effect": individuals["direct"],
        names.exposure: samples["exposure"],
        names.outcome: samples["outcome"],
    } | dict(samples.drop(columns=["subject", "visit", "sample", "exposure", "outcome"]).items())
    dynamic = individuals.groupby("subject")["dynamic"].first()
    return Subgroups(
        count=int(individuals["group"].max()),
        static=int((~dynamic).sum()),
        dynamic=int(dynamic.sum()),
        ungrouped=int(dynamic.isna().sum()),
        sizes=averages.group_sizes(individuals),
        profile=averages.group_profile(individuals, pd.DataFrame(variables)),
        transitions=_result(work, "transitions"),
        paths=_result(work, "group_paths"),
        visit_paths=_newer_result(work, "visit_paths"),
        tests=_result(work, "group_tests"),
    )


def _result(work: Path, name: str) -> pd.DataFrame:
    return pd.read_parquet(work / "tables" / f"{name}.parquet")


def _newer_result(work: Path, name: str) -> pd.DataFrame:
    return _result(work, name) if (work / "tables" / f"{name}.parquet").exists() else pd.DataFrame()


def _prepared(work: Path, name: str) -> pd.DataFrame:
    return pd.read_parquet(work / "prepared" / f"{name}.parquet")
