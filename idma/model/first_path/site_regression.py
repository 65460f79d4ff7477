"""Regressions of every site at once, with its noise split within and between subjects.

The between-subject variance here is that of a subject's mean times its number of visits, so
that it equals the within-subject variance when subjects do not differ.
"""

from dataclasses import dataclass

import numpy as np

from idma.data.sites import Sites, by_sample, per_site
from idma.data.visit_grid import VisitGrid
from idma.model.tuning import FEWEST_CLUSTERS
from idma.numerics.linear import residualise

VARIANCE_FLOOR = 1e-4  # of the site's total variance


@dataclass(frozen=True)
class SiteTotals:
    """Each site after its regression on the design."""

    baseline: np.ndarray  # (p, d) coefficients on the design
    squares: np.ndarray  # (p, 2) residual sums of squares, within and between subjects
    variance: np.ndarray  # (p,) in all; large for a constant site, which so gets no weight

    @classmethod
    def measure(cls, sites: Sites, design: np.ndarray, visit_grid: VisitGrid) -> "SiteTotals":

        def regress(_: slice, block: np.ndarray) -> np.ndarray:
            basis, residual = design.astype(block.dtype), by_sample(block)
            coefficients = basis.T @ residual
            residual -= basis @ coefficients
            between = (
                visit_grid.counts.astype(block.dtype) @ visit_grid.subject_means(residual) ** 2
            )
            total = np.einsum("ij,ij->j", residual, residual)
            return np.vstack([np.maximum(total - between, 0), between, coefficients]).T

        parts = np.hsplit(per_site(regress, sites, "site variances"), [2])
        squares, baseline = (part.astype(float) for part in parts)
        total, explained = squares.sum(axis=1), (baseline**2).sum(axis=1)
        constant = total <= 1e-20 * explained
        return cls(baseline, squares, np.where(constant, explained + 1, total / visit_grid.rows))


@dataclass(frozen=True)
class SiteRegression:
    """Each site regressed on the design and on scores that are orthogonal to it."""

    loadings: np.ndarray  # (p, K)
    variances: np.ndarray  # (p, 2) of the residual, within and between subjects
    products: np.ndarray  # (p, J) of the residual with the `probes`

    @classmethod
    def fit(
        cls,
        sites: Sites,
        scores: np.ndarray,
        design: np.ndarray,
        visit_grid: VisitGrid,
        totals: SiteTotals,
        ratio: float,
        probes: np.ndarray | None = None,
    ) -> "SiteRegression":
        """Least squares with subject means weighted by 1 / `ratio`, the same for all sites."""
        count, probes = scores.shape[1], scores[:, :0] if probes is None else probes
        parts = visit_grid.within(scores), visit_grid.between(scores)
        grams = [part.T @ part for part in parts]
        inverse = np.linalg.pinv(grams[0] + grams[1] / ratio, hermitian=True)
        rows, overlap = residualise(np.hstack([*parts, probes]), design), scores.T @ probes

        def regress(columns: slice, block: np.ndarray) -> np.ndarray:
            together = (block.T @ rows.astype(block.dtype)).astype(float)
            *products, probed = np.hsplit(together, [count, 2 * count])
            loadings = (products[0] + products[1] / ratio) @ inverse
            changes = [
                np.vecdot(loadings, loadings @ gram - 2 * product)
                for gram, product in zip(grams, products, strict=True)
            ]
            squares = totals.squares[columns] + np.transpose(changes)
            return np.column_stack([squares, loadings, probed - loadings @ overlap])

        table = per_site(regress, sites, "site loadings") if rows.size else totals.squares
        squares, loadings, products = np.hsplit(table, [2, 2 + count])
        used_within = np.sum(visit_grid.within(design) ** 2) + np.trace(inverse @ grams[0])
        used_between = design.shape[1] + count - used_within
        freedom = np.array(
            [
                visit_grid.rows - visit_grid.subjects - used_within,
                visit_grid.subjects - used_between,
            ]
        )
        variances = squares / np.maximum(freedom, 1)
        if freedom[0] < FEWEST_CLUSTERS:
            variances[:] = squares.sum(axis=1, keepdims=True) / max(freedom.sum(), 1)
        variances = np.maximum(variances, VARIANCE_FLOOR * totals.variance[:, None])
        return cls(loadings, variances, products)


def pooled(variances: np.ndarray, visit_grid: VisitGrid, ratio: float = 1.0) -> np.ndarray:
    """The variance of one row, once subject means are scaled by 1 / sqrt(`ratio`)."""
    between_share = visit_grid.subjects / visit_grid.rows
    return variances @ np.array([1 - between_share, between_share / ratio])


def common_ratio(variances: np.ndarray, visit_grid: VisitGrid) -> float:
    """Between-subject over within-subject variance, each site counting equally."""
    within, between = (variances / pooled(variances, visit_grid)[:, None]).mean(axis=0)
    return float(between / within)
