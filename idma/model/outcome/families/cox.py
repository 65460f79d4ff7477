"""The survival family: the hazard in a row's span is λ_0(t) exp(η), with Efron's rule for ties.

P (events, N) holds each row's chance of being the one that fails at each event, and μ its column
sums. The information in η is diag(μ) - P'P, and R is an exact root of it:

    R = (I - Q (I + K)⁻¹ Q') √μ,    Q = P' / √μ,    K'K = I - Q'Q.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from idma.data.panel import Panel
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.families.likelihood import Likelihood
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE, Clustered

FARTHEST = 500  # log hazards below the largest, beyond which weights underflow
RIDGE = 1e-11  # I - Q'Q is singular, as a shift of all η changes nothing.


@dataclass(frozen=True)
class Baseline:
    """The baseline hazard, and the horizon at which risks are stated."""

    times: np.ndarray  # (E,) of the events, rising
    hazards: np.ndarray  # (E,) at those times, where η = level
    level: float
    last: float  # the end of all follow-up
    horizon: float

    def windows(self, start: np.ndarray) -> np.ndarray:
        """(rows, E): whether each event falls within the horizon of each start."""
        return (start[:, None] < self.times) & (self.times <= start[:, None] + self.horizon)

    def risk(self, linear: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Of the event within the horizon if η stays as it is; NaN past the study's follow-up."""
        cumulative = np.r_[0, np.cumsum(self.hazards)]
        before, after = np.searchsorted(self.times, [start, start + self.horizon], side="right")
        hazard = (cumulative[after] - cumulative[before]) * np.exp(linear - self.level)
        return np.where(start + self.horizon <= self.last, -np.expm1(-hazard), np.nan)


class RiskSets:
    """Who is at risk at each event. Among d tied events, the k-th counts those rows 1 - k/d."""

    def __init__(self, panel: Panel) -> None:
        assert panel.spans is not None
        self.start, self.stop = panel.spans.T
        failed = np.flatnonzero(panel.outcome == 1)
        self.failed = failed[np.argsort(self.stop[failed], kind="stable")]
        self.times = self.stop[self.failed]
        tied = self.times[:, None] == self.times
        self.shares = tied / tied.sum(axis=1)  # (E, E): of each event, that each failed row takes
        self.weights = (
            (self.start < self.times[:, None]) & (self.times[:, None] <= self.stop)
        ) * 1.0
        self.weights[:, self.failed] -= np.tril(tied, -1).sum(axis=1)[:, None] * self.shares


class Cox(Likelihood):
    def __init__(
        self, panel: Panel, linear: np.ndarray | None = None, sets: RiskSets | None = None
    ) -> None:
        super().__init__(panel, linear)
        self.sets = sets or RiskSets(panel)
        relative = np.maximum(self.linear - self.linear.max(), -FARTHEST)
        self._totals = self.sets.weights @ np.exp(relative)
        self.chances = self.sets.weights * np.exp(relative) / self._totals[:, None]
        self.mean = self.chances.sum(axis=0)
        self.deviance = 2 * float(np.sum(np.log(self._totals) - relative[self.sets.failed]))

    def at(self, linear: np.ndarray) -> "Cox":
        return Cox(self.panel, linear, self.sets)

    @property
    def events(self) -> int:
        return len(self.sets.times)

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        root, scaled, upper = (part.astype(columns.dtype, copy=False) for part in self._root)
        weighted = root[:, None] * columns
        whitened = weighted - scaled.T @ _shifted_solve(upper, scaled @ weighted)
        # What is the same throughout each risk set, as a visit's mean can be, leaves only rounding.
        lengths = np.linalg.norm(whitened, axis=0), np.linalg.norm(weighted, axis=0)
        whitened[:, lengths[0] < COLLINEAR * lengths[1]] = 0
        return whitened

    @cached_property
    def outcome(self) -> np.ndarray:
        """Rη + r, where R'r is the score: r = g + Q (I + K)⁻¹ K'⁻¹ Q'g, for g the score over √μ."""
        root, scaled, upper = self._root
        score = (self.panel.outcome - self.mean) / np.maximum(root, 1e-300)
        solved = _shifted_solve(upper, solve_triangular(upper, scaled @ score, trans="T"))
        return self(self.linear[:, None])[:, 0] + score + scaled.T @ solved

    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        root, scaled, upper = self._root
        solved = _shifted_solve(upper, scaled @ whitened, "T")
        return (root * (whitened - scaled.T @ solved))[:, None]

    def information(self, columns: np.ndarray) -> np.ndarray:
        means = self.chances @ columns
        return columns.T @ (self.mean[:, None] * columns) - means.T @ means

    def scores(self, columns: np.ndarray, clustered: Clustered, residual: np.ndarray) -> np.ndarray:
        """Lin and Wei's ∫ (x - x̄(t)) dM_i(t), over √(1 - the cluster's leverage)."""
        martingale_residuals = self.martingale_residuals()
        rows = martingale_residuals.sum(axis=0)[:, None] * columns - martingale_residuals.T @ (
            self.chances @ columns
        )
        leverage = self.clusters.sum_rows(np.sum(clustered.basis**2, axis=1))
        residual_share = np.maximum(1 - leverage, LEAST_RESIDUAL_SHARE)
        return self.clusters.sum_rows(rows) / np.sqrt(residual_share)[:, None]

    def martingale_residuals(self) -> np.ndarray:
        """dM (E, N): each row's share of each event, less its chance of it."""
        martingale_residuals = -self.chances
        martingale_residuals[:, self.sets.failed] += self.sets.shares
        return martingale_residuals

    def baseline(self, horizon: float) -> Baseline:
        level, last = float(self.linear.max()), float(self.sets.stop.max())
        return Baseline(self.sets.times, 1 / self._totals, level, last, horizon)

    def loss(self, linear: np.ndarray) -> float:
        """The share of pairs at risk together in which the one who failed had the lower η."""
        others = self.sets.weights > 0
        others[:, self.sets.failed] &= self.sets.shares == 0
        wrong = (1 + np.sign(linear - linear[self.sets.failed, None])) / 2
        return float(wrong[others].mean()) if others.any() else np.nan

    @cached_property
    def _root(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """√μ, Q' and K."""
        root = np.sqrt(self.mean)
        scaled = self.chances / np.maximum(root, 1e-300)
        return root, scaled, cholesky((1 + RIDGE) * np.eye(self.events) - scaled @ scaled.T)


def _shifted_solve(upper: np.ndarray, right: np.ndarray, trans: str = "N") -> np.ndarray:
    shifted = upper + np.eye(len(upper), dtype=upper.dtype)
    return solve_triangular(shifted, right, trans=trans, check_finite=False)
