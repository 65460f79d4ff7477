"""The terms that every regression adjusts for: visit means and covariates."""

from dataclasses import dataclass

import numpy as np

from idma.panel import Panel


@dataclass(frozen=True)
class Adjustment:
    """Builds columns that are orthonormal in the fitted study, for it or for new people."""

    intercept: bool
    visits: int
    covariate_centre: np.ndarray
    transform: np.ndarray

    @classmethod
    def learn(cls, panel: Panel, intercept: bool) -> "Adjustment":
        covariates = panel.covariates
        centre = covariates.mean(axis=0) * intercept
        # Rounding must not turn a constant covariate into a column of its own.
        constant = intercept & (np.ptp(covariates, axis=0) == 0)
        centre[constant] = covariates[0, constant]
        columns = cls(intercept, len(panel.visits), centre, np.empty(0))._columns(panel)
        return cls(intercept, len(panel.visits), centre, orthonormalising(columns))

    def matrix(self, panel: Panel) -> np.ndarray:
        return self._columns(panel) @ self.transform

    def _columns(self, panel: Panel) -> np.ndarray:
        indicators = np.eye(self.visits, self.visits * self.intercept)[panel.visit]
        return np.column_stack([indicators, panel.covariates - self.covariate_centre])


def orthonormalising(columns: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """T such that `columns` T is an orthonormal basis of their span, whatever their units."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    _, singular, right = np.linalg.svd(columns / lengths, full_matrices=False)
    kept = singular > tolerance
    return right[kept].T / singular[kept] / lengths[:, None]


def span(*columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of all these columns."""
    stacked = np.column_stack(columns)
    return stacked @ orthonormalising(stacked)


def residualise(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)
