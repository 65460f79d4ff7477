"""Studies of two named mediators, each with a flaw that an option of `idma.estimate` allows for."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.special import expit

from idma import Panel
from idma.simulation.field_draft import FieldStudy

FIRST, SECOND, DIRECT = np.array([0.5, 0.4]), np.array([0.5, 0.3]), 0.2
PLAIN = {"total": DIRECT + FIRST @ SECOND, "direct": DIRECT, "indirect": FIRST @ SECOND}


@dataclass(frozen=True)
class Study:
    panel: Panel
    ignoring: Panel  # as someone would analyse it who did not know of the flaw
    truth: dict
    options: dict = field(default_factory=dict)


def cohort(rng, n, visits=1, binary=False, skewed=False):
    """A confounder z that lasts, x, the mediators, and the outcome's mean and noise."""
    z = rng.normal(size=(n, 1, 1)).repeat(visits, axis=1)
    z = np.exp(0.7 * z) - 1.3 if skewed else z
    x = 0.5 * z[..., 0] + rng.normal(size=(n, 1)) + 0.5 * rng.normal(size=(n, visits))
    x = 1.0 * (x > 0) if binary else x
    m = x[..., None] * FIRST + 0.4 * z + rng.normal(size=(n, visits, 2))
    noise = 0.8 * rng.normal(size=(n, 1)) + 0.6 * rng.normal(size=(n, visits))
    return x, m, z, DIRECT * x + m @ SECOND + 0.6 * z[..., 0] + noise


def interaction(rng):
    """The exposed have a second path that is larger by 0.6."""
    x, m, z, y = cohort(rng, 300, binary=True)
    panel, more = Panel.from_arrays(x, m, y + 0.6 * x * m[..., 0], z), 0.6 * FIRST[0]
    truth = PLAIN | {name: PLAIN[name] + more for name in ("total", "indirect")}
    return Study(panel, panel, truth, {"interaction": True})


def dropout(rng):
    """Those with a high outcome leave: about a quarter after each of three visits."""
    x, m, z, y = cohort(rng, 800, 4)
    stays = (rng.random(x.shape) < expit(1.5 - y)).cumprod(axis=1)
    x[:, 1:][stays[:, :-1] == 0] = np.nan
    panel = Panel.from_arrays(x, m, y, z)
    return Study(panel, panel, PLAIN, {"dropout": "weight"})


def survey(rng):
    """People with an extreme outcome are sampled five times as often."""
    x, m, z, y = cohort(rng, 2000)
    chance = np.where(abs(y[:, 0]) > 2, 0.5, 0.1)
    taken = rng.random(2000) < chance
    panel = Panel.from_arrays(x[taken], m[taken], y[taken], z[taken], weight=1 / chance[taken])
    return Study(panel, replace(panel, weight=None), PLAIN)


def missing_covariate(rng, visits, skewed=False):
    """A tenth lack the confounder, mostly those with a high outcome. Ignoring it drops them."""
    x, m, z, y = cohort(rng, 300, visits, skewed=skewed)
    gaps = rng.random(300) < expit(1.5 * y[:, 0] - 4)
    z[gaps] = np.nan
    panel = Panel.from_arrays(x, m, y, z, impute=True)
    return Study(panel, Panel.from_arrays(x[~gaps], m[~gaps], y[~gaps], z[~gaps]), PLAIN)


STUDIES = {
    "interaction": interaction,
    "informative dropout": dropout,
    "survey weights": survey,
    "10% lack a covariate": partial(missing_covariate, visits=1),
    "the same, 3 visits": partial(missing_covariate, visits=3),
    "the same, log-normal covariate": partial(missing_covariate, visits=1, skewed=True),
}


def whole_array(seed, n=50, visits=3, p=865_000):
    """*Faint* in single precision: three shared factors, and arrays of unequal noise."""
    rng = np.random.default_rng(seed)
    x = rng.poisson(rng.gamma(1.5, 1.1, (n, 1)), (n, visits))
    x, factors = x / x.std(), rng.normal(size=(n, visits, 3)).astype("float32")
    loadings = rng.normal(0, (0.5, 0.3, 0.2), (p, 3)).astype("float32")
    m = rng.standard_normal((n, visits, p), "float32")
    m *= 0.6 * rng.lognormal(0, 0.2, (n, visits, 1)).astype("float32")
    for person, own in zip(m, factors, strict=True):
        person += 0.5 * rng.standard_normal(p, "float32") + own @ loadings.T
    m[..., :40] += 0.08 * x[..., None]
    noise = (rng.normal(size=(n, 1)) + rng.normal(size=x.shape)) / np.sqrt(2)
    y = 0.1 * m[..., :40].sum(axis=2) + 0.4 * factors[..., 0] + noise
    effects = np.full((n, visits, 40), 0.008)
    return FieldStudy(x, m, y, np.empty((n, visits, 0)), np.arange(40), effects, 0 * x)
