"""How `published` gets factors from projections s = x f + noise: fused, or of tensor form."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.fit import FusionRule, TensorRule
from idma.model.first_path.protocol import Options
from idma.model.published.solvers.fusion import Fused, fuse
from idma.model.published.solvers.tensor import along_patterns, tensor_patterns

STRENGTHS = np.geomspace(0.2, 10, 10)  # in standard errors of a factor at one visit
MISFIT_LEVEL = 0.001  # strict, as the noise model behind the test is only approximate


class Estimated(NamedTuple):
    factors: np.ndarray  # (n, T, r)
    covariance: np.ndarray  # (n, T·r, T·r), given the breaks or the patterns
    rule: FusionRule | TensorRule
    converged: bool
    warnings: list[str]


def learn_dynamics(
    panel: Panel, projection: np.ndarray, noise: np.ndarray, second: np.ndarray, options: Options
) -> Estimated:
    """The rule and the factors. `second` is their second moment."""
    exposure = panel.exposure
    mean = exposure @ projection / (exposure @ exposure)
    quadratic = _quadratic(panel, projection, noise, mean, second)
    if options.dynamics == "tensor":
        patterns, converged = tensor_patterns(*quadratic, len(mean))
        rule = TensorRule(noise, mean, patterns)
        factors, covariance = along_patterns(*quadratic, patterns)
        return Estimated(factors, covariance, rule, converged, _misfit(panel, *quadratic, factors))
    strengths = STRENGTHS * np.sqrt(noise[0] / np.mean(exposure**2))
    fused = _fuse(panel, *quadratic, strengths, options.differences)
    fusion = FusionRule(noise, mean, fused.strength, options.differences)
    return Estimated(fused.factors, fused.covariance, fusion, fused.converged, [])


def apply_dynamics(
    rule: FusionRule | TensorRule, panel: Panel, projection: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """The factors (n, T, r) under a rule that was learned on other people."""
    quadratic = _quadratic(panel, projection, rule.noise, rule.mean, second)
    if isinstance(rule, TensorRule):
        return along_patterns(*quadratic, rule.patterns)[0]
    return _fuse(panel, *quadratic, np.array([rule.strength]), rule.order).factors


def _quadratic(
    panel: Panel, projection: np.ndarray, noise: np.ndarray, mean: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """P and h of each subject's loss f'Pf/2 - h'f, in coordinates where A'A = I."""
    visit_grid, rank = VisitGrid.of(panel), len(mean)
    exposure, visits = visit_grid.grid(panel.exposure), np.eye(visit_grid.visits)
    shrink = noise[1] / (noise[0] + visit_grid.counts * noise[1])
    weights = exposure[:, :, None] * (visits - shrink[:, None, None]) / noise[0]
    # A weak prior, which matters only where the exposure is near 0.
    prior = np.linalg.inv(second) / visit_grid.visits
    precision = np.kron(weights * exposure[:, None, :], np.eye(rank)) + np.kron(visits, prior)
    linear = (weights @ visit_grid.grid(projection) + prior @ mean).reshape(visit_grid.subjects, -1)
    return precision, linear


def _misfit(
    panel: Panel, precision: np.ndarray, linear: np.ndarray, factors: np.ndarray
) -> list[str]:
    """A warning if the tensor form costs more fit, h'P⁻¹h - h'f, than a χ² variable would."""
    exposed = panel.subject[panel.exposure != 0]
    freedom = (len(exposed) - len(np.unique(exposed))) * factors.shape[2]
    lost = np.vdot(linear, np.linalg.solve(precision, linear[:, :, None])) - np.vdot(
        linear, factors
    )
    if not freedom or chdtrc(freedom, max(lost, 0)) > MISFIT_LEVEL:
        return []
    return [
        "People do not follow shared patterns over the visits: the tensor misses "
        f"{lost / freedom:.1f} times what noise explains. Its intervals are too narrow, and it may "
        "name false mediators. Use fused dynamics."
    ]


def _fuse(
    panel: Panel, precision: np.ndarray, linear: np.ndarray, strengths: np.ndarray, order: int
) -> Fused:
    visit_grid = VisitGrid.of(panel)
    start = np.linalg.solve(precision, linear[:, :, None]).reshape(*visit_grid.seen.shape, -1)
    start = visit_grid.nearest_filled(start, visit_grid.grid(panel.exposure) != 0)
    cost = start.shape[2] * np.log(visit_grid.rows)
    return fuse(precision, linear, start, strengths, order=order, break_cost=cost)
