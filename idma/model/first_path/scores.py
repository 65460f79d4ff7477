"""Step 1 of `adjusted`: a few scores that carry what the sites share. It never sees x."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idma.data.panel import Panel
from idma.data.site_products import combine
from idma.data.sites import Sites, spread
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.site_regression import SiteRegression, SiteTotals, common_ratio, pooled
from idma.model.tuning import (
    FEW_SITES,
    MAX_SCORES,
    NOISE_MARGIN,
    ROWS_PER_COLUMN,
    SPACED_SITES,
    STARTING_SITES,
)
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE
from idma.numerics.components import Components, RowMap, leading_components
from idma.numerics.linear import residualise


@dataclass(frozen=True)
class Scorer:
    """Generalised least squares for the scores, apart for subject means and deviations."""

    loadings: np.ndarray  # (p, K)
    variances: np.ndarray  # (p, 2)
    # (p,) in place of both, where an array's scores must owe nothing to the subject's later ones
    row_variances: np.ndarray | None = None

    def error(self, stratum: int) -> np.ndarray:
        """The covariance that site noise gives the scores, within (0) or between (1) subjects."""
        weights = self._weights(stratum)
        return weights.T @ (weights * self.variances[:, [stratum]])

    def _weights(self, stratum: int) -> np.ndarray:
        variances = self.variances[:, stratum] if self.row_variances is None else self.row_variances
        weighted = self.loadings / variances[:, None]
        return weighted @ np.linalg.inv(self.loadings.T @ weighted)

    def scores(
        self, sites: Sites, design: np.ndarray, baseline: np.ndarray, visit_grid: VisitGrid
    ) -> np.ndarray:
        weights = np.hstack([self._weights(0), self._weights(1)])
        sums = combine(sites, weights, "scores") - design @ (baseline.T @ weights)
        within, between = np.hsplit(sums, 2)
        return visit_grid.within(within) + visit_grid.between(between)


class Background(NamedTuple):
    scorer: Scorer
    components: Components  # of the whitened matrix, for the scree plot
    ratio: float


def learn_background(
    panel: Panel, design: np.ndarray, totals: SiteTotals, at_least: int
) -> Background:
    """Alternate between whitened principal components and the variances that they leave.

    A component on few sites stands out only once their variance no longer includes it. So the
    first round takes the most, and the next drop those that do not stand out, until none goes.
    """
    sites, visit_grid = panel.sites, VisitGrid.of(panel)
    rows, columns = sites.shape
    few, once = columns < FEW_SITES, not FEW_SITES <= columns < SPACED_SITES
    count = min(MAX_SCORES, min(columns, visit_grid.subjects) // ROWS_PER_COLUMN)
    variances = SiteRegression.fit(sites, design[:, :0], design, visit_grid, totals, 1).variances
    for turn in range(MAX_SCORES + 1):
        ratio, before = common_ratio(variances, visit_grid), count
        components = _whitened_components(panel, design, totals, variances, ratio)
        above = int(np.sum(components.eigenvalues > noise_edge(rows, components.sites)))
        count = columns if few else max(min(above, count) if turn or once else count, at_least)
        scores = visit_grid.scale_between(components.vectors[:, :count], np.sqrt(ratio))
        regression = SiteRegression.fit(sites, scores, design, visit_grid, totals, ratio)
        variances = regression.variances if few else _noise(regression, visit_grid)
        if once or (turn and count == before):
            break
    by_row = pooled(variances, visit_grid) if panel.forecasts else None
    return Background(Scorer(regression.loadings, variances, by_row), components, ratio)


def noise_edge(rows: int, columns: int) -> float:
    """A little above the largest eigenvalue that independent noise of variance 1 gives."""
    return (NOISE_MARGIN * (np.sqrt(rows) + np.sqrt(columns))) ** 2


def _whitened_components(
    panel: Panel, design: np.ndarray, totals: SiteTotals, variances: np.ndarray, ratio: float
) -> Components:
    visit_grid, factor = VisitGrid.of(panel), 1 / np.sqrt(ratio)
    whitening = RowMap(
        lambda rows: visit_grid.scale_between(residualise(rows, design), factor),
        lambda rows: residualise(visit_grid.scale_between(rows, factor), design),
    )
    typical = np.flatnonzero(panel.typical_sites)
    starting = np.bincount(typical[spread(len(typical), STARTING_SITES)], minlength=len(variances))
    # One weight per site and one for all subject means: any finer whitening would raise the
    # rank of the signal.
    return leading_components(
        panel.sites,
        whitening,
        starting / np.sqrt(pooled(variances, visit_grid, ratio)),
        totals.squares @ np.array([1, 1 / ratio]),
        MAX_SCORES + 3,  # The scree plot shows a few that were left out.
    )


def _noise(regression: SiteRegression, visit_grid: VisitGrid) -> np.ndarray:
    """Site variances, with what the scores absorbed put back."""
    weighted = regression.loadings / np.sqrt(pooled(regression.variances, visit_grid))[:, None]
    leverage = np.einsum("pk,pk->p", weighted @ np.linalg.inv(weighted.T @ weighted), weighted)
    return regression.variances / np.maximum(1 - leverage, LEAST_RESIDUAL_SHARE)[:, None]
