"""The binary family: logit P(y = 1) = η, by estimating equations that take visits as independent.

R = √(μ(1 - μ)) and z = Rη + (y - μ) / R. Errors are clustered. Weighting by the
visits' correlation would rest the effects on the few people whose diagnosis changes.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit

from idma.data.panel import Panel
from idma.model.outcome.families.baseline import Baseline
from idma.model.outcome.families.family import Family
from idma.model.outcome.families.likelihood import DECIDED, Likelihood

FARTHEST = 200  # log odds, beyond which weights underflow


class Logistic(Likelihood):
    counted = "the rarer outcome"

    def __init__(self, panel: Panel, linear: np.ndarray | None = None) -> None:
        super().__init__(panel, linear)
        self.mean = expit(self.linear)
        self._sign = 2 * panel.outcome[self.rows] - 1
        self._own = self.linear[self.rows].clip(-FARTHEST, FARTHEST)
        self._root = 0.5 / np.cosh(self._own / 2)
        self.deviance = 2 * float(np.logaddexp(0, -self._sign * self._own).sum())
        residual = self.visit_grid.grid(np.nan_to_num(self.observed - self.mean))
        clustering = np.sum(residual.sum(axis=1) ** 2) / (np.sum(residual**2) + 1e-300)
        self.dispersion = max(clustering, 1)

    def at(self, linear: np.ndarray) -> "Logistic":
        return Logistic(self.panel, linear)

    @property
    def events(self) -> int:
        return self._rarer(self.rows)

    @property
    def open_events(self) -> int:
        if (self._sign * self._own > 0).all():  # A larger multiple of η leaves no doubt.
            return 0
        return self._rarer(self.mean * (1 - self.mean) > DECIDED)

    def _rarer(self, rows: np.ndarray) -> int:
        subject, outcome = self.panel.subject[rows], self.observed[rows]
        return min(len(np.unique(subject[outcome == value])) for value in (0, 1))

    def check(self) -> None:
        Family.check(self)
        super().check()

    @staticmethod
    def predicted(linear: np.ndarray, panel: Panel, baseline: Baseline | None) -> np.ndarray:
        return expit(linear)

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        own = self.averaging.means(columns) if self.averaging else columns[self.rows]
        return self._root.astype(columns.dtype)[:, None] * own

    @cached_property
    def outcome(self) -> np.ndarray:
        return self._root * self._own + self._sign * np.exp(-self._sign * self._own / 2)

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        weighted = (self._root * whitened)[:, None]
        if self.averaging:
            return self.averaging.transposed(weighted)
        return self.visit_grid.observed(self.by_subject(weighted))

    def loss(self, linear: np.ndarray) -> float:
        return self.at(linear).deviance / (2 * int(self.rows.sum()))

    def information(self, columns: np.ndarray) -> np.ndarray:
        weighted = self(columns)
        return weighted.T @ weighted
