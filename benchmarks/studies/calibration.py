"""How well a fit's claims and intervals match a simulated study's truth."""

from typing import Any

import numpy as np
import pandas as pd

from idma.model.outcome.terms import mediator_columns
from idma.model.result import Result
from idma.model.tuning import FDR_LEVEL
from idma.simulation.metrics import Effects, accuracy, discoveries
from idma.simulation.studies import Study


def assess(result: Result, study: Study) -> dict[str, Any]:
    """Measures of one fit to `study.panel()`."""
    sites, effects = result.mediators(), result.effects()
    errors = accuracy(Effects.from_frame(effects, study), study)
    return {
        "chosen": f"{result.kind} {result.rank}",
        "rmse": errors["rmse"],
        "relative_rmse": errors["rmse"] / errors["size"] if errors["size"] else np.nan,
        "selected": 1 - errors["fn_avg"],
        **discoveries(np.flatnonzero(sites["q_value"] < FDR_LEVEL), study),
        "individual": float(result.heterogeneous),
        "converged": float(result.converged),
        **_coverage(result, study),
    }


def oracle_rmse(study: Study) -> float:
    """For the paper's settings: the RMSE of one who knows F, A and which sites drive the outcome.

    It estimates B by generalised least squares under the outcome's true serial correlation.
    """
    (subjects, visits), rank = study.x.shape, study.factors.shape[2]
    sites = np.flatnonzero(study.outcome_loadings.any(axis=1))
    values = np.dstack([study.m[:, :, sites], study.x]).reshape(subjects * visits, -1)
    columns = mediator_columns(values, study.factors.reshape(-1, rank))
    correlation = 0.2 ** np.abs(np.subtract.outer(range(visits), range(visits)))
    whiten = np.linalg.inv(np.linalg.cholesky(correlation))
    columns = (whiten @ columns.reshape(subjects, visits, -1)).reshape(columns.shape)
    loadings = np.linalg.lstsq(columns, (study.y @ whiten.T).ravel())[0].reshape(-1, rank)[:-1]
    effects = (study.factors @ study.exposure_loadings[sites].T) * (study.factors @ loadings.T)
    return accuracy(Effects(sites, effects), study)["rmse"]


def _coverage(result: Result, study: Study) -> dict[str, float]:
    """The share of intervals that hold the truth, those of wrongly selected sites included."""
    seen, sites = ~np.isnan(study.x), result.mediators().query("selected")
    through = study.effects(sites.index.to_numpy())[seen]
    direct = study.factors[seen] @ study.direct
    indirect = study.effects(study.mediators)[seen].sum(axis=1)
    people, averages = result.individuals(), result.population().query("visit.isna()")
    averages = averages.set_index("effect")
    return {
        "cover_individual": _share(result.effects(), through.ravel()),
        "cover_individual_direct": _share(people, direct, "direct_"),
        "cover_individual_indirect": _share(people, indirect, "indirect_"),
        "cover_mean": _share(sites, through.mean(axis=0)),
        "cover_mean_direct": _share(averages.loc[["direct"]], direct.mean()),
        "cover_mean_indirect": _share(averages.loc[["indirect"]], indirect.mean()),
        "cover_joint_indirect": _share(averages.loc[["joint_indirect"]], indirect.mean()),
    }


def _share(table: pd.DataFrame, truth: np.ndarray | float, prefix: str = "") -> float:
    return float(((table[f"{prefix}lower"] <= truth) & (truth <= table[f"{prefix}upper"])).mean())
