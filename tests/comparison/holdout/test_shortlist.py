"""Splits of a whole array, on shortlists, against the same splits on all sites."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma import IDMA
from idma.comparison.holdout import shortlist
from idma.comparison.holdout.pilot import Pilot
from idma.comparison.holdout.split import Split, held_out_rows
from idma.data.sites import InMemory, strongest
from idma.model.discovery.prior import SitePrior
from idma.model.estimator import discover, select_rank
from idma.simulation.studies import simulate

OPTIONS = {"seed": 1, "permutations": 99}


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(shortlist, "SPACED", 1000)
    monkeypatch.setattr(shortlist, "LEADERS", 100)
    monkeypatch.setattr(shortlist, "_BLOCKS_BETWEEN_CUTS", 3)


def array(name, **size):
    """With gaps, as real arrays have."""
    panel = simulate(name, seed=0, p=12_000, **size).panel()
    values = panel.sites.read(slice(None)).astype(np.float32)
    values[:, :6000][np.random.default_rng(0).random((len(values), 6000)) < 0.01] = np.nan
    return replace(panel, sites=InMemory(values))


def shortlisted(panel, held_out):
    return next(shortlist.shortlisted(panel, [held_out], OPTIONS))


@pytest.mark.parametrize("name", ["common", "few", "groups"])
def test_a_shortlist_gives_the_scores_of_the_whole_array(name):
    panel = array(name, n=400)  # A site near the level may fall either way under the sampler.
    held_out = held_out_rows(panel, 1, 1)
    listed = shortlisted(panel, held_out)
    assert len(listed.mediators) < 3000
    assert listed.site_counts.sum() == pytest.approx(12_000)
    methods = "adjusted", "hima_mcp"
    scores = [Split(each, held_out, OPTIONS).compare(methods) for each in (listed, panel)]
    assert scores[1][0].found
    for short, exact in zip(*scores, strict=True):
        assert short.found == exact.found
        assert short.pmse_m == pytest.approx(exact.pmse_m, rel=0.01)
        assert short.pmse_y == pytest.approx(exact.pmse_y, rel=0.05 if exact.predictor else 1e-5)


def test_the_prior_odds_of_a_site_count_the_whole_array():
    panel = array("common")
    held_out = held_out_rows(panel, 1, 1)
    listed, estimator = shortlisted(panel, held_out), IDMA(**OPTIONS)

    def prior_odds(each):
        train = Split(each, held_out, OPTIONS).train
        found = discover(estimator, train, select_rank(estimator, train))
        return pd.Series(
            SitePrior(found.mediators.responses).odds, train.mediators
        ), found.outcome.selected

    (exact, selected), (short, _) = prior_odds(panel), prior_odds(listed)
    uncounted, exact = prior_odds(replace(listed, stands_for=None))[0], exact.iloc[selected]
    assert np.median(short[exact.index] / exact) == pytest.approx(1, abs=0.25)
    assert np.median(uncounted[exact.index] / exact) > 2


def test_held_out_subjects_have_no_say_in_the_shortlist():
    panel = array("common")
    held_out, rng = held_out_rows(panel, 1, 1), np.random.default_rng(0)
    values = panel.sites.read(slice(None)).copy()
    values[held_out] = 50 * rng.normal(size=values[held_out].shape)
    changed = replace(
        panel,
        sites=InMemory(values),
        exposure=panel.exposure + 9 * held_out,
        outcome=panel.outcome * np.where(held_out, -9, 1),
    )
    together = list(shortlist.shortlisted(changed, [held_out_rows(panel, 1, 2), held_out], OPTIONS))
    assert together[1].mediators.equals(shortlisted(panel, held_out).mediators)


def test_background_times_the_factor_does_not_push_mediators_off_the_shortlist():
    study = simulate("groups", seed=0, p=1000)
    values = study.m.reshape(-1, 1000)
    values = values - values.mean(axis=0)
    background = np.linalg.svd(values, full_matrices=False)[0][:, 0].reshape(study.y.shape)
    shared = study.factors[..., 0] * background
    panel = replace(study, y=study.y + 2 * study.y.std() * shared / shared.std()).panel()
    *_, with_factors, _, _ = Pilot(panel, 1000, OPTIONS).both_paths(slice(None), values)
    assert set(study.mediators) <= set(strongest(with_factors, 50))
