"""The binary family: logit P(y = 1) = η, by estimating equations that take visits as independent.

R = √(μ(1 - μ)) and z = Rη + (y - μ) / R. Errors are clustered by subject. Weighting by the
visits' correlation would rest the effects on the few people whose diagnosis changes.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit

from idma.data.panel import Panel
from idma.model.outcome.families.likelihood import Likelihood

# The share of a site's variance that is stable within a person, which sets how much the visits'
# correlation widens its error. It guides the search: a claim also needs the clustered test.
STABLE_SHARE = 0.5
FARTHEST = 200  # log odds, beyond which weights underflow


class Logistic(Likelihood):
    def __init__(self, panel: Panel, linear: np.ndarray | None = None) -> None:
        super().__init__(panel, linear)
        self.mean = expit(self.linear)
        self._sign = 2 * panel.outcome[self.rows] - 1
        self._own = self.linear[self.rows].clip(-FARTHEST, FARTHEST)
        self._root = 0.5 / np.cosh(self._own / 2)
        self.deviance = 2 * float(np.logaddexp(0, -self._sign * self._own).sum())
        residual = self.visit_grid.grid(np.nan_to_num(panel.outcome - self.mean))
        clustering = np.sum(residual.sum(axis=1) ** 2) / (np.sum(residual**2) + 1e-300)
        self.dispersion = 1 + STABLE_SHARE * max(clustering - 1, 0)

    def at(self, linear: np.ndarray) -> "Logistic":
        return Logistic(self.panel, linear)

    @property
    def events(self) -> int:
        subject, outcome = self.panel.subject, self.panel.outcome
        return min(len(np.unique(subject[outcome == value])) for value in (0, 1))

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        return self._root.astype(columns.dtype)[:, None] * columns[self.rows]

    @cached_property
    def outcome(self) -> np.ndarray:
        return self._root * self._own + self._sign * np.exp(-self._sign * self._own / 2)

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        return self.visit_grid.observed(self.by_subject((self._root * whitened)[:, None]))

    def loss(self, linear: np.ndarray) -> float:
        return self.at(linear).deviance / (2 * int(self.rows.sum()))

    def information(self, columns: np.ndarray) -> np.ndarray:
        weighted = self(columns)
        return weighted.T @ weighted
