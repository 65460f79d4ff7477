"""Regressions of every site at once, with its noise split within and between subjects.

The between-subject variance here is that of a subject's mean times its number of visits, so
that it equals the within-subject variance when subjects do not differ.
"""

from dataclasses import dataclass

import numpy as np

from idma.model.base.site_products import cross
from idma.model.base.visit_grid import VisitGrid
from idma.sites import Sites, blocks
from idma.solvers.linear import residualise

VARIANCE_FLOOR = 1e-4  # of the site's total variance
MIN_WITHIN_FREEDOM = 5  # With fewer repeated visits, a site gets one variance for both strata.


@dataclass(frozen=True)
class SiteTotals:
    """Each site after its regression on the design."""

    baseline: np.ndarray  # (p, d) coefficients on the design
    squares: np.ndarray  # (p, 2) residual sums of squares, within and between subjects
    variance: np.ndarray  # (p,) in all; large for a constant site, which so gets no weight

    @classmethod
    def measure(cls, sites: Sites, design: np.ndarray, layout: VisitGrid) -> "SiteTotals":
        baseline = np.empty((sites.shape[1], design.shape[1]))
        squares = np.empty((sites.shape[1], 2))
        for columns, block in blocks(sites, "site variances"):
            basis = design.astype(block.dtype)
            baseline[columns] = coefficients = block.T @ basis
            residual = (block.T - coefficients @ basis.T).T
            between = layout.counts @ layout.subject_means(residual) ** 2
            total = np.einsum("ij,ij->j", residual, residual)
            squares[columns] = np.column_stack([np.maximum(total - between, 0), between])
        total, explained = squares.sum(axis=1), (baseline**2).sum(axis=1)
        constant = total <= 1e-20 * explained
        return cls(baseline, squares, np.where(constant, explained + 1, total / layout.rows))


@dataclass(frozen=True)
class SiteRegression:
    """Each site regressed on the design and on scores that are orthogonal to it."""

    loadings: np.ndarray  # (p, K)
    variances: np.ndarray  # (p, 2) of the residual, within and between subjects

    @classmethod
    def fit(
        cls,
        sites: Sites,
        scores: np.ndarray,
        design: np.ndarray,
        layout: VisitGrid,
        totals: SiteTotals,
        ratio: float,
    ) -> "SiteRegression":
        """Least squares with subject means weighted by 1 / `ratio`, the same for all sites."""
        count = scores.shape[1]
        parts = layout.within(scores), layout.between(scores)
        grams = [part.T @ part for part in parts]
        inverse = np.linalg.pinv(grams[0] + grams[1] / ratio, hermitian=True)
        squares, loadings = totals.squares.copy(), np.zeros((len(totals.squares), count))
        if count:
            products = cross(sites, residualise(np.hstack(parts), design), "site loadings")
            within, between = products[:, :count], products[:, count:]
            loadings = (within + between / ratio) @ inverse
            for stratum, product in enumerate((within, between)):
                change = loadings @ grams[stratum] - 2 * product
                squares[:, stratum] += np.einsum("pk,pk->p", loadings, change)
        used_within = np.sum(layout.within(design) ** 2) + np.trace(inverse @ grams[0])
        used_between = design.shape[1] + count - used_within
        freedom = np.array(
            [layout.rows - layout.subjects - used_within, layout.subjects - used_between]
        )
        variances = squares / np.maximum(freedom, 1)
        if freedom[0] < MIN_WITHIN_FREEDOM:
            variances[:] = squares.sum(axis=1, keepdims=True) / max(freedom.sum(), 1)
        return cls(loadings, np.maximum(variances, VARIANCE_FLOOR * totals.variance[:, None]))


def pooled(variances: np.ndarray, layout: VisitGrid, ratio: float = 1.0) -> np.ndarray:
    """The variance of one row, once subject means are scaled by 1 / sqrt(`ratio`)."""
    between_share = layout.subjects / layout.rows
    return variances @ np.array([1 - between_share, between_share / ratio])


def common_ratio(variances: np.ndarray, layout: VisitGrid) -> float:
    """Between-subject over within-subject variance, each site counting equally."""
    within, between = (variances / pooled(variances, layout)[:, None]).mean(axis=0)
    return float(between / within)
