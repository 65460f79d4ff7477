"""Studies that favour no method: mediators are drawn evenly from the responders, with any sign."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from idma.comparison.baselines.visit import LeastSquares
from idma.simulation.field import field_study
from idma.simulation.field_changes import correlate
from idma.simulation.field_draft import Draft, FieldStudy

RESPONDERS, MEDIATORS, DRIVERS = 60, 6, 5
FIRST_PATH, SECOND_PATH = 0.25, 0.22
RUNS = np.arange(RESPONDERS).reshape(-1, 4)
COHORTS = "GSE42861", "GSE72774", "GSE125105", "GSE106648"


def fair(draft):
    """Sixty sites respond. Six of them drive the outcome, and so do five that do not respond."""
    draft.first_paths[:], draft.second_paths[:] = 0, 0
    sizes = FIRST_PATH * draft.rng.lognormal(0, 0.4, RESPONDERS)
    draft.first_paths[:RESPONDERS] = sizes * draft.signs(RESPONDERS)
    draft.second_paths[RUNS[:MEDIATORS, 0]] = SECOND_PATH * draft.signs(MEDIATORS)
    draft.second_paths[-DRIVERS:] = SECOND_PATH * draft.signs(DRIVERS)


def in_runs(draft):
    correlate(draft, RUNS, 0.7)
    draft.first_paths[RUNS] = draft.first_paths[RUNS[:, :1]]


def drivers_do_not_respond(draft):
    draft.first_paths[draft.second_paths != 0] = 0


def no_mediator(draft):
    draft.second_paths[:RESPONDERS] = 0


def noisy_probes(draft):
    draft.artefacts = draft.rng.normal(0, 0.8, draft.own_noise.shape)


def faint(draft):
    draft.first_paths[:], draft.second_paths[:], signs = 0, 0, draft.signs(40)
    draft.first_paths[:40], draft.second_paths[:40] = 0.08 * signs, 0.1 * signs
    draft.direct = 0 * draft.direct


def dense(draft):
    first = draft.rng.normal(0, 0.05, len(draft.first_paths) // 5)
    draft.first_paths[:], draft.second_paths[:] = 0, 0
    draft.first_paths[: len(first)] = first
    draft.second_paths[: len(first)] = 0.3 * first / (first @ first)


def unsteady(draft):
    """The shared factors swing more at visits with more exposure. No response differs."""
    swings = 0.6 * draft.x[..., None] * draft.rng.normal(size=draft.factors.shape)
    draft.factors = draft.factors + swings


def own_pace(draft):
    """Each person's trend over the visits moves the outcome and six responders."""
    subjects, visits = draft.shape
    trend = draft.rng.normal(size=(subjects, 1)) * np.arange(visits)
    draft.other_causes += 0.5 * trend
    draft.own_noise[..., RUNS[:MEDIATORS, 0]] += 0.3 * trend[..., None] * draft.signs(MEDIATORS)


def heavy_tails(draft):
    """Each array has a scale of its own, which its sites and its outcome share: t with 4 df."""
    scale = np.sqrt(2 / draft.rng.chisquare(4, draft.shape))
    draft.own_noise *= scale[..., None]
    draft.outcome_noise *= scale


def many_drivers(draft):
    """A tenth of the sites have small effects on the outcome, and do not respond."""
    count = len(draft.second_paths) // 10
    draft.second_paths[-count:] = draft.rng.normal(0, 0.07, count)


def unequal_effects(draft):
    """Second paths from half to five times the usual."""
    draft.second_paths[RUNS[:MEDIATORS, 0]] *= np.geomspace(0.5, 5, MEDIATORS)


def scattered_effects(draft):
    """Each responder acts with a chance of a tenth, and the sizes are log-normal (SD 0.5)."""
    sizes = SECOND_PATH * draft.rng.lognormal(0, 0.5, RESPONDERS) * draft.signs(RESPONDERS)
    draft.second_paths[:RESPONDERS] = sizes * (draft.rng.random(RESPONDERS) < 0.1)


def hidden_module(draft):
    """Thirty responders that do nothing share a cause with the outcome."""
    cause = draft.site_noise(1)
    draft.own_noise[..., RESPONDERS - 30 : RESPONDERS] += 0.4 * cause * draft.signs(30)
    draft.other_causes += 0.4 * cause[..., 0]


def saturating(study):
    """The outcome has a floor, at which a third of its values lie."""
    return replace(study, y=np.maximum(study.y, np.quantile(study.y, 1 / 3)))


