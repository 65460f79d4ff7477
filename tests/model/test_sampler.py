"""The parts of the model that names mediators, each against an independent calculation."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import betaln, gammaln, ndtr
from scipy.stats import norm

from idma.model.discovery.prior import _log_bayes_factors, class_probabilities
from idma.model.discovery.sampler import Prior, Regression, sample
from idma.model.discovery.signals import Signal, with_q_values
from idma.model.tuning import SLABS


def enumerated(x, y, prior):
    """The probability of each column in each class, over all models and a grid of the noise."""
    (rows, columns), levels = x.shape, len(prior.slabs)
    noises, by_class, whole = np.geomspace(0.3, 4, 60), np.zeros(prior.shares.shape), 0
    for labels in map(np.array, product(range(1 + 4 * levels), repeat=columns)):
        inside = np.flatnonzero(labels)
        turned, classes, slabs = np.unravel_index(labels[inside] - 1, (2, 2, levels))
        mean, sd = prior.slabs[slabs].T
        mean = mean * (-1) ** turned
        sizes, axes = np.linalg.eigh(x[:, inside] * sd**2 @ x[:, inside].T)
        variances, left = sizes + noises[:, None], axes.T @ (y - x[:, inside] @ mean)
        likelihood = np.exp(rows / 2 - np.sum(np.log(variances) + left**2 / variances, 1) / 2).sum()
        learned = np.bincount(slabs[prior.alike[inside]], minlength=levels)
        log_prior = gammaln(prior.expected + np.bincount(classes, minlength=2)).sum()
        log_prior += gammaln(1 / levels + learned).sum() - gammaln(1 + learned.sum())
        log_prior -= np.log(levels) * np.sum(~prior.alike[inside])
        signs = np.bincount(turned[prior.signed[inside]], minlength=2)
        log_prior += betaln(*(1 + signs)) - np.log(2) * np.sum(~prior.signed[inside])
        weight = likelihood * np.exp(log_prior) * prior.shares[inside, classes].prod()
        by_class[inside, classes] += weight
        whole += weight
    return by_class / whole


def test_the_sampler_gives_the_posterior_of_all_models():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30, 4))
    x[:, 1] = x[:, 0] + 0.4 * x[:, 1]
    x /= np.linalg.norm(x, axis=0)
    y = x @ [4, 0, -2, 0] + rng.normal(size=30)
    slabs, alike = np.array([[3.0, 1], [1, 2]]), np.array([True, True, True, False])
    prior = Prior(
        rng.uniform(0, 0.3, (4, 2)), np.array([1, 0.5]), slabs, alike, np.arange(4) % 2 == 0
    )
    regression = Regression(x.T @ x, x.T @ y, y @ y, 30, 4)
    draws, exact = sample(regression, prior, np.empty(0), 60_000, rng), enumerated(x, y, prior)
    np.testing.assert_allclose(draws.by_class, exact, atol=0.015)
    visited = [draws.weights @ (draws.models == column).any(axis=1) for column in range(4)]
    np.testing.assert_allclose(visited, exact.sum(axis=1), atol=0.02)


@pytest.mark.parametrize("z", [0.3, 2.5, 6])
def test_a_responses_bayes_factor_is_the_integral_over_its_prior(z):
    def integral(size, spread):
        def density(mean):
            return norm.pdf(z - mean) * norm.pdf(mean, [-size, size], spread).mean()

        return quad(density, z - 10, z + 10)[0] / norm.pdf(z)

    found = np.exp(_log_bayes_factors(np.array([[z]]))[0])
    np.testing.assert_allclose(found, [1, *(integral(*slab) for slab in SLABS[:-1])], rtol=1e-6)


@pytest.mark.parametrize("responders", [0, 400])
def test_the_share_of_responders_is_learned(responders):
    rng = np.random.default_rng(0)
    z = rng.normal(size=4000)
    z[:responders] += rng.normal(6, 2, responders)
    table = pd.DataFrame({"p_exposure": 2 * ndtr(-abs(z)), "p_varying": np.nan, "stands_for": 1})
    assert class_probabilities(table)[:, 1:].sum() == pytest.approx(responders, abs=30)


def test_certain_findings_carry_along_neither_a_doubtful_site_nor_one_of_a_pair():
    probability = np.r_[np.ones(30), 0.8, 0.4, 0.55, 0.45]
    signals = [Signal(np.array([k]), probability[k]) for k in range(32)]
    signals.append(Signal(np.array([32, 33]), 1.0))
    sites, table = with_q_values(probability, signals, np.zeros(34))
    np.testing.assert_allclose(sites["q_value"][30:], [0.2 / 31, 0.6, 0.45, 0.55])
    assert table.loc[[32, 33], "q_value"].max() < 1e-9
    assert sites["signal"][32] == sites["signal"][33]
    assert pd.isna(sites["signal"][31])
