"""The ingredients of each simulated study: exposure, factors, loadings and noise."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from idma.errors import InputError

MEDIATORS = 8
GROUP_FACTORS = np.array([-0.8, 0.7, 2.0])
BACKGROUND_SD = np.array([0.6, 0.4, 0.3])
RESPONDING_IN_FEW = 20
NEIGHBOUR_CORRELATION = 0.7
_BLOCK_SITES = 20_000


@dataclass(frozen=True, kw_only=True)
class Variation:
    """Departures from a study's plain form. Noise is read as in docs/method/paper.md."""

    noise: Literal["per-site", "printed"] = "per-site"
    loading_sd: float = 0.1**0.5  # Setting 2, whose printed 0.1 I is read as a covariance
    exposure: Literal["count", "binary"] = "count"
    constant_exposure: bool = False  # the first visit's throughout
    missed: float = 0.0  # the share of visits missed at random
    confounder: bool = False  # A covariate drives the exposure, every site and the outcome.
    hidden_confounder: bool = False  # the same, but not recorded
    nonlinear: bool = False  # The outcome sees M + sin(M) / 2. The truth is the linear part.
    heavy_tails: bool = False  # noise from Student's t with 3 degrees of freedom
    outcome_only: int = 0  # more sites that drive the outcome and ignore the exposure
    neighbours: int = 0  # idle sites that correlate with the strongest mediator
    site_means_act: bool = False  # The outcome sees M with its site means.
    background: np.ndarray | None = None  # real arrays, in place of background and noise


@dataclass(frozen=True)
class Ingredients:
    exposure: np.ndarray  # (n, T)
    factors: np.ndarray  # (n, T, r)
    exposure_loadings: np.ndarray  # (p, r)
    outcome_loadings: np.ndarray  # (p, r)
    direct: np.ndarray  # (r,)
    site_means: np.ndarray  # (p,)
    site_noise: np.ndarray  # (n, T, p)
    outcome_noise: np.ndarray  # (n, T)
    exposure_sd: float = 1.0  # what the exposure was divided by
    clusters: np.ndarray | None = None  # (p,) labels; a site in no cluster has one to itself


def paper_setting(
    name: str, rng: Generator, pressure: np.ndarray, p: int, variation: Variation
) -> Ingredients:
    """Settings 1 to 3. `pressure` (n, T) is the confounders' push on the exposure."""
    n, visits = pressure.shape
    if name == "setting2":
        factors, a, b = _homogeneous(rng, n, visits, p, variation.loading_sd)
        stable_variance, passing_variance = 0.5, 0.5
    else:
        factors, a, b = _heterogeneous(rng, n, visits, p, opposing=name == "setting1")
        stable_variance, passing_variance = 1.0, 0.7
    series = p if variation.noise == "per-site" else 1
    stable = _autoregressive(_shocks(rng, (n, p), variation), 0.3, stable_variance)
    passing = _autoregressive(_shocks(rng, (n, visits, series), variation), 0.2, passing_variance)
    # The probability transform keeps the exposure uniform on [1, 2] under confounding.
    latent = (rng.normal(size=(n, visits)) + pressure) / np.sqrt(1 + pressure.var())
    return Ingredients(
        exposure=1 + ndtr(latent),
        factors=factors,
        exposure_loadings=a,
        outcome_loadings=b,
        direct=np.array([1.0, 0.0]),
        site_means=np.zeros(p),
        site_noise=stable[:, None] + passing,
        outcome_noise=_autoregressive(_shocks(rng, (n, visits), variation), 0.2, 0.7),
    )


def cohort(
    name: str, rng: Generator, pressure: np.ndarray, p: int, variation: Variation
) -> Ingredients:
    """A cohort like ADNI's, with the background structure that methylation has."""
    n, visits = pressure.shape
    counts = _cohort_exposure(rng, pressure, variation)
    exposure_sd = float(counts.std()) or 1.0
    factors = _cohort_factors(name, rng, n, visits)
    a, b = _cohort_loadings(name, rng, p, variation.outcome_only)
    if variation.background is None:
        site_means = rng.normal(0, 2, p)
        site_noise, leading = _simulated_background(rng, n, visits, p, variation)
    else:
        site_means = np.zeros(p)
        site_noise, leading = _real_background(rng, n, visits, p, variation.background)
    clusters = _add_neighbours(variation.neighbours, a, b, site_noise)
    own_noise = _shocks(rng, (n, 1), variation) + _shocks(rng, (n, visits), variation)
    return Ingredients(
        exposure=counts / exposure_sd,
        factors=factors[..., None],
        exposure_loadings=a[:, None],
        outcome_loadings=b[:, None],
        direct=np.array([0.2]),
        site_means=site_means,
        site_noise=site_noise,
        outcome_noise=0.4 * leading + 0.5 * own_noise,
        exposure_sd=exposure_sd,
        clusters=clusters,
    )


def trait(rng: Generator, n: int, visits: int) -> np.ndarray:
    """A standard normal variable, (n, T), that is mostly stable within a subject."""
    return 0.8 * rng.normal(size=(n, 1)) + 0.6 * rng.normal(size=(n, visits))


