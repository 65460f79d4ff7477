"""What only large arrays use: threads, and components without a Gram matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from idma import IDMA
from idma.data import sites
from idma.model.first_path import scores
from idma.model.first_path.scores import noise_edge
from idma.numerics import components
from idma.numerics.krylov import leading_eigenpairs
from idma.numerics.wald import q_values
from idma.simulation.studies import simulate


def test_eigenpairs_just_above_the_noise_are_found_in_few_products():
    rng = np.random.default_rng(0)
    spikes = rng.normal(size=(800, 4)) * [0.5, 0.2, 0.08, 0.055] @ rng.normal(size=(4, 1600))
    matrix = rng.normal(size=(800, 1600)) + spikes
    gram, products = matrix @ matrix.T, []
    values, vectors = leading_eigenpairs(lambda v: products.append(v) or gram @ v, 800, 15)
    exact, axes = (part[..., ::-1] for part in np.linalg.eigh(gram))
    assert 1 < exact[3] / noise_edge(800, 1600) < 1.2
    np.testing.assert_allclose(values[:4], exact[:4], rtol=1e-5)
    np.testing.assert_allclose(np.abs(np.vecdot(vectors.T[:4], axes.T[:4])), 1, atol=1e-4)
    np.testing.assert_allclose(values, exact[:15], rtol=0.03)
    assert len(products) <= 10


def test_a_matrix_of_low_rank_has_no_other_eigenvalues():
    root = np.random.default_rng(0).normal(size=(600, 3))
    values, _ = leading_eigenpairs(lambda vectors: root @ (root.T @ vectors), 600, 15)
    np.testing.assert_allclose(values[:3], np.linalg.eigvalsh(root.T @ root)[::-1])
    np.testing.assert_allclose(values[3:], 0, atol=1e-8)


@pytest.mark.parametrize("method", ["adjusted", "published"])
def test_a_fit_without_the_gram_matrix_agrees_with_the_exact_one(method, monkeypatch):
    panel, estimator = simulate("groups", seed=0, n=350, p=5000).panel(), IDMA(method)
    iterated = estimator.fit(panel)
    monkeypatch.setattr(components, "GRAM_LIMIT", 5000)
    exact = estimator.fit(panel)
    assert exact.mediators()["selected"].any()
    assert iterated.mediators()["selected"].equals(exact.mediators()["selected"])
    effects = exact.effects()["effect"]
    np.testing.assert_allclose(iterated.effects()["effect"], effects, atol=2e-3 * effects.std())
    shares = [fit.scree()["cumulative_share"][0] for fit in (iterated, exact)]
    assert shares[0] == pytest.approx(shares[1])


def test_scores_that_start_from_some_sites_agree_with_those_from_all(monkeypatch):
    panel = simulate("groups", seed=0, p=12_000).panel()
    exact = IDMA().fit(panel)
    monkeypatch.setattr(scores, "STARTING_SITES", 5000)
    started = IDMA().fit(panel)
    assert started.scree()["eigenvalue"][0] != exact.scree()["eigenvalue"][0]
    assert started.mediators()["selected"].equals(exact.mediators()["selected"])
    effects = exact.effects()["effect"]
    np.testing.assert_allclose(started.effects()["effect"], effects, atol=0.01 * effects.std())


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(sites, "BLOCK_CELLS", 1)
    monkeypatch.setattr(sites, "_LONG_PASS", 1)
    panel, fits = simulate("common", seed=0, n=100, p=2000).panel(), []
    for threads in "1", "3":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fits.append(IDMA(permutations=99).fit(panel))
    for table in "mediators", "paths", "population":
        pd.testing.assert_frame_equal(*(getattr(fit, table)() for fit in fits), check_exact=True)


def test_a_test_that_stands_for_several_counts_as_if_repeated():
    rng = np.random.default_rng(0)
    p_values, counts = rng.random(300).round(2) ** 4, rng.integers(1, 5, 300)
    np.testing.assert_allclose(q_values(p_values), false_discovery_control(p_values))
    repeated = false_discovery_control(np.repeat(p_values, counts))
    np.testing.assert_allclose(np.repeat(q_values(p_values, counts), counts), repeated)
