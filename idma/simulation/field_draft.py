"""The plain field study, as parts that can be changed before they are put together."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from idma.data.panel import Panel
from idma.simulation.follow_up import FollowUp, draw_follow_up
from idma.simulation.ingredients import trait

PATH = 0.3  # a first or a second path, in SDs
DIRECT = 0.1
FACTOR_EFFECT = 0.4  # of the first background factor on the outcome
LOADING_SD = np.array([0.5, 0.3, 0.2])
OWN_VARIANCE = 0.6
RESPONDING, DRIVING = 20, 5


@dataclass(frozen=True, repr=False)
class FieldStudy:
    """Arrays as `Panel.from_arrays` takes them, and the true effects per unit of x."""

    x: np.ndarray  # (n, T)
    m: np.ndarray  # (n, T, p)
    y: np.ndarray  # (n, T)
    z: np.ndarray  # (n, T, q)
    mediators: np.ndarray  # positions of the sites on both paths
    mediated_effects: np.ndarray  # (n, T, mediators)
    direct_effects: np.ndarray  # (n, T), NaN where the outcome is real
    rank: int = 1  # of the first paths, over people and sites
    clusters: np.ndarray | None = None  # (p,) labels; a site in no cluster has one to itself
    site_names: np.ndarray | None = None  # (p,), of real arrays
    kind: str = "continuous"  # of outcome. A binary study's true effects are changes in risk.
    log_odds_per_risk: float = 1.0  # turns those into the slopes of the best logistic curve
    follow_up: FollowUp | None = None  # for survival, where y is the diagnosis at each visit

    @property
    def indirect(self) -> float:
        """The effect through all mediators, averaged over the study's people and visits."""
        return np.nan if np.isnan(self.direct) else float(self.mediated_effects.sum(axis=2).mean())

    @property
    def direct(self) -> float:
        return float(self.direct_effects.mean())

    def panel(self) -> Panel:
        if known := self.follow_up:
            return Panel.from_survival_arrays(
                self.x, self.m, known.times, known.end, known.event, self.z
            )
        return Panel.from_arrays(self.x, self.m, self.y, self.z)


class Draft:
    """M = background + dose f a and y = x c + g b'M + noise, where f and g scale the two paths.

    Until `finish` shuffles them, the first 20 sites respond, the first 5 of those drive the
    outcome, and so do the last 5 sites.
    """

    def __init__(self, rng: Generator, n: int, visits: int, p: int, exposure: str):
        self.rng, self.shape, self.exposure_kind = rng, (n, visits), exposure
        self.draw_exposure()
        self.factors = np.stack([trait(rng, n, visits) for _ in LOADING_SD], axis=-1)
        loadings = rng.normal(0, LOADING_SD, (p, len(LOADING_SD)))
        spread = np.sqrt((loadings**2).sum(axis=1) + OWN_VARIANCE)
        self.loadings = loadings / spread[:, None]
        self.own_noise = np.sqrt(OWN_VARIANCE) * self.site_noise(p) / spread
        self.first_paths, self.second_paths = np.zeros((2, p))
        self.first_paths[:RESPONDING] = PATH * self.signs(RESPONDING)
        self.second_paths[:DRIVING] = self.first_paths[:DRIVING]
        self.second_paths[-DRIVING:] = PATH * self.signs(DRIVING)
        self.first_scale, self.second_scale = np.ones((2, n, 1))
        self.direct = np.full((n, 1), DIRECT)
        self.other_causes = FACTOR_EFFECT * self.factors[..., 0]
        self.outcome_noise = (rng.normal(size=(n, 1)) + rng.normal(size=self.shape)) / np.sqrt(2)
        self.covariates = np.empty((n, visits, 0))
        self.clusters: np.ndarray | None = None
        self.artefacts: np.ndarray | float = 0.0  # in the measured sites, not in those that act
        self.feedback = np.zeros(p)  # the outcome's effect on each site
        self.case_share: float | None = None
        self.event_share: float | None = None
        self.outcome_delay = 0  # in visits

    def draw_exposure(self, pressure: np.ndarray | float = 0.0) -> None:
        """Sets x, in SDs, and the visit before the first. `pressure` adds to its log mean."""
        n, visits = self.shape
        if self.exposure_kind == "count":
            level = self.rng.gamma(1.5, 1.1, (n, 1)) * np.exp(pressure)
            values = self.rng.poisson(level, (n, visits + 1)).astype(float)
        else:
            values = np.exp(trait(self.rng, n, visits + 1) + pressure)
        values /= values[:, 1:].std() or 1.0
        self.previous_x, self.x = values[:, :-1], values[:, 1:]
        self.dose = self.x  # what the sites follow

    def site_noise(self, sites: int) -> np.ndarray:
        """Independent sites of variance 1, about 40% of it stable: (n, T, sites)."""
        stable = self.rng.beta(2, 3, sites)
        lasting = np.sqrt(stable) * self.rng.normal(size=(self.shape[0], 1, sites))
        return lasting + np.sqrt(1 - stable) * self.rng.normal(size=(*self.shape, sites))

    def signs(self, count: int) -> np.ndarray:
        return self.rng.choice([-1.0, 1.0], count)

    def finish(self) -> FieldStudy:
        m = self.factors @ self.loadings.T + self.own_noise
        m += (self.dose * self.first_scale)[..., None] * self.first_paths
        mean = self.x * self.direct + self.second_scale * (m @ self.second_paths)
        mean += self.other_causes
        # The last visit stands in for the one before the first, as all are alike.
        mean = np.roll(mean, self.outcome_delay, axis=1)
        y, slope = mean + self.outcome_noise, np.ones(self.shape)
        m += y[..., None] * self.feedback + self.artefacts
        events: dict = {}
        if self.case_share:
            # Effects become changes in risk: the latent effect times the density at the cut.
            cut = np.quantile(y, 1 - self.case_share)
            y, slope = (
                (y > cut).astype(float),
                np.exp(-((cut - mean) ** 2) / 2) / np.sqrt(2 * np.pi),
            )
            variance = np.mean(ndtr(cut - mean) * ndtr(mean - cut))
            events = {"kind": "binary", "log_odds_per_risk": 1 / variance}
        if self.event_share:
            follow_up = draw_follow_up(self.rng, mean, self.event_share)
            y = follow_up.event[:, None] * (follow_up.end[:, None] <= follow_up.times)
            events = {"kind": "survival", "follow_up": follow_up}
        order = self._shuffled_sites()
        products = (self.first_paths * self.second_paths)[order]
        mediators = np.flatnonzero(products)
        scale = slope * self.first_scale * self.second_scale
        return FieldStudy(
            x=self.x,
            m=m[..., order],
            y=y,
            z=self.covariates,
            mediators=mediators,
            mediated_effects=scale[..., None] * products[mediators],
            direct_effects=slope * self.direct,
            rank=int(self.first_paths.any()),
            clusters=None if self.clusters is None else self.clusters[order],
            **events,
        )

    def _shuffled_sites(self) -> np.ndarray:
        """An order that says nothing of a site's part, and keeps each cluster together."""
        places = self.rng.permutation(len(self.first_paths))
        if self.clusters is None:
            return places
        return np.argsort(places[self.clusters], kind="stable")
