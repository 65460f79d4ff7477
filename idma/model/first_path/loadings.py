"""Each site's response to the exposure, a_k, with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from idma.data.panel import Panel
from idma.data.sites import per_site
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.factors import Factors
from idma.model.first_path.site_regression import SiteRegression, SiteTotals
from idma.numerics.linear import residualise
from idma.numerics.slopes import Slopes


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
    visit_grid = VisitGrid.of(panel)
    scores = residualise(scores, design)
    driven = residualise(panel.exposure[:, None] * factors.values, design)
    parts = np.stack([visit_grid.within(driven), visit_grid.between(driven)], axis=1)  # (N, 2, r)
    flat = parts.reshape(visit_grid.rows, -1)
    regression = SiteRegression.fit(panel.sites, scores, design, visit_grid, totals, ratio, flat)

    grams = np.einsum("nsa,nsb->sab", parts, parts)
    weights = 1 / regression.variances
    unseen = shrunken * _unseen_squares(panel.exposure, factors.covariance, visit_grid)
    score = np.einsum("ps,psa->pa", weights, regression.products.reshape(len(weights), 2, -1))
    ridge = 1e-9 * np.trace(grams.sum(axis=0)) * np.eye(driven.shape[1])
    direct = np.linalg.solve(np.tensordot(weights, grams + unseen + ridge, 1), score[:, :, None])
    covariance = np.linalg.inv(np.tensordot(weights, grams + ridge, 1))
    if visit_grid.clusters.grouped:
        line = Slopes(driven, design, visit_grid, ratio)
        covariance *= _design_effects(panel, line, scores, regression.loadings, covariance)
    return Loadings(
        values=regression.loadings @ factors.slopes + direct[:, :, 0],
        covariance=covariance,
        regression=regression,
    )


def _design_effects(
    panel: Panel, line: Slopes, scores: np.ndarray, on_scores: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """(p, 1, 1): by how much a site's clustered variance exceeds that of unrelated subjects."""

    def effect(columns: slice, block: np.ndarray) -> np.ndarray:
        shares = line.influence(block - (scores @ on_scores[columns].T).astype(block.dtype))
        clustered = np.einsum("gak,gbk->kab", shares, shares)
        return np.einsum("kaa->k", np.linalg.solve(covariance[columns], clustered))

    ratios = per_site(effect, panel.sites, "design effects") / covariance.shape[1]
    return np.maximum(ratios, 1)[:, None, None]


def _unseen_squares(
    exposure: np.ndarray, covariance: np.ndarray, visit_grid: VisitGrid
) -> np.ndarray:
    """What the posterior variance adds to the squares of x f, within and between subjects."""
    grid = visit_grid.grid(exposure)
    own = np.einsum("nt,ntatb->ab", grid**2, covariance)
    between = np.einsum("nt,nu,ntaub->ab", grid / visit_grid.counts[:, None], grid, covariance)
    return np.stack([own - between, between])