def wild_at_the_top(seed):
    """The two arrays with the highest of log-normal doses have noise of 10 SDs."""
    study = field_study("plain", seed=seed, n=120, p=250, exposure="log-normal")
    top = study.x >= np.sort(study.x, axis=None)[-2]
    noise = np.random.default_rng(seed).normal(0, 10, study.m.shape)
    return replace(study, m=study.m + top[..., None] * noise)


SIMULATED = {
    "fair": [],
    "bystanders": [in_runs],
    "driver next door": [in_runs, drivers_do_not_respond],
    "no mediator": [no_mediator],
    "noisy probes": [noisy_probes],
    "faint": [faint],
    "dense": [dense],
    "unsteady": [unsteady],
    "own pace": [no_mediator, own_pace],
    "heavy tails": [heavy_tails],
    "many drivers": [many_drivers],
    "unequal effects": [unequal_effects],
    "scattered effects": [scattered_effects],
    "hidden module": [hidden_module],
    "outcome with a floor": [],
}
PLANTED = (*(f"age {cohort}" for cohort in COHORTS), "arthritis")
REAL = (*PLANTED, "arthritis, no cell effect", "arthritis, null", "other cells, null")
# Something that the estimator is not given drives both the outcome and some responders.
CONFOUNDED = "arthritis", "arthritis, null", "other cells, null", "own pace", "hidden module"
OTHER_CELLS = "CD4.", "CD8.", "mono", "Bcells", "NK", "Eos"
# The model was chosen on the others.
HELD_OUT = "age GSE125105", "age GSE106648", "faint", "dense", "own pace", "unequal effects"


def neutral_study(name, *, seed, data=None, n=217, visits=3, p=1000):
    """One of SIMULATED, or with the folder of real `data`, one of REAL."""
    rng = np.random.default_rng(seed)
    if name in REAL:
        return _planted(name, Path(data), rng)
    draft = Draft(rng, n, visits, p, "count")
    for change in fair, *SIMULATED[name]:
        change(draft)
    study = draft.finish()
    return saturating(study) if name == "outcome with a floor" else study


def _planted(name, data, rng):
    """y = 0.2 x (in SDs) ± 0.3 for four of the sites with |t| > 4, and noise of variance 1."""
    cell = rng.choice(OTHER_CELLS) if "other cells" in name else "Nue"
    x, z, sites, share = _age(data, name[4:]) if name[:3] == "age" else _arthritis(data, cell)
    m, regression = sites.to_numpy(), LeastSquares(np.column_stack([np.ones(len(x)), x, z]))
    responding = np.flatnonzero(abs(regression.t_statistics(m)[0][1]) > 4)
    mediators = np.sort(rng.choice(responding, 0 if "null" in name else 4, replace=False))
    second_paths = 0.3 * rng.choice([-1, 1], len(mediators))
    others = 0.2 * x / x.std() + 0.6 * share * ("no cell effect" not in name)
    y = others + m[:, mediators] @ second_paths + rng.normal(size=len(x))
    effects = regression.coefficients(m[:, mediators])[1] * second_paths
    return FieldStudy(
        x=x[:, None],
        m=m[:, None],
        y=y[:, None],
        z=z[:, None],
        mediators=mediators,
        mediated_effects=np.tile(effects, (len(x), 1, 1)),
        direct_effects=np.full((len(x), 1), regression.coefficients(others[:, None])[1, 0]),
        site_names=sites.columns.to_numpy(),
    )


@cache
def _age(data, cohort):
    samples = pd.read_csv(data / "blood4/samples.csv.gz", index_col="sample")
    samples = samples[samples["series_id"] == cohort]
    betas = pd.read_csv(data / "blood4/betas.csv.gz", index_col=0)[samples.index]
    sex = pd.get_dummies(samples["sex"], drop_first=True, dtype=float).to_numpy(float)
    decades = (samples["age"] - samples["age"].min()).to_numpy(float) / 10
    return decades, sex, _m_values(betas), 0 * decades


@cache
def _arthritis(data, cell):
    samples = pd.read_csv(data / "blood450k/omicwas_pheno.csv.gz", index_col=0)
    betas = pd.read_csv(data / "blood450k/omicwas_betas_500x658.csv.gz", index_col=0)
    share = samples[cell].to_numpy()
    return (
        samples["disease"].to_numpy(float),
        samples[["age", "sexF"]].to_numpy(float),
        _m_values(betas[samples.index]),
        (share - share.mean()) / share.std(),
    )


def _m_values(betas):
    betas = betas.T.clip(1e-3, 1 - 1e-3)
    values = np.log2(betas / (1 - betas))
    return (values - values.mean()) / values.std()
