"""How a fit's claims and intervals, and HIMA2's claims, match a field study's truth."""

import zlib

import numpy as np

from idma import IDMA
from idma.baselines import hima2
from idma.model.estimator import discover, select_rank
from idma.model.result import Result
from idma.model.tuning import FDR_LEVEL
from idma.simulation.field_draft import FieldStudy

SELECTIONS: dict = {}


def discovered(study):
    """A fit as far as its mediators. Real arrays repeat, and its first half sees no outcome."""
    panel, estimator = study.panel(), IDMA(outcome=getattr(study, "kind", "continuous"))
    if getattr(study, "site_names", None) is None:
        return discover(estimator, panel, select_rank(estimator, panel))
    key = zlib.crc32(study.x.tobytes() + study.m.tobytes() + study.z.tobytes())
    if key not in SELECTIONS:
        SELECTIONS[key] = select_rank(estimator, panel)
    return discover(estimator, panel, SELECTIONS[key])


def assess_sites(found, study) -> dict[str, float]:
    """The claims of single sites, of those without a caution, and of signals."""
    named = found.sites[found.sites["q_value"] < FDR_LEVEL]
    signals = found.signals[found.signals["q_value"] < FDR_LEVEL]
    labels = np.arange(study.m.shape[2]) if study.clusters is None else study.clusters
    true = signals.assign(true=np.isin(labels[signals.index], labels[study.mediators]))
    holds = true.groupby("signal")["true"].any()
    return claims(named.index.to_numpy(), study) | {
        "signal_recall": claims(signals.index.to_numpy(), study)["recall"],
        "signal_fdr": (~holds).sum() / max(len(holds), 1),
        "unmarked_fdr": claims(named.query("caution == ''").index.to_numpy(), study)["fdr"],
    }


def assess_fit(result: Result, study: FieldStudy) -> dict[str, float]:
    """Measures of one fit to `study.panel()`. One that does not apply is NaN or left out."""
    found = np.flatnonzero(result.mediators()["q_value"] < FDR_LEVEL)
    measures = claims(found, study) | {"people_differ": float(result.heterogeneous)}
    if np.isnan(study.direct):
        return measures
    averages = result.population().query("visit.isna() and effect != 'mediator'")
    unit = study.log_odds_per_risk if result.outcome == "binary" else 1
    truths = {"indirect": unit * study.indirect, "direct": unit * study.direct}
    measures["true_indirect"] = truths["indirect"]
    unit = study.follow_up.risk_per_log_hazard(result.horizon or 0) if study.follow_up else 1
    truths |= {"risk_indirect": unit * study.indirect, "risk_direct": unit * study.direct}
    for row in averages.itertuples():
        if (kind := row.effect.removeprefix("joint_")) in truths:
            measures[f"cover_{row.effect}"] = float(row.lower <= truths[kind] <= row.upper)
            if kind == "indirect":
                measures[row.effect] = row.estimate
                measures[f"half_width_{row.effect}"] = (row.upper - row.lower) / 2
    return measures


def assess_hima2(study: FieldStudy) -> dict[str, float]:
    """HIMA2 takes one row a subject, so it gets the means over the visits."""
    x, m, y, z = (values.mean(axis=1) for values in (study.x, study.m, study.y, study.z))
    return claims(hima2(x, m, y, z).query("significant")["mediator"].to_numpy(), study)


def claims(found: np.ndarray, study: FieldStudy) -> dict[str, float]:
    """Recall and the share of false claims. A cluster counts once, by any of its sites."""
    labels = np.arange(study.m.shape[2]) if study.clusters is None else study.clusters
    claimed, true = set(labels[found]), set(labels[study.mediators])
    return {
        "recall": len(claimed & true) / len(true) if true else np.nan,
        "fdr": len(claimed - true) / max(len(claimed), 1),
        "any_false": float(bool(claimed - true)),
    }
