"""The average effects as differences in risk, which need no rare events.

With direct and indirect effects d and m on the linear predictor, a row's risk under the exposure
a, with the methylation that the exposure b would give, is

    r(a, b) = risk(η + d (a - x) + m (b - x)).

The direct effect is the mean of r(x₁, x₀) - r(x₀, x₀), and the indirect one of r(x₁, x₁) -
r(x₁, x₀), both over x₁ - x₀. An exposure with two values gives x₀ and x₁. For any other they lie
close around each row's own x, which makes the effects average slopes.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from idma.data.design import Adjustment
from idma.data.follow_up import first_rows
from idma.model.outcome.families.cox import Baseline, Cox
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked
from idma.numerics.clustered import Estimate

RISKS = ("risk_direct", "risk_indirect", "risk_total")
STEP = 1e-3  # of numerical derivatives, in log odds or in SDs of the exposure


class Effect(NamedTuple):
    """On the linear predictor, over all visits."""

    value: float
    influence: np.ndarray  # (n,)
    freedom: float


def baseline_of(fit: OutcomeFit, horizon: float | None) -> Baseline | None:
    """For survival. The visits' means go into it, as they follow time and not the person."""
    cox = fit.family
    if not isinstance(cox, Cox):
        return None
    linear = _timeless_columns(fit) @ fit.coefficients
    return cox.at(linear).baseline(horizon)


def risk_differences(
    fit: OutcomeFit, direct: Effect, indirect: Effect, baseline: Baseline | None
) -> Estimate:
    """An entry for each of RISKS. Survival is followed from each subject's first visit."""
    family, exposure = fit.family, fit.terms.exposure
    rows, columns = np.arange(len(exposure)), stacked(fit.blocks)
    risk: Callable = expit
    if baseline and isinstance(family, Cox):
        start, columns = family.sets.start, _timeless_columns(fit)
        followed = start + baseline.horizon <= baseline.last
        rows = np.flatnonzero(first_rows(family.panel.subject) & followed)
        risk = partial(baseline.risk, start=start[rows])
    contrasts = _contrasts(risk, exposure, rows)
    point = columns[rows] @ fit.coefficients, direct.value, indirect.value

    def derivative(*steps: float) -> np.ndarray:
        up, down = ([p + sign * s for p, s in zip(point, steps, strict=True)] for sign in (1, -1))
        return (contrasts(*up) - contrasts(*down)) / (2 * sum(steps) * len(rows))

    each, step = contrasts(*point), STEP / exposure.std()
    value = each.mean(axis=0)
    by_linear = derivative(STEP, 0, 0)
    influence = fit.influence @ (columns[rows].T @ by_linear)
    influence += np.outer(direct.influence, derivative(0, step, 0).sum(axis=0))
    influence += np.outer(indirect.influence, derivative(0, 0, step).sum(axis=0))
    np.add.at(influence, family.clusters.of_row[rows], (each - value) / len(rows))
    if baseline and isinstance(family, Cox):
        cox = family.at(columns @ fit.coefficients)
        by_event = _by_event(baseline, cox.sets.start[rows], by_linear)
        # A subject moves log dΛ(t) by dM_i(t) - x̄(t)'u_i.
        influence += cox.clusters.sum_rows(cox.martingale_residuals().T @ by_event)
        influence -= fit.influence @ ((cox.chances @ columns).T @ by_event)
    freedom = direct.freedom, indirect.freedom, min(direct.freedom, indirect.freedom)
    return Estimate(value, np.sum(influence**2, axis=0), np.array(freedom))


def _contrasts(risk: Callable, exposure: np.ndarray, rows: np.ndarray) -> Callable[..., np.ndarray]:
    """From η, d and m to each row's three effects."""
    levels, own = np.unique(exposure), exposure[rows]
    step = STEP * exposure.std()
    low, high = levels[:, None] - own if len(levels) == 2 else (-step, step)

    def contrasts(linear: np.ndarray, direct: float, indirect: float) -> np.ndarray:
        neither, crossed, both = (
            risk(linear + direct * a + indirect * b) / (high - low)
            for a, b in ((low, low), (high, low), (high, high))
        )
        return np.column_stack([crossed - neither, both - crossed, both - neither])

    return contrasts


def _timeless_columns(fit: OutcomeFit) -> np.ndarray:
    panel = fit.family.panel
    design = Adjustment.learn(panel, fit.terms.intercept, "outcome").covariate_part(panel)
    return stacked(fit.blocks | {"design": design})


def _by_event(baseline: Baseline, start: np.ndarray, by_linear: np.ndarray) -> np.ndarray:
    """From derivatives by each row's η to those by the log baseline hazard at each event."""
    hazards = baseline.windows(start) * baseline.hazards
    return hazards.T @ (by_linear / np.maximum(hazards.sum(axis=1), 1e-300)[:, None])
