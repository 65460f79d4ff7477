"""Studies of whether people differ: simulated ones, and real repeated visits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from idma import Panel
from idma.data.clusters import equal_groups
from idma.simulation import field_changes as change
from idma.simulation.field import field_study
from idma.simulation.field_draft import Draft
from studies.neutral import SIMULATED, fair, neutral_study, own_pace


def normal_slopes(draft):
    """The mixed model holds: each person has one slope, from a normal distribution."""
    draft.first_scale = draft.rng.normal(1, 0.8, draft.first_scale.shape)


def trial(draft):
    """Half are exposed from the second visit on."""
    treated = draft.rng.integers(2, size=(draft.shape[0], 1))
    draft.x = draft.dose = 2.0 * treated * (np.arange(draft.shape[1]) > 0)


def two_levels(draft):
    draft.x = draft.dose = 2.0 * (draft.x > np.median(draft.x))


def diverse_when_exposed(draft):
    """No response differs, but people of high usual exposure differ more in their levels."""
    usual = draft.x.mean(axis=1)[:, None, None]
    draft.factors = draft.factors + 0.6 * usual * draft.rng.normal(size=draft.factors[:, :1].shape)


CHANGES = {
    "normal slopes": [change.more_respond, normal_slopes],
    "trial, plain": [trial, change.more_respond],
    "trial, first path varies": [trial, change.more_respond, change.first_path_varies],
    "two levels, first path varies": [two_levels, change.more_respond, change.first_path_varies],
    "diverse when exposed": [diverse_when_exposed],
    "fair at own pace": [fair, own_pace],
}


def simulated(name, seed, **sizes):
    if name in SIMULATED:
        return neutral_study(name, seed=seed, **sizes)
    if name not in CHANGES:
        return field_study(name, seed=seed, **sizes)
    draft = Draft(np.random.default_rng(seed), 217, 3, sizes.get("p", 500), "count")
    for apply in CHANGES[name]:
        apply(draft)
    return draft.finish()


def shuffled(panel, rng):
    """Whole exposure histories change places, between people seen at the same visits."""
    grid = np.full((len(panel.subjects), len(panel.visits)), np.nan)
    grid[panel.subject, panel.visit] = panel.exposure
    pattern = np.unique(np.isnan(grid), axis=0, return_inverse=True)[1]
    for members in equal_groups(pattern):
        grid[members] = grid[rng.permuted(members, axis=1)]
    exposure = grid[panel.subject, panel.visit]
    return replace(panel, exposure=exposure, outcome=rng.normal(size=len(exposure)))


def with_counts(panel, rng):
    """The simulations' exposure, which has nothing to do with the arrays."""
    counts = rng.poisson(rng.gamma(1.5, 1.1, len(panel.subjects))[panel.subject])
    return replace(panel, exposure=counts / counts.std(), outcome=rng.normal(size=len(counts)))


@cache
def diet_mice(data):
    """The exposure is any restricted diet, which starts after the first visit."""
    samples = pd.read_csv(data / "diet_mice/samples.csv.gz", index_col="sample")
    genera = pd.read_csv(data / "diet_mice/genera.csv.gz", index_col=0).iloc[:100].T
    samples["x"] = 1.0 * ((samples["diet"] != "AL") & (samples["months"] > 5))
    return _panel(samples.rename(columns={"mouse": "subject", "months": "visit"}), genera, [])


@cache
def geo_visits(data):
    """The exposure is age, in the studies that give it."""
    samples = pd.read_csv(data / "geo_visits/samples.csv.gz", index_col="sample")
    scores = pd.read_csv(data / "geo_visits/scores.csv.gz", index_col=0).T
    samples = samples.assign(x=pd.to_numeric(samples["age"], errors="coerce")).dropna(subset="x")
    samples["x"] -= samples.groupby("study")["x"].transform("min")
    samples["visit"] = samples.sort_values("x", kind="stable").groupby("subject").cumcount()
    return _panel(samples, scores, ["study"])


def _panel(samples, values, covariates):
    frame = samples.join((values - values.mean()) / values.std()).assign(y=0.0)
    return Panel.from_frame(frame, "subject", "visit", "x", "y", values.columns, covariates)
