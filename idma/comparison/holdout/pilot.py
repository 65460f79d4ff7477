"""The estimator's rules for screening sites, from a first path that is fitted to a few of them.

Each rule is |C'm|² over the noise of the site m, for a few columns C, and is about χ².
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.data.scaling import Scaling
from idma.data.site_products import cross, read_sites
from idma.data.sites import strongest
from idma.data.visit_grid import VisitGrid
from idma.model.estimator import IDMA, WITHOUT_EXTENSIONS, select_rank
from idma.model.first_path.fit import Nuisance
from idma.model.first_path.steps import fitted_factors
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.outcome.regression import OutcomeFit, refit
from idma.model.outcome.terms import FORMS, outcome_terms
from idma.model.published.search import CANDIDATES, best_set, probe
from idma.numerics.linear import residualise, span


class Pilot:
    """`sample` has the training rows of evenly spaced sites, among `total`."""

    def __init__(self, sample: Panel, total: int, options: dict) -> None:
        changes: dict = {"method": "adjusted", "intercept": True, **WITHOUT_EXTENSIONS}
        estimator = IDMA(**options | changes)
        self.kind = estimator.outcome_of(sample)
        panel = self._standardised(sample)
        selection = select_rank(estimator, panel)
        self.visit_grid = VisitGrid.of(panel)
        self.ratio, self.scores = selection.ratio, selection.scores
        design, factors = selection.design.matrix(panel), fitted_factors(panel, selection)
        exposure, known = panel.exposure[:, None], np.hstack([design, self.scores])
        self._first_paths = _Rules(
            self._contrasts(known, design[:, :0]),
            self._contrasts(exposure, design),
            self._contrasts(exposure * factors.values, design),
            self._contrasts(exposure, known),
        )
        self._growth = span(residualise(np.abs(exposure), design))

        nuisance = Nuisance(np.eye(self.scores.shape[1]), np.empty((self.visit_grid.visits, 0)))
        own_design = Adjustment.learn(panel, True, "outcome")
        terms = outcome_terms(panel, selection.design, factors, nuisance, own_design, self.kind)
        family, nothing = FAMILIES[self.kind](panel), np.empty(0, int)
        constant = replace(terms, form=FORMS[0])
        # As in the sites' tests: what they share, times f, is not left for one to stand in for.
        varying = terms.plus(shared=terms.site_columns(self.scores))
        self._fits = [refit(family, each, nothing) for each in (constant, varying)]
        self._second_paths = _Rules(*(probe(fit, self.scores) for fit in self._fits))
        self._noise, self._response = np.empty((2, total), np.float32)

    def both_paths(self, columns: slice, values: np.ndarray) -> list[np.ndarray]:
        """Each rule's strengths for these centred sites. `second_paths` needs this done first."""
        kind, visit_grid = values.dtype, self.visit_grid
        explained, *first_paths = self._first_paths.squares(values)
        total = np.einsum("nk,nk->k", values, values) + 1e-30
        between = visit_grid.counts.astype(kind) @ visit_grid.subject_means(values) ** 2
        noise = np.maximum(total - (1 - 1 / self.ratio) * between - explained, 1e-4 * total)
        self._noise[columns], self._response[columns] = noise, np.max(first_paths, axis=0) / noise
        growth = np.sum(self._growth.T.astype(kind) @ np.abs(values), axis=0) / np.sqrt(total)
        return [*(first_paths / noise), growth, *self.second_paths(columns, values)]

    def second_paths(self, columns: slice, values: np.ndarray) -> list[np.ndarray]:
        """With and without the factors, and each also as far as the site responds."""
        strengths = self._second_paths.squares(values) / self._noise[columns]
        return [*strengths, *np.minimum(strengths, self._response[columns])]

    def set_aside_the_best(self, leaders: Panel) -> None:
        """Turns to what the best of these sites leave unexplained: they hide weaker ones."""
        panel, probes = self._standardised(leaders), []
        for fit in self._fits:
            products = cross(panel.sites, probe(fit, self.scores), "outcome path")
            candidates = np.sort(strongest(np.vecdot(products, products), CANDIDATES))
            chosen = best_set(panel, fit, candidates, np.zeros(len(products), bool)).selected
            given = OutcomeFit(fit.family, fit.terms, chosen, read_sites(panel.sites, chosen))
            probes.append(probe(given, self.scores))
        self._second_paths = _Rules(*probes)

    def _standardised(self, panel: Panel) -> Panel:
        return Scaling.learn(panel, True, self.kind).apply(panel)

    def _contrasts(self, regressors: np.ndarray, adjusted: np.ndarray) -> np.ndarray:
        def whiten(rows: np.ndarray) -> np.ndarray:
            return self.visit_grid.scale_between(rows, 1 / np.sqrt(self.ratio))

        return whiten(span(residualise(whiten(regressors), span(whiten(adjusted)))))


class _Rules:
    def __init__(self, *columns: np.ndarray) -> None:
        self._columns = np.hstack(columns).T.astype(np.float32)
        self._members = block_diag(*(np.ones(each.shape[1], np.float32) for each in columns))

    def squares(self, values: np.ndarray) -> np.ndarray:
        """(rules, sites)."""
        return self._members @ (self._columns @ values) ** 2
