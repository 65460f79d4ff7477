"""The survival family: the hazard in a row's span is λ_0(t) exp(η), with Efron's rule for ties.

P (events, N) holds each row's chance of being the one that fails at each event, and μ its column
sums. The information in η is diag(μ) - P'P, and R is an exact root of it:

    R = (I - Q (I + K)⁻¹ Q') √μ,    Q = P' / √μ,    K'K = I - Q'Q.

A covariate with many levels, such as the centre, gives each its own λ_0 and costs no coefficients.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import chdtrc

from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.outcome.families.baseline import Baseline, horizon_of
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.families.likelihood import DECIDED, Likelihood
from idma.model.outcome.families.risk_sets import RiskSets
from idma.model.outcome.terms import stacked
from idma.model.tuning import WARNING_LEVEL
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE, Clustered
from idma.text.notes import examples

FARTHEST = 500  # log hazards below the largest, beyond which weights underflow
LEVEL_ROUNDS = 3  # The strata's levels only serve risks, and need not be exact.
RIDGE = 1e-11  # I - Q'Q is singular, as a shift of all η changes nothing.


class Cox(Likelihood):
    follows_samples = True
    counted = "the event"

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

    @property
    def open_events(self) -> int:
        rivals = self._rivals()
        if not (rivals & (self.linear >= self.linear[self.sets.failed, None] - DECIDED)).any():
            return 0  # η has the events in order, so a larger multiple of it leaves no doubt.
        return int(np.sum(np.sum(self.chances, axis=1, where=rivals) > DECIDED))

    def _rivals(self) -> np.ndarray:
        """(E, N): who is at risk at each event, and does not fail at that time."""
        rivals = self.sets.weights > 0
        rivals[:, self.sets.failed] &= self.sets.shares == 0
        return rivals

    @property
    def covariate_count(self) -> int:
        return super().covariate_count - self.sets.absorbed

    def settled(
        self, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> tuple["Cox", np.ndarray]:
        """The likelihood leaves each stratum's level free, and risks need one."""
        family, coefficients = super().settled(blocks, selected)
        if not self.sets.absorbed:
            return family, coefficients
        columns, levels = stacked(dict(blocks)), family._levels()
        shift = np.linalg.lstsq(np.insert(columns, 0, 1, axis=1), levels, rcond=COLLINEAR**2)[0][1:]
        if np.ptp(columns @ shift - levels) > COLLINEAR:  # These regressors do not hold the strata.
            return family, coefficients
        levelled = family.at(family.linear + columns @ shift)
        levelled.separated, levelled.converged = family.separated, family.converged
        return levelled, coefficients + shift

    def _levels(self) -> np.ndarray:
        """For each row, the log of its stratum's events, observed over expected, each plus ½."""
        pooled, stratum, levels = RiskSets(self.panel, False), self.sets.stratum, 0 * self.linear
        observed = np.bincount(stratum, self.panel.outcome)
        for _ in range(LEVEL_ROUNDS):
            expected = Cox(self.panel, self.linear + levels, pooled).mean / np.exp(levels)
            levels = np.log((observed + 0.5) / (np.bincount(stratum, expected) + 0.5))[stratum]
        return levels

    def warnings(self, basis: np.ndarray, selected: np.ndarray, values: np.ndarray) -> list[str]:
        # The exposure has a level of its own, and the sites share one.
        p_values = self.drift_p_values(basis, np.column_stack([self.panel.exposure, values]))
        p_values[1:] *= len(selected)
        names = np.array(["the exposure", *map(str, self.panel.mediators[selected])])
        warnings = super().warnings(basis, selected, values)
        if drifting := names[p_values < WARNING_LEVEL].tolist():
            warnings.append(
                f"Hazards are not proportional: the effect of {examples(drifting, 5)} changes over "
                "the follow-up. Log hazards are then averages over time, and differences in risk "
                "may be wrong at any one horizon. Analyse early and late follow-up apart."
            )
        return warnings

    def drift_p_values(self, basis: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Score tests of adding v·g(t) for each column v, where g is the rank of the event's time.

        U = Σ g_e (v_e - v̄_e), and Var U = Σ g² Var_e v - |Σ g Cov_e(B, v)|² for the model's
        columns B, whose information is I (Grambsch and Therneau 1994).
        """
        sets, chances = self.sets, self.chances
        ranks = sets.shares @ (np.arange(self.events) - (self.events - 1) / 2)
        values = values - values.mean(axis=0)
        means = chances @ values
        score = ranks @ (values[sets.failed] - means)
        whole = ranks**2 @ (chances @ values**2 - means**2)
        shared = basis.T @ ((ranks @ chances)[:, None] * values)
        shared -= (chances @ basis).T @ (ranks[:, None] * means)
        variance = whole - np.sum(shared**2, axis=0)
        told = variance > 1e-8 * whole
        return chdtrc(1, np.divide(score**2, variance, out=np.zeros_like(score), where=told))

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

    def baseline(self, horizon: float | None) -> Baseline:
        """One for all strata, whose levels are in η."""
        level, last = float(self.linear.max()), float(self.sets.stop.max())
        cox = (
            Cox(self.panel, self.linear, RiskSets(self.panel, False))
            if self.sets.absorbed
            else self
        )
        return Baseline(
            cox.sets.times, 1 / cox._totals, level, last, horizon_of(self.panel, horizon)
        )

    @staticmethod
    def predicted(linear: np.ndarray, panel: Panel, baseline: Baseline | None) -> np.ndarray:
        if panel.spans is None or baseline is None:
            raise InputError("Risks over time need the visits' times: use from_survival_arrays.")
        return baseline.risk(linear, panel.spans[:, 0])

    def loss(self, linear: np.ndarray) -> float:
        """The share of pairs at risk together in which the one who failed had the lower η."""
        others = self._rivals()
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