def _heterogeneous(
    rng: Generator, n: int, visits: int, p: int, opposing: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    late = np.arange(visits) >= round(0.4 * visits)
    level = rng.normal(1, 0.15, (2, n, 1))
    sign = rng.choice([-1, 1], (n, 1)) if opposing else 1
    factors = np.stack([level[0] - 0.5 * late, sign * (level[1] - 0.5 * ~late)], axis=-1)
    size = rng.normal(rng.choice([-1.5, 1.5], p), 0.5)
    a = size[:, None] * np.eye(2)[rng.binomial(1, 0.3, p)]
    sites = np.arange(p)
    return factors, a, np.eye(2)[sites % 2] * (sites < MEDIATORS)[:, None]


def _homogeneous(
    rng: Generator, n: int, visits: int, p: int, loading_sd: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    late = np.arange(visits) >= round(0.6 * visits)
    factors = np.tile(np.where(late[:, None], [0.1, 1.5], [1.5, 0.1]), (n, 1, 1))
    a, b = rng.normal(np.eye(2)[rng.binomial(1, 0.5, (2, p))], loading_sd)
    if p <= 30:
        b[(b**2).sum(axis=1) < 0.8] = 0
    else:
        b[:] = 0
        b[:2, 0] = b[2:4, 1] = 1.5
    return factors, a, b


def _cohort_exposure(rng: Generator, pressure: np.ndarray, variation: Variation) -> np.ndarray:
    n, visits = pressure.shape
    counts = rng.poisson(rng.gamma(1.5, 1.1, (n, 1)) * np.exp(pressure))
    if variation.constant_exposure:
        counts = np.repeat(counts[:, :1], visits, axis=1)
    if variation.exposure == "binary":
        counts = counts >= 2  # about 40% of visits
    return counts


def _cohort_factors(name: str, rng: Generator, n: int, visits: int) -> np.ndarray:
    if name in ("common", "null"):
        return np.ones((n, visits))
    if name == "visit":
        return np.tile(np.linspace(0.5, 1.5, visits), (n, 1))
    draws = rng.choice(GROUP_FACTORS, (2, n, 1))
    redraws = rng.random((n, 1)) < 0.3
    moment = rng.integers(1, max(visits, 2), (n, 1))
    return np.where(redraws & (np.arange(visits) >= moment), draws[1], draws[0])


def _cohort_loadings(
    name: str, rng: Generator, p: int, outcome_only: int
) -> tuple[np.ndarray, np.ndarray]:
    spread = 0.15 if name == "few" else 0.25
    order = rng.permutation(p)
    mediators, bystanders = order[:MEDIATORS], order[MEDIATORS:][::-1][:outcome_only]
    a, b = rng.normal(0, spread, p), np.zeros(p)
    a[mediators] = np.sign(a[mediators]) * rng.uniform(spread, 2 * spread, len(mediators))
    a[bystanders] = 0
    if name == "few":
        a[order[RESPONDING_IN_FEW:]] = 0
    if name == "null":
        a[:] = 0
    drivers = np.concatenate([mediators, bystanders])
    b[drivers] = rng.choice([-0.3, 0.3], len(drivers))
    return a, b


def _add_neighbours(
    count: int, a: np.ndarray, b: np.ndarray, noise: np.ndarray
) -> np.ndarray | None:
    """The idle sites nearest to the strongest mediator come to respond and vary with it."""
    if not count:
        return None
    leader, idle, clusters = np.abs(a * b).argmax(), np.flatnonzero(b == 0), np.arange(len(b))
    near = idle[np.argsort(np.abs(idle - leader), kind="stable")[:count]]
    a[near], clusters[near] = a[leader], leader
    noise[..., near] *= np.sqrt(1 - NEIGHBOUR_CORRELATION**2)
    noise[..., near] += NEIGHBOUR_CORRELATION * noise[..., [leader]]
    return clusters


def _simulated_background(
    rng: Generator, n: int, visits: int, p: int, variation: Variation
) -> tuple[np.ndarray, np.ndarray]:
    """The sites' noise and its first background factor."""
    scores = np.stack([trait(rng, n, visits) for _ in BACKGROUND_SD], axis=-1)
    # A whole array is drawn in blocks and held in single precision, to fit a laptop's memory.
    noise = np.empty((n, visits, p), float if p <= _BLOCK_SITES else np.float32)
    for start in range(0, p, _BLOCK_SITES):
        block = noise[..., start : start + _BLOCK_SITES]
        sites = block.shape[2]
        stable_share = rng.beta(2, 3, sites)
        block[:] = 0.7 * np.sqrt(1 - stable_share) * _shocks(rng, block.shape, variation)
        block += 0.7 * np.sqrt(stable_share) * _shocks(rng, (n, 1, sites), variation)
        block += scores @ rng.normal(0, BACKGROUND_SD[:, None], (len(BACKGROUND_SD), sites))
        block += rng.normal(0, 0.2, (visits, sites))
    return noise, scores[..., 0]


def _real_background(
    rng: Generator, n: int, visits: int, p: int, background: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Real arrays dealt out to pseudo-subjects, and their first principal component."""
    arrays, sites = background.shape
    if arrays < n * visits or sites < p:
        raise InputError(
            f"The background has {arrays} arrays and {sites} sites, and the study needs "
            f"{n * visits} and {p}. Ask for fewer subjects or sites."
        )
    values = background[np.ix_(rng.permutation(arrays)[: n * visits], rng.permutation(sites)[:p])]
    values = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    leading = np.linalg.svd(values, full_matrices=False)[0][:, 0]
    return values.reshape(n, visits, p), (leading / leading.std()).reshape(n, visits)


def _shocks(rng: Generator, shape: tuple[int, ...], variation: Variation) -> np.ndarray:
    """Independent draws of variance 1: normal, or Student's t with 3 degrees of freedom."""
    if variation.heavy_tails:
        return rng.standard_t(3, shape) / np.sqrt(3)
    return rng.normal(size=shape)


def _autoregressive(shocks: np.ndarray, correlation: float, variance: float) -> np.ndarray:
    """Gives axis 1 the covariance variance x correlation^|i - j|."""
    series = shocks.copy()
    for step in range(1, series.shape[1]):
        fresh = np.sqrt(1 - correlation**2) * shocks[:, step]
        series[:, step] = correlation * series[:, step - 1] + fresh
    return np.sqrt(variance) * series
