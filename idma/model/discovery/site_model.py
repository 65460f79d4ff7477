"""The second paths' part of the model: its columns, and each site's probability.

    y = adjustments + c x + Σ_k (b_k + b_k'f) M_k + hidden causes + noise

Any coefficient may be zero, and a site acts if one of its own is not. A hidden cause is a component
of the background, or looks like the shared part of a site that marks the background closely, as
cell composition does. So a marker is named only as far as what is its own sets it apart.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from idma.data.site_products import cross, read_sites
from idma.data.sites import strongest
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.prior import SitePrior
from idma.model.discovery.sampler import Draws, sample
from idma.model.discovery.working_regression import working_regression
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.site_regression import pooled
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import mediator_columns
from idma.model.tuning import CANDIDATES, MARKERS, SAMPLER_STEPS, SLABS
from idma.numerics.linear import residualise, span


@dataclass(frozen=True)
class Posterior:
    """Sites that are no candidates keep the odds by which they were screened."""

    probability: np.ndarray  # (p,) that a site is a mediator
    sites: np.ndarray  # (c,) positions of the candidates
    acts: np.ndarray  # (c,) the probability that each does
    acting: np.ndarray  # (steps, c): whether it does in each model visited
    weights: np.ndarray  # (steps,) of those models
    correlations: np.ndarray  # (c, c), given the adjustments and the background
    capped: bool  # whether most models hold as many columns as the data can bear


class SiteModel:
    """With w multipliers, 1 and the factors, a column's number is site · w + multiplier."""

    def __init__(self, empty: OutcomeFit, mediators: MediatorFit, seed: int) -> None:
        """`empty` is the outcome's fit without sites."""
        panel, terms, self.rng = empty.family.panel, empty.terms, np.random.default_rng(seed)
        self.panel, self.terms, self.scores, self.empty = panel, terms, mediators.scores, empty
        self.before = pd.Series([], pd.Index([], int), float)  # by column, from the last round
        self.sites = np.empty(0, int)
        self.noise = pooled(mediators.loadings.regression.variances, VisitGrid.of(panel))
        exposure, factors = terms.exposure[:, None], terms.factors.values
        # Not centred, so that a second path in proportion to the response takes one term, not two.
        varying = span(factors) if mediators.varies else factors[:, :0]
        self.multipliers = np.insert(varying * np.sqrt(len(varying)), 0, 1, axis=1)

        # Beside the background, all that any responding site could stand in for.
        blocks = terms.fixed()
        shared = blocks["background"], exposure * varying, blocks["visit_slopes"], varying
        self.shared = np.hstack(shared)
        self.known = span(terms.design, exposure)
        self.shared_basis = span(residualise(self.shared, self.known))
        self.prior = SitePrior(mediators.responses)

    def screen(self, fit: OutcomeFit) -> np.ndarray:
        """(p, w): roughly the log odds of each column, if it alone were added to this fit."""
        probes = fit.family.transposed(fit.whitened_residual) * self.multipliers
        # What sites share says nothing about any one of them.
        probes = residualise(probes, span(self.terms.design, self.scores))
        probes /= np.linalg.norm(probes, axis=0) + 1e-300
        squares = cross(self.panel.sites, probes, "outcome path") ** 2 / self.noise[:, None]
        variance = 1 + np.median(np.sum(np.square(SLABS), axis=1))
        factors = (squares * (1 - 1 / variance) - np.log(variance)) / 2
        return factors + np.log(self.prior.odds + 1e-300)[:, None]

    def posterior(self, fit: OutcomeFit, log_odds: np.ndarray, final: bool = False) -> Posterior:
        """With the noise of this fit, among the best-screened columns and the last round's."""
        width, classes = self.multipliers.shape[1], len(self.prior.expected)
        columns = _candidates(log_odds, self.before)
        sites, place = np.unique(columns // width, return_inverse=True)
        if not np.array_equal(sites, self.sites):  # A small panel's stay the same in all rounds.
            self.sites, self.parts = sites, self._own_parts(read_sites(self.panel.sites, sites))
        values, loadings, own_share, correlations = self.parts
        # The draws follow the columns' order, which must owe nothing to the input's or to rounding.
        key = np.abs(self.terms.exposure @ values) / (np.linalg.norm(values, axis=0) + 1e-300)
        order = np.argsort(key[place], kind="stable")
        columns, place = columns[order], place[order]
        site, multiplier = np.divmod(columns, width)
        markers = np.argsort(own_share)[: MARKERS * bool(loadings.size)]
        components = mediator_columns(self.shared, self.multipliers)
        like_markers = self.shared_basis @ loadings[:, markers]
        regressors = values.take(place, 1) * self.multipliers.take(multiplier, 1)
        regressors = np.hstack([regressors, components, like_markers])
        # At a fit whose sites all but decide an event, the likelihood is too flat to show them.
        family = fit.family if fit.family.is_linear else self.empty.family
        regression = working_regression(fit, family, values, regressors, final)
        prior = self.prior.of_columns(site, multiplier, width, self.shared.shape[1], len(markers))
        # A positive path is to make a positive effect. The draws must owe nothing to other signs.
        factors = np.where(regression.linear < 0, -1.0, 1)
        factors[prior.signed] = self.prior.signs[site[prior.signed[: len(site)]]]
        # A path's size is in errors of the site's own part. Otherwise many markers, each too
        # faint to be refuted, could add up to a hidden cause.
        factors[: len(site)] /= np.sqrt(own_share[place])
        gram, linear = regression.gram * np.outer(factors, factors), regression.linear * factors
        prior.shares[np.diag(gram) == 0] = 0
        regression = regression._replace(gram=gram, linear=linear)
        start = np.flatnonzero(self.before.reindex(columns) > 0.5)
        # A step adds at most one column, so a short run has as many as a model can hold.
        draws = sample(regression, prior, start, SAMPLER_STEPS if final else CANDIDATES, self.rng)

        by_class = draws.by_class[: len(columns), : 2 * classes]
        self.before = pd.Series(by_class.sum(axis=1).clip(0, 1), columns)
        acts, acting = _by_site(draws, self.before.to_numpy(), place)
        not_responding = np.bincount(place, by_class[:, ::classes].sum(axis=1))
        responds = 1 - not_responding / (np.bincount(place, by_class.sum(axis=1)) + 1e-300)
        # Screening is rough, so no site is more likely than not on its word alone.
        if_acting = (1 - self.prior.shares[:, 0] / self.prior.odds).clip(0, 1)
        probability = np.minimum(expit(log_odds.max(axis=1)) * if_acting, 0.5)
        probability[sites] = acts * responds.clip(0, 1)

        capped = draws.weights @ (draws.models[:, -1] >= 0) > 0.5 and regression.most < len(gram)
        return Posterior(probability, sites, acts, acting, draws.weights, correlations, capped)

    def _own_parts(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """The centred sites and, given the exposure and the adjustments, their loadings on what is
        shared, the share that is their own, and its correlations.
        """
        values = np.subtract(values, self.terms.intercept * values.mean(axis=0), order="C")
        values *= np.ptp(values, 0) > 0
        rest = residualise(values, self.known)
        whole, loadings = rest.T @ rest, self.shared_basis.T @ rest
        own, squares = whole - loadings.T @ loadings, np.diag(whole) + 1e-300
        own_share = np.where(whole.any(axis=0), np.diag(own) / squares, 1).clip(COLLINEAR)
        lengths = np.sqrt(own_share * squares)
        return values, loadings, own_share, own / lengths / lengths[:, None]


def _candidates(log_odds: np.ndarray, before: pd.Series) -> np.ndarray:
    """Constant terms have places of their own, or the varying ones would crowd them out.

    Columns keep their odds from `before`, as what the fit holds no longer follows its residual.
    """
    best, numbers = log_odds.flatten(), np.arange(log_odds.size).reshape(log_odds.shape)
    best[before.index] = np.maximum(best[before.index], logit(before))
    kinds = numbers[:, 0], numbers[:, 1:].ravel()
    return np.sort(np.concatenate([kind[strongest(best[kind], CANDIDATES)] for kind in kinds]))


def _by_site(draws: Draws, included: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, ...]:
    """The probability that each site acts, and whether it does in each model visited.

    It lies between the largest and the sum of its columns' probabilities, which are more exact.
    """
    step, position = np.nonzero((draws.models >= 0) & (draws.models < len(place)))
    acting = np.zeros((len(draws.models), place.max() + 1), bool)
    acting[step, place[draws.models[step, position]]] = True
    largest = pd.Series(included).groupby(place).max().to_numpy()
    return np.clip(draws.weights @ acting, largest, np.bincount(place, included).clip(0, 1)), acting
