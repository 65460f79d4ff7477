"""Weighted Cox regression, with Efron's rule for ties as R's coxph applies it to weights.

statsmodels' PHReg takes no weights. With P (events, N) each row's weighted chance of being the one
that fails, and v the mean weight of those who fail at that time,

    dM = w (the row's share of the event) - v P,    score = Σ dM x,    information = Σ v Cov_P(x).
"""

from dataclasses import dataclass

import numpy as np

from idma.data.follow_up import first_rows
from idma.data.panel import Panel
from idma.model.measure.quantity import Quantity
from idma.model.measure.regression import Fit, NotEstimable, Rows, check_finite, freedom_of
from idma.model.outcome.families.cox import FARTHEST
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.families.risk_sets import RiskSets
from idma.numerics.clustered import Clustered
from idma.numerics.linear import orthonormalising, span

MOST_STEPS = 60
MOST_LEVERAGE = 0.5  # A large cluster's is a sum over many directions, and may pass 1.


class _Likelihood:
    """At one linear predictor, for the rows that take part."""

    def __init__(self, sets: RiskSets, weights: np.ndarray, linear: np.ndarray) -> None:
        self.sets, self.weights, self.level = sets, weights, float(linear.max())
        relative = np.maximum(linear - self.level, -FARTHEST)
        self.hazard = weights * np.exp(relative)
        self.totals = sets.weights @ self.hazard
        self.event_weights = sets.shares @ weights[sets.failed]
        self.expected = (self.event_weights / self.totals) @ sets.weights * self.hazard
        self.value = (weights * relative)[sets.failed].sum()
        self.value -= self.event_weights @ np.log(self.totals)

    def means(self, columns: np.ndarray) -> np.ndarray:
        """Over those at risk at each event, (E, c)."""
        return self.sets.weights @ (self.hazard[:, None] * columns) / self.totals[:, None]

    def information(self, columns: np.ndarray) -> np.ndarray:
        means = self.means(columns)
        return (self.expected * columns.T) @ columns - (self.event_weights * means.T) @ means

    def martingale_sums(self, by_event: np.ndarray) -> np.ndarray:
        """dM' times (E, c) values."""
        sets, rates = self.sets, self.event_weights / self.totals
        sums = -self.hazard[:, None] * (sets.weights.T @ (rates[:, None] * by_event))
        sums[sets.failed] += self.weights[sets.failed, None] * (sets.shares.T @ by_event)
        return sums

    def scores(self, columns: np.ndarray) -> np.ndarray:
        """Lin and Wei's ∫ (x - x̄(t)) dM(t) of each row."""
        residual = self.martingale_sums(np.ones((len(self.totals), 1)))
        return residual * columns - self.martingale_sums(self.means(columns))


@dataclass(frozen=True)
class CoxFit(Fit):
    """It keeps no risk sets, which are large, since each imputation has its own fits."""

    panel: Panel
    fitted: np.ndarray  # all its columns, in the rows that take part

    def mean_risk(self, columns: np.ndarray, horizon: float | None) -> tuple[Quantity, np.ndarray]:
        """Within the horizon of each subject's first visit, where the study lasts that long."""
        assert horizon is not None and self.panel.spans is not None
        rows, sets = self.rows, RiskSets(self.panel.take(self.rows.used))
        fitted = _Likelihood(sets, rows.weights[rows.used], self.fitted @ self.coefficients.value)
        start = self.panel.spans[:, 0]
        followed = rows.used & first_rows(self.panel.subject) & (start + horizon <= sets.stop.max())
        people, since = Rows(rows.weights * followed, rows.clusters), start[followed, None]
        same = sets.stratum[followed[rows.used], None] == sets.stratum[sets.failed]
        columns = np.hstack([columns, self.design])
        relative = np.exp(columns[followed] @ self.coefficients.value - fitted.level)
        # (people, E): each one's hazard at each event within their horizon.
        hazards = same * (since < sets.times) * (sets.times <= since + horizon) * relative[:, None]
        hazards *= fitted.event_weights / fitted.totals
        risk, by_linear = np.zeros((2, len(start)))
        risk[followed] = -np.expm1(-hazards.sum(axis=1))
        hazards *= (people.weights / people.weights.sum() * (1 - risk))[followed, None]
        by_event, by_linear[followed] = hazards.sum(axis=0), hazards.sum(axis=1)
        # A cluster moves log dΛ(t) by dM_i(t) / v(t) - x̄(t)'u_i.
        of_baseline = rows.spread(
            fitted.martingale_sums((by_event / fitted.event_weights)[:, None])
        )
        mean = people.mean(risk)
        mean += Quantity(np.zeros(1), rows.clusters.sum_rows(of_baseline), mean.freedom)
        by_coefficients = by_linear @ columns - by_event @ fitted.means(self.fitted)
        return mean + self.coefficients.error() @ by_coefficients[:, None], by_linear


def cox(panel: Panel, columns: np.ndarray, design: np.ndarray, rows: Rows) -> CoxFit:
    if not panel.outcome[rows.used].any():
        raise NotEstimable("Nobody has the event.")
    sets, weights = RiskSets(panel.take(rows.used)), rows.weights[rows.used]
    every = np.hstack([columns, design])[rows.used]
    centred = (every - every.mean(axis=0)) * (np.ptp(every, axis=0) > 1e-10 * np.abs(every).max(0))
    transform = orthonormalising(centred, COLLINEAR)
    # What is the same throughout each risk set, such as the time itself, has no coefficient.
    start = _Likelihood(sets, weights, np.zeros(len(every)))
    sizes, axes = np.linalg.eigh(start.information(centred @ transform))
    transform = transform @ axes[:, sizes > COLLINEAR**2 * sizes.max(initial=0)]
    solution = transform @ _newton(start, centred @ transform)

    fitted = _Likelihood(sets, weights, every @ solution)
    sizes, axes = np.linalg.eigh(fitted.information(centred @ transform))
    transform = transform @ axes / np.sqrt(np.maximum(sizes, 1e-24))
    check_finite(solution, transform, columns[rows.used])
    # Leverage and degrees of freedom are those of the Poisson regression that Cox's resembles.
    at_risk = every - fitted.expected @ every / fitted.expected.sum()
    whitened = np.sqrt(fitted.expected)[:, None] * at_risk @ transform
    errors = Clustered(span(whitened), rows.clusters, rows.used)
    leverage = errors.sums(np.ones(len(every)), np.sum(errors.basis**2, axis=1, keepdims=True))
    scores = errors.sums(np.ones(len(every)), fitted.scores(centred @ transform))
    influence = scores / np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE)) @ transform.T
    freedom = freedom_of(errors, transform @ whitened.T @ errors.basis, rows, columns.shape[1])
    coefficients = Quantity(solution, influence, freedom)
    residuals = rows.spread(panel.outcome[rows.used] - fitted.expected / weights)
    return CoxFit(coefficients, design, rows, residuals, panel, every)


def _newton(current: _Likelihood, basis: np.ndarray) -> np.ndarray:
    sets, weights, solution = current.sets, current.weights, np.zeros(basis.shape[1])
    for _ in range(MOST_STEPS):
        score = weights[sets.failed] @ basis[sets.failed] - current.expected @ basis
        step = np.linalg.lstsq(current.information(basis), score, rcond=1e-14)[0]
        if score @ step < 1e-10:
            return solution + step
        for share in 0.5 ** np.arange(30):
            moved = _Likelihood(sets, weights, basis @ (solution + share * step))
            if moved.value >= current.value:
                break
        current, solution = moved, solution + share * step
    return solution
