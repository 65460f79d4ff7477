"""What the checks read of a fit: its columns, on the rows whose outcome is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.data.design import Design
from idma.data.one_outcome import Averaging, person_means
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.steps import Discovery
from idma.numerics.slopes import Slopes

FEWEST_SUBJECTS = 10  # or clusters. A clustered standard error means little with fewer.


@dataclass(frozen=True, kw_only=True)
class Cohort:
    panel: Panel
    visit_grid: VisitGrid
    ratio: float
    first_design: np.ndarray  # what the first path is adjusted for, with a constant
    second_design: np.ndarray  # likewise the second
    total_design: np.ndarray  # and the total effect
    background: np.ndarray  # as in the outcome model: less its response to the exposure
    whole_background: np.ndarray
    driven: np.ndarray  # x f
    varying: np.ndarray  # the outcome model's terms for effects that follow the factors
    curve: np.ndarray  # the response to the dose, where it may be curved
    values: np.ndarray  # (N, s) of the selected sites, centred
    parts: np.ndarray  # (N, s): M_k β_k, each site's part of the fitted outcome
    signs: np.ndarray  # (s,) of the mean β_k
    named: np.ndarray  # which of the s are mediators
    names: pd.Index  # and their labels

    @classmethod
    def of(cls, panel: Panel, found: Discovery) -> "Cohort":
        fit, rows = found.outcome, ~np.isnan(panel.outcome)
        averaging, curve = Averaging.of(panel), found.mediators.curve
        known = person_means(panel) if averaging else panel.take(rows)

        def kept(columns: np.ndarray) -> np.ndarray:
            return averaging.means(columns) if averaging else columns[rows]

        second_paths = fit.path.second_paths(fit.terms.factors.values)
        named = found.named
        ones, blocks = np.ones((len(rows), 1)), fit.blocks
        varying = [blocks["direct"][:, 1:], blocks["factors"], blocks["visit_slopes"]]
        return cls(
            panel=known,
            visit_grid=VisitGrid.of(known),
            ratio=found.mediators.ratio,
            first_design=kept(np.hstack([ones, fit.terms.design])),
            second_design=kept(np.hstack([ones, fit.terms.outcome_design])),
            total_design=kept(np.hstack([ones, Design(panel, fit.terms.intercept).total])),
            background=kept(blocks["background"]),
            whole_background=kept(found.mediators.scores @ fit.terms.nuisance.scores),
            driven=kept(panel.exposure[:, None] * fit.terms.factors.values),
            varying=kept(np.hstack(varying)),
            curve=kept(ones[:, :0] if curve is None else curve),
            values=kept(fit.values - fit.values.mean(axis=0)),
            parts=kept((fit.values - fit.centre) * second_paths),
            signs=np.where(second_paths.mean(axis=0) < 0, -1, 1),
            named=named,
            names=panel.mediators[fit.selected[named]],
        )

    @property
    def exposure(self) -> np.ndarray:
        return self.panel.exposure[:, None]

    @property
    def outcome(self) -> np.ndarray:
        return self.panel.outcome[:, None]

    def slopes(self, regressors: list[np.ndarray], adjusted: list[np.ndarray]) -> Slopes:
        return Slopes(np.hstack(regressors), np.hstack(adjusted), self.visit_grid, self.ratio)

    def subjects_with(self, rows: np.ndarray) -> int:
        """Those of one cluster count as one."""
        return self.visit_grid.clusters.count_among(rows)
