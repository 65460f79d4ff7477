"""What each regression adjusts for: visit means, covariates and, under a lag, concurrent values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idma.data.one_outcome import one_outcome
from idma.data.panel import Panel
from idma.numerics.linear import orthonormalising, span


@dataclass(frozen=True)
class Design:
    """The columns of a regression, by its purpose. Each set is orthonormal over the N rows."""

    panel: Panel
    intercept: bool = True

    @cached_property
    def first_path(self) -> np.ndarray:
        """For methylation on the exposure: visit means, and the mediators' covariates."""
        return self.adjustment("mediator").matrix(self.panel)

    @cached_property
    def second_path(self) -> np.ndarray:
        """For the outcome on methylation: visit means, and the outcome's covariates."""
        return self.adjustment("outcome").matrix(self.panel)

    @cached_property
    def total(self) -> np.ndarray:
        """For the outcome on the exposure: the covariates of either path confound that."""
        return self.adjustment("total").matrix(self.panel)

    @cached_property
    def test(self) -> np.ndarray:
        """For the claim that methylation moves the outcome: `second_path` and `concurrent`."""
        if not self.concurrent.size:
            return self.second_path
        return span(self.second_path, self.concurrent)

    @cached_property
    def concurrent(self) -> np.ndarray:
        """Under a lag, the exposure or outcome at the mediators' own visit; not orthonormal.

        Either may move a site and go with the outcome analysed. A gap gets a mean of its own.
        """
        values = self.panel.concurrent
        if values is None:
            return np.empty((len(self.panel.subject), 0))
        gaps = np.isnan(values)
        return np.hstack([np.where(gaps, 0, values), gaps[:, gaps.any(axis=0)]])

    def adjustment(self, path: str) -> "Adjustment":
        """What a fit stores, to build the same columns for new people."""
        return Adjustment.learn(self.panel, self.intercept, path)


@dataclass(frozen=True)
class Adjustment:
    """Builds columns that are orthonormal in the fitted study, for it or for new people."""

    intercept: bool
    visits: int  # that have a mean of their own; 1 for an outcome that belongs to no visit
    covariate_centre: np.ndarray
    transform: np.ndarray
    path: str = "mediator"  # or "outcome" or "total": the model whose covariates it takes

    @classmethod
    def learn(cls, panel: Panel, intercept: bool, path: str = "mediator") -> "Adjustment":
        covariates = panel.covariates_of(path)
        centre = covariates.mean(axis=0) * intercept
        # Rounding must not turn a constant covariate into a column of its own.
        constant = intercept & (np.ptp(covariates, axis=0) == 0)
        centre[constant] = covariates[0, constant]
        pooled = path != "mediator" and one_outcome(panel) == "repeated"
        visits = 1 if pooled else len(panel.visits)
        columns = cls(intercept, visits, centre, np.empty(0), path)._columns(panel)
        return cls(intercept, visits, centre, orthonormalising(columns), path)

    def matrix(self, panel: Panel) -> np.ndarray:
        return self._columns(panel) @ self.transform

    def covariate_part(self, panel: Panel) -> np.ndarray:
        """`matrix` without the visits' means."""
        means = self.visits * self.intercept
        return self._columns(panel)[:, means:] @ self.transform[means:]

    def _columns(self, panel: Panel) -> np.ndarray:
        visit = panel.visit * (self.visits > 1)
        indicators = np.eye(self.visits, self.visits * self.intercept)[visit]
        return np.column_stack([indicators, panel.covariates_of(self.path) - self.covariate_centre])
