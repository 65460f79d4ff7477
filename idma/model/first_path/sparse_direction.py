"""Step 2 of `adjusted`: one more score, for an exposure that moves too few sites to show in
any principal component.

Each subject's score uses sites and weights chosen on other clusters. Chosen on everyone, they
would carry the chance ties to the exposure for which they were picked.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.sites import Sites, per_site, strongest
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.scores import Scorer
from idma.model.first_path.site_regression import pooled
from idma.model.tuning import CANDIDATES, CLIP, FALSE_ALARM_RATE, FOLDS
from idma.numerics.linear import residualise, span


@dataclass(frozen=True)
class SparseDirection:
    positions: np.ndarray  # (c,) sites
    weights: np.ndarray  # (c,)
    explained: np.ndarray  # (d + K,) the weighted sum's coefficients on design and scores

    def score(self, sites: Sites, design: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """For people who had no part in choosing the direction."""
        known = np.hstack([design, scores]) @ self.explained
        return read_sites(sites, self.positions) @ self.weights - known


class _Evidence(NamedTuple):
    """Each fold's share of two z-statistics per site, and of their variances."""

    sums: np.ndarray  # (p, 2, FOLDS): the slope on x, and the growth of spread with |x|
    variances: np.ndarray  # (p, 2)


def find_sparse_direction(
    panel: Panel, scores: np.ndarray, scorer: Scorer, design: np.ndarray
) -> tuple[SparseDirection, np.ndarray] | None:
    """The direction and its cross-fitted score, if any site responds beyond the background."""
    visit_grid, searched = VisitGrid.of(panel), panel.site_counts.sum()
    fold = visit_grid.canonical_clusters(span(scores)).folds(FOLDS)[visit_grid.subject]
    adjusted = span(design, scores)
    noise = np.sqrt(pooled(scorer.variances, visit_grid))
    evidence = _scan(panel, adjusted, design, noise, scorer.variances, fold)
    total = evidence.sums.sum(axis=2)
    if _chi_squares(total, evidence.variances).max() < 2 * np.log(searched / FALSE_ALARM_RATE):
        return None

    ranked = []
    for held_out in range(FOLDS):
        others = total - evidence.sums[:, :, held_out]
        strength = _chi_squares(others, evidence.variances * (1 - 1 / FOLDS))
        best = strongest(strength, CANDIDATES)
        ranked.append((best, strength[best]))
    positions = np.unique([best for best, _ in ranked])
    values = read_sites(panel.sites, positions)
    residuals = residualise(values, adjusted) / noise[positions]
    weights = np.zeros((FOLDS, len(positions)))
    for held_out, (best, strength) in enumerate(ranked):
        columns, rows = np.searchsorted(positions, best), fold != held_out
        weights[held_out, columns] = _direction(
            residuals[rows][:, columns], panel.exposure[rows], strength, searched
        )
    # Each fold fixes its direction only up to sign.
    shared = np.linalg.svd(weights, full_matrices=False)[2][0]
    weights *= np.where(weights @ shared < 0, -1, 1)[:, None]
    used, average = weights.any(axis=0), weights.mean(axis=0) / noise[positions]
    explained = np.linalg.lstsq(np.hstack([design, scores]), values @ average)[0]
    direction = SparseDirection(positions[used], average[used], explained)
    return direction, np.einsum("nc,nc->n", residuals, weights[fold])


def _scan(
    panel: Panel,
    adjusted: np.ndarray,
    design: np.ndarray,
    noise: np.ndarray,
    variances: np.ndarray,
    fold: np.ndarray,
) -> _Evidence:
    visit_grid = VisitGrid.of(panel)
    growth = residualise(np.abs(panel.exposure), span(design, np.ones(visit_grid.rows)))
    contrasts = np.column_stack([residualise(panel.exposure, adjusted), growth])
    by_fold = contrasts.T[:, :, None] * np.eye(FOLDS)[fold]

    def evidence(columns: slice, block: np.ndarray) -> np.ndarray:
        basis, (of_slope, of_growth) = adjusted.astype(block.dtype), by_fold.astype(block.dtype)
        residual = (block.T @ basis) @ basis.T
        np.subtract(block.T, residual, out=residual)
        residual *= (1 / noise[columns, None]).astype(block.dtype)
        np.clip(residual, -CLIP, CLIP, out=residual)
        slopes, square = residual @ of_slope, np.vecdot(residual, residual) / visit_grid.rows
        np.abs(residual, out=residual)
        size = residual @ np.full(visit_grid.rows, 1 / visit_grid.rows, block.dtype)
        growths = residual @ of_growth - np.outer(size, of_growth.sum(axis=0))
        return np.column_stack([square, square - size**2, slopes, growths])

    spread, sums = np.hsplit(per_site(evidence, panel.sites, "sparse effects"), [2])
    sums = sums.reshape(-1, 2, FOLDS)

    # Visits of one subject are correlated; the sizes of residuals by about the square of that.
    correlation = np.clip(1 - variances[:, 0] / noise**2, 0, 1)[:, None] ** [1, 2]
    own = np.sum(contrasts**2, axis=0)
    pairs = np.sum(visit_grid.grid(contrasts).sum(axis=1) ** 2, axis=0) - own
    return _Evidence(sums, np.maximum(spread, 1e-3) * (own + correlation * pairs) + 1e-12 * own[0])


def _chi_squares(sums: np.ndarray, variances: np.ndarray) -> np.ndarray:
    slope, growth = (sums / np.sqrt(variances)).T
    # A few noisy arrays widen every site at once, which is no sparse effect.
    return slope**2 + np.maximum(growth - max(np.median(growth), 0), 0) ** 2


def _direction(
    residuals: np.ndarray, exposure: np.ndarray, strength: np.ndarray, searched: float
) -> np.ndarray:
    """The leading direction of the clearest sites, joined by the sites that move with it."""
    residuals = np.clip(residuals, -CLIP, CLIP)
    clear = strength >= min(2 * np.log(searched), strength.max())
    exposed = residuals[:, clear] * np.abs(exposure)[:, None]
    weights = np.zeros(len(strength))
    weights[clear] = np.linalg.eigh(exposed.T @ exposed)[1][:, -1]
    reliability = exposure**2 / (exposure**2 + np.mean(exposure**2))
    for _ in range(2):
        # Each site is compared with the score of the other sites.
        others = ((residuals @ weights)[:, None] - residuals * weights) * reliability[:, None]
        length = np.maximum(np.linalg.norm(others, axis=0), 1e-9)
        z = np.einsum("nc,nc->c", residuals, others) / length
        joining = z**2 > 2 * np.log(searched)
        if joining.sum() < 2:
            break
        updated = z * (clear | joining)
        weights = updated / np.linalg.norm(updated)
    return weights
