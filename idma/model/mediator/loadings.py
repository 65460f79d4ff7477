"""Each site's response to the exposure, a_k, with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from idma.model.base.site_regression import SiteRegression, SiteTotals
from idma.model.base.visit_grid import VisitGrid
from idma.model.mediator.factors import Factors
from idma.panel import Panel
from idma.solvers.linear import residualise


@dataclass(frozen=True)
class Loadings:
    values: np.ndarray  # A (p, r)
    covariance: np.ndarray  # (p, r, r), from the site's own noise
    regression: SiteRegression  # of the sites on the scores


def fit_loadings(
    panel: Panel,
    design: np.ndarray,
    totals: SiteTotals,
    scores: np.ndarray,
    factors: Factors,
    ratio: float = 1.0,
    shrunken: bool = False,
) -> Loadings:
    """a_k = W'λ_k + the generalised regression of the site's residual on x f.

    λ_k are the site's loadings on the scores. `shrunken` says that the factors are posterior
    means, whose second moment lacks the posterior variance.
    """
    layout = VisitGrid.of(panel)
    scores = residualise(scores, design)
    driven = residualise(panel.exposure[:, None] * factors.values, design)
    parts = np.stack([layout.within(driven), layout.between(driven)], axis=1)  # (N, 2, r)
    flat = parts.reshape(layout.rows, -1)
    regression = SiteRegression.fit(panel.sites, scores, design, layout, totals, ratio, flat)

    grams = np.einsum("nsa,nsb->sab", parts, parts)
    weights = 1 / regression.variances
    unseen = shrunken * _unseen_squares(panel.exposure, factors.covariance, layout)
    pull = np.einsum("ps,psa->pa", weights, regression.products.reshape(len(weights), 2, -1))
    ridge = 1e-9 * np.trace(grams.sum(axis=0)) * np.eye(driven.shape[1])
    direct = np.linalg.solve(np.tensordot(weights, grams + unseen + ridge, 1), pull[:, :, None])
    return Loadings(
        values=regression.loadings @ factors.slopes + direct[:, :, 0],
        covariance=np.linalg.inv(np.tensordot(weights, grams + ridge, 1)),
        regression=regression,
    )


def _unseen_squares(exposure: np.ndarray, covariance: np.ndarray, layout: VisitGrid) -> np.ndarray:
    """What the posterior variance adds to the squares of x f, within and between subjects."""
    grid = layout.grid(exposure)
    own = np.einsum("nt,ntatb->ab", grid**2, covariance)
    between = np.einsum("nt,nu,ntaub->ab", grid / layout.counts[:, None], grid, covariance)
    return np.stack([own - between, between])
