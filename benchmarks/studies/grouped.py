"""Studies of relatives, of centres, and with one outcome a person."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from idma import Panel

MEDIATORS = 5
FIRST_PATH, SECOND_PATH, DIRECT = 0.45, 0.2, 0.15
INDIRECT = MEDIATORS * FIRST_PATH * SECOND_PATH


@dataclass(frozen=True)
class Known:
    panel: Panel
    total: float = DIRECT + INDIRECT
    mediators: int = MEDIATORS  # They are the first sites, and no other responds.


def _noise(rng, cluster, visits, *columns, shared=0.5, stable=0.25):
    """Of variance 1, of which a cluster shares one part, and a subject keeps another."""
    of_cluster = rng.normal(size=(cluster.max() + 1, 1, *columns))[cluster]
    of_subject = rng.normal(size=(len(cluster), 1, *columns))
    of_visit = rng.normal(size=(len(cluster), visits, *columns))
    return (
        shared**0.5 * of_cluster
        + stable**0.5 * of_subject
        + (1 - shared - stable) ** 0.5 * of_visit
    )


def _planted(x, m):
    """The sites with their response, and the outcome's mean."""
    m = m.copy()
    m[..., :MEDIATORS] += FIRST_PATH * x[..., None]
    return m, DIRECT * x + SECOND_PATH * m[..., :MEDIATORS].sum(axis=2)


def relatives(seed, sizes=(4,) * 75, visits=1, p=60, shared=0.6):
    """The exposure, every site and the outcome each have this share of their variance shared."""
    rng, cluster = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    x, y, m = (_noise(rng, cluster, visits, *more, shared=shared) for more in ((), (), (p,)))
    m, mean = _planted(x, m)
    return Known(Panel.from_arrays(x, m, mean + y, cluster=cluster))


def unequal_centres(seed, count):
    """About 600 people, in centres whose sizes are log-normal."""
    sizes = np.random.default_rng([seed, 1]).lognormal(0, 0.7, count)
    return relatives(seed, np.ceil(600 * sizes / sizes.sum()).astype(int), 2, shared=0.2)


def twins(seed, data):
    """Real arrays. Twins share most of a simulated exposure, and half of the outcome's noise."""
    rng, (pair, m) = np.random.default_rng(seed), _twins(Path(data))
    x, y = (_noise(rng, pair, 1, shared=share, stable=0) for share in (0.8, 0.5))
    m, mean = _planted(x, m[:, None, rng.permutation(m.shape[1])])
    return Known(Panel.from_arrays(x, m, mean + y, cluster=pair))


def cages(seed, data):
    """Real gut genera and lifespans. The diets are dealt again to the cages, and do nothing."""
    mice, m = _mice(Path(data))
    cage = pd.factorize(mice["cage"])[0]
    restricted = (mice["diet"] != "AL").groupby(cage).first().to_numpy(float)
    x = np.random.default_rng(seed).permutation(restricted)[cage, None]
    y = mice[["lifespan_days"]].to_numpy(float)
    return Known(Panel.from_arrays(x, m[:, None], y / y.std(), cluster=cage), 0, 0)


def noisier_exposed(seed, p=20_000):
    """12 of 200 people are exposed, and their arrays are three times as noisy. Nothing responds."""
    rng, x = np.random.default_rng(seed), 1.0 * (np.arange(200) < 12)[:, None]
    m = rng.standard_normal((200, 1, p)) * (1 + 2 * x[..., None])
    return Known(Panel.from_arrays(x, m, rng.normal(size=x.shape)), 0, 0)


def following_averages(seed, given, n=300, p=60):
    """The outcome follows a person's average methylation, of which 80% is stable.

    It is `given` "repeated" in all rows, "once" in the last, or with fresh noise at "each" visit.
    """
    rng, own = np.random.default_rng(seed), np.arange(n)
    x = _noise(rng, own, 3, shared=0, stable=1)
    m, mean = _planted(x, _noise(rng, own, 3, p, shared=0, stable=0.8))
    y = mean.mean(axis=1, keepdims=True)
    y = y + 0.7 * _noise(rng, own, 3, shared=0, stable=0.8 if given == "each" else 1)
    if given == "once":
        y[:, :-1] = np.nan
    return Known(Panel.from_arrays(x, m, y))


def survival_in_centres(seed, centres=50, n=500, p=30):
    """About 95 events. A centre moves the exposure and the hazard, and only site 0 mediates."""
    rng, centre = np.random.default_rng(seed), np.arange(n) % centres
    level = rng.normal(0, 0.7, centres)[centre, None]
    x, m = level + rng.normal(size=(n, 1)), rng.normal(size=(n, 1, p))
    m[..., 0] += 0.5 * x
    time = rng.exponential(np.exp(-(level + 0.6 * m[..., 0])[:, 0]))
    end, z = np.quantile(time, 0.19), np.eye(centres)[centre, None, 1:]
    times = np.zeros((n, 1))
    panel = Panel.from_survival_arrays(
        x, m, times, time.clip(max=end), time < end, z, cluster=centre
    )
    return Known(panel, np.nan, 1)


def _standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@cache
def _twins(data):
    samples = pd.read_csv(data / "twins" / "samples.csv.gz").query("first_array == 1")
    betas = pd.read_csv(data / "twins" / "betas.csv.gz", index_col=0)[samples["sample"]].dropna()
    betas = betas.T.to_numpy().clip(1e-3, 1 - 1e-3)
    return pd.factorize(samples["pair"])[0], _standardised(np.log2(betas / (1 - betas)))


@cache
def _mice(data):
    """At the first visit."""
    mice = pd.read_csv(data / "diet_mice" / "samples.csv.gz").query("months == 5 and died")
    genera = pd.read_csv(data / "diet_mice" / "genera.csv.gz", index_col=0)[:100]
    return mice, _standardised(genera[mice["sample"]].dropna().T.to_numpy())
