"""Measures how often regions are found, and falsely, beside the sites' own tests.

    python benchmarks/regions.py --data FOLDER [--only chr7] [--share 0.1]

`--data` holds neighbours/ (see docs/contributing.md); without it only simulated studies are run.
"""

import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import runner

from idma import IDMA, Panel
from idma.analysis.regions.forming import close_runs, form_regions
from idma.analysis.regions.mediation import assess_regions
from idma.data.scaling import Scaling
from idma.model.estimator import discover, select_rank
from idma.simulation.field import field_study

GAP = 500
WINDOW, MOST_SITES = 5, 2000
FIRST_PATH, SECOND_PATH = 0.6, 0.6  # in SDs; one visit of 80 people shows nothing smaller
REAL = {
    "chr7 array": ("chr7_array", "Coordinate_37"),
    "chr22 sequencing": ("chr22_sequencing", "pos"),
}


def measures(panel, positions, truth, effect=None):
    """`truth` has the sites of each mediating stretch. A claim that touches none is false."""
    scaling, estimator = Scaling.learn(panel), IDMA()
    panel = scaling.apply(panel)
    found = discover(estimator, panel, select_rank(estimator, panel))
    runs = close_runs(pd.DataFrame({"chromosome": "1", "position": positions}), GAP)
    with tempfile.TemporaryDirectory() as folder:
        design = found.outcome.terms.design
        regions = form_regions(panel.sites, design, runs, GAP, Path(folder, "scores"))
        tests, _ = assess_regions(estimator, panel, found, regions)
    claims = [regions.site[regions.region == k] for k in np.flatnonzero(tests["q_value"] < 0.05)]
    sites = np.flatnonzero(found.sites["q_value"] < 0.05)
    touches = np.array([[np.isin(c, t).any() for t in truth] for c in claims], bool)
    touches = touches.reshape(len(claims), len(truth))
    false = np.sum(~touches.any(axis=1))
    result = {"fdr": false / max(len(claims), 1), "any_false": float(false > 0)}
    if len(truth):
        by_site = np.array([np.isin(sites, stretch).any() for stretch in truth])
        result |= {"recall": touches.any(axis=0).mean(), "recall_by_site": by_site.mean()}
        result["recall_by_either"] = (by_site | touches.any(axis=0)).mean()
    if effect:
        bounds = tests.query("q_value < 0.05")[touches.any(axis=1)][["lower", "upper"]]
        lower, upper = bounds.to_numpy().T * scaling.outcome_scale / scaling.exposure_scale
        result["cover"] = pd.Series((lower <= effect) & (effect <= upper)).mean()
    return result


def simulated(effect, null, seed):
    study = field_study("regions", seed=seed, effect=effect)
    positions = np.cumsum(np.where(np.diff(study.clusters, prepend=-1) == 0, 100, 10_000))
    labels = [] if null else np.unique(study.clusters[study.mediators])
    if null:  # Another study's exposure, which acts on nothing here.
        study = replace(study, x=field_study("plain", seed=seed + 1).x)
    truth = [np.flatnonzero(study.clusters == label) for label in labels]
    return measures(study.panel(), positions, truth, None if null else study.indirect / len(truth))


@cache
def real_sites(data, name):
    stem, position = REAL[name]
    places, betas = (
        pd.read_csv(data / "neighbours" / f"{stem}_{part}.csv.gz", index_col="cpg")
        for part in ("sites", "betas")
    )
    betas = betas[(betas.isna().mean(axis=1) <= 0.2) & (betas.std(axis=1) > 0)].clip(0.01, 0.99)
    positions = places[position][betas.index].sort_values()
    values = np.log2(betas / (1 - betas)).loc[positions.index].T
    return ((values - values.mean()) / values.std()).fillna(0).to_numpy(), positions.to_numpy()


def windows(m, positions, least):
    """Every five close sites whose mean correlation is at least this."""
    every = np.arange(len(positions) - WINDOW)[:, None] + np.arange(WINDOW)
    correlation = (WINDOW * m[:, every].mean(axis=2).var(axis=0, ddof=1) - 1) / (WINDOW - 1)
    return list(every[(np.diff(positions[every]).max(axis=1) <= GAP) & (correlation >= least)])


def stretches(m, positions, least):
    """Every unbroken run of four or more close sites, each correlated so with the next."""
    linked = (np.diff(positions) <= GAP) & (np.mean(m[:, 1:] * m[:, :-1], axis=0) >= least)
    runs = np.split(np.arange(len(positions)), np.flatnonzero(~linked) + 1)
    return [run for run in runs if len(run) >= 4]


def planted(data, name, places, first_path, seed):
    """Four of the `places` respond, and the means of two drive the outcome."""
    rng, (values, positions) = np.random.default_rng(seed), real_sites(data, name)
    start = rng.integers(max(len(positions) - MOST_SITES, 1))
    m, positions = values[:, start:][:, :MOST_SITES].copy(), positions[start:][:MOST_SITES]
    options, chosen = places(m, positions), []
    for sites in (options[k] for k in rng.permutation(len(options))):
        if len(chosen) < 4 and all(abs(sites[0] - other[0]) > 4 * WINDOW for other in chosen):
            chosen.append(sites)
    x = rng.normal(size=len(m))
    y = 0.1 * x + rng.normal(size=len(m))
    for number, sites in enumerate(chosen):
        sign, spread = rng.choice([-1, 1]), m[:, sites].mean(axis=1).std()
        m[:, sites] += sign * first_path * spread * x[:, None]
        y += sign * SECOND_PATH * m[:, sites].mean(axis=1) / spread if number < 2 else 0
    panel = Panel.from_arrays(x[:, None], m[:, None], y[:, None])
    return measures(panel, positions, chosen[:2] if first_path else [])


def studies(data):
    yield "regions", "simulated", partial(simulated, 1, False), 100
    yield "regions", "simulated, half the second path", partial(simulated, 0.5, False), 50
    yield "regions", "simulated, null exposure", partial(simulated, 1, True), 200
    places = {
        "whole stretches": partial(stretches, least=0.3),
        "correlated windows": partial(windows, least=0.3),
        "any windows": partial(windows, least=-1),
    }
    for name in REAL if data else ():
        draw = partial(planted, data, name)
        for label, where in places.items():
            yield "regions", f"{name}, {label}", partial(draw, where, FIRST_PATH), 50
        yield "regions", f"{name}, null exposure", partial(draw, places["whole stretches"], 0), 200


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    runner.run(studies(options.data), runner.means, options)
