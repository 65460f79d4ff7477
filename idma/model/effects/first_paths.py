"""The selected sites' first paths, α_itk = a_k0 + a_k'f_it, and their error.

On real arrays the factors also pick up background whose spread grows with the exposure, and
a_k'f alone then misses a site's average response. So where people differ, a_k0 makes up the site's
plain slope on x. The paper's form of the model, in which f scales both paths, has no a_k0.
"""

from dataclasses import dataclass

import numpy as np

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.factors import Factors
from idma.model.first_path.fit import MediatorFit
from idma.model.outcome.regression import OutcomeFit
from idma.numerics.slopes import Slopes


@dataclass(frozen=True)
class FirstPaths:
    exposure: np.ndarray  # (N, 1)
    selected: np.ndarray
    line: Slopes | None  # the regression on x, if there is an a_k0
    slopes: np.ndarray  # (p,) from that regression

    def constants(
        self, loadings: np.ndarray, factors: Factors, sites: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """a_k0 = (slope of M_k on x) - a_k'(slope of x f on x), for these `sites`."""
        if self.line is None:
            return np.zeros(len(loadings))
        return self.slopes[sites] - loadings @ self.line.of(self.exposure * factors.values)[0]

    def rows(self, loadings: np.ndarray, factors: Factors) -> np.ndarray:
        """(a_k0, a_k) of the selected sites, (s, 1 + r)."""
        return np.column_stack([self.constants(loadings, factors, self.selected), loadings])

    def constant_covariance(
        self, values: np.ndarray, loadings: np.ndarray, factors: Factors
    ) -> np.ndarray:
        """(s, s), clustered by subject, of the slopes on x of what x a_k'f leaves."""
        if self.line is None:
            return np.zeros((len(loadings), len(loadings)))
        influence = self.line.influence(values - self.exposure * factors.values @ loadings.T)[:, 0]
        return influence.T @ influence


def first_paths(panel: Panel, mediators: MediatorFit, outcome: OutcomeFit) -> FirstPaths:
    exposure, terms = panel.exposure[:, None], outcome.terms
    if mediators.kind != "individual" or terms.form.second_path:
        return FirstPaths(exposure, outcome.selected, None, np.empty(0))
    line = Slopes(exposure, terms.design, VisitGrid.of(panel), mediators.ratio, mediators.outlying)
    return FirstPaths(exposure, outcome.selected, line, mediators.responses["alpha"].to_numpy())
