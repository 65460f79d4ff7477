"""A study as the regressions see it: complete covariates, and a weight for each row."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from idma.data.clusters import Clusters
from idma.data.design import Design
from idma.data.panel import Panel
from idma.model.measure.cox import cox
from idma.model.measure.dropout import dropout_weights
from idma.model.measure.imputation import imputed_covariates
from idma.model.measure.quantity import Quantity
from idma.model.measure.regression import Fit, Rows, least_squares, logistic, slopes
from idma.numerics.linear import span


@dataclass(frozen=True)
class Sample:
    """Every regression takes the rows with an outcome, so that their effects add up."""

    design: Design
    kind: str  # of outcome
    rows: Rows

    @classmethod
    def of(
        cls, panel: Panel, kind: str, *, dropout: str = "ignore", intercept: bool = True
    ) -> "Sample":
        weights = 1.0 * ~np.isnan(panel.outcome)
        if panel.weight is not None:
            weights *= panel.weight[panel.subject]
        if dropout == "weight":
            weights *= dropout_weights(panel)
        rows = Rows(weights / weights[weights > 0].mean(), Clusters.of(panel))
        return cls(Design(panel, intercept), kind, rows)

    @property
    def panel(self) -> Panel:
        return self.design.panel

    @property
    def size(self) -> int:
        """What bears the coefficients: the samples, or those with the rarer outcome."""
        outcome = self.panel.outcome[self.rows.used]
        if self.kind == "continuous":
            return len(outcome)
        events = int(outcome.sum())
        return events if self.kind == "survival" else min(events, len(outcome) - events)

    def among(self, rows: np.ndarray) -> "Sample":
        """Only the rows that a mask marks. Clusters keep their places, so effects compare."""
        return replace(self, rows=replace(self.rows, weights=self.rows.weights * rows))

    def without_covariates(self, dropped: np.ndarray) -> "Sample":
        return self._with(~dropped, self.panel.covariates[:, :0])

    def with_covariates(self, values: np.ndarray) -> "Sample":
        """More of them, for both paths."""
        return self._with(np.ones(self.panel.covariates.shape[1], bool), values)

    def first_paths(self, values: np.ndarray) -> Quantity:
        """The slope of each of these columns on the exposure."""
        return slopes(values, self.panel.exposure, self.design.first_path, self.rows)

    def outcome_on(self, columns: np.ndarray, path: str = "outcome") -> Fit:
        """Beside the covariates of the "outcome" model, or those of the "total"."""
        if self.kind == "survival":  # The baseline hazard takes the place of the visits' means.
            lagged = [] if path == "total" else [self.design.concurrent]
            design = np.hstack([self.panel.covariates_of(path), *lagged])
            return cox(self.panel, columns, design, self.rows)
        design = self.design.total if path == "total" else self.design.test
        regression = logistic if self.kind == "binary" else least_squares
        return regression(self.panel.outcome, columns, design, self.rows)

    @cached_property
    def total(self) -> Fit:
        return self.outcome_on(self.panel.exposure[:, None], "total")

    def residuals(self, values: np.ndarray, beside: np.ndarray) -> np.ndarray:
        """Of `values` on the exposure, the first path's design and `beside`, times √weight."""
        root = np.sqrt(self.rows.weights)[:, None]
        basis = span(root * np.column_stack([self.panel.exposure, self.design.first_path, beside]))
        return root * values - basis @ (basis.T @ (root * values))

    def _with(self, kept: np.ndarray, more: np.ndarray) -> "Sample":
        panel, paths, count = self.panel, self.panel.covariate_paths, more.shape[1]
        panel = replace(
            panel,
            covariates=np.hstack([panel.covariates[:, kept], more]),
            covariate_names=panel.covariate_names[kept].append(pd.RangeIndex(count)),
            covariate_paths=None if paths is None else np.append(paths[kept], ["both"] * count),
        )
        return replace(self, design=replace(self.design, panel=panel))


def samples_of(
    panel: Panel,
    kind: str,
    mediators: np.ndarray,
    *,
    dropout: str = "ignore",
    intercept: bool = True,
    seed: int = 0,
) -> list[Sample]:
    """One for each set of imputed covariates, which `mediators` help to predict, or just one."""
    panels = [panel]
    if panel.imputations is not None:
        sets = imputed_covariates(panel, mediators, np.random.default_rng(seed))
        panels = [replace(panel, covariates=covariates, imputations=None) for covariates in sets]
    return [Sample.of(each, kind, dropout=dropout, intercept=intercept) for each in panels]
