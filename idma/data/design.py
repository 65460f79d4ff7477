"""The terms that every regression adjusts for: visit means and covariates."""

from dataclasses import dataclass

import numpy as np

from idma.data.panel import Panel
from idma.numerics.linear import orthonormalising


@dataclass(frozen=True)
class Adjustment:
    """Builds columns that are orthonormal in the fitted study, for it or for new people."""

    intercept: bool
    visits: int
    covariate_centre: np.ndarray
    transform: np.ndarray
    path: str = "mediator"  # or "outcome": the model whose covariates it takes

    @classmethod
    def learn(cls, panel: Panel, intercept: bool, path: str = "mediator") -> "Adjustment":
        covariates = panel.covariates_of(path)
        centre = covariates.mean(axis=0) * intercept
        # Rounding must not turn a constant covariate into a column of its own.
        constant = intercept & (np.ptp(covariates, axis=0) == 0)
        centre[constant] = covariates[0, constant]
        columns = cls(intercept, len(panel.visits), centre, np.empty(0), path)._columns(panel)
        return cls(intercept, len(panel.visits), centre, orthonormalising(columns), path)

    def matrix(self, panel: Panel) -> np.ndarray:
        return self._columns(panel) @ self.transform

    def covariate_part(self, panel: Panel) -> np.ndarray:
        """`matrix` without the visits' means."""
        means = self.visits * self.intercept
        return self._columns(panel)[:, means:] @ self.transform[means:]

    def _columns(self, panel: Panel) -> np.ndarray:
        indicators = np.eye(self.visits, self.visits * self.intercept)[panel.visit]
        return np.column_stack([indicators, panel.covariates_of(self.path) - self.covariate_centre])
