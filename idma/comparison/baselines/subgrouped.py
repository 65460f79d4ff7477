"""A gHIMA-style method: subjects fall into a few groups, each with its own mediation model.

It follows the outline of Xue et al. (2022) and has not been checked against their code. In
group h, M = x alpha_h + noise and y = x theta_h + M'beta_h + noise, after the intercept and the
covariates are removed. The penalty is lambda sum_j (1 - 1/((1 + 10|alpha_j|)(1 + 10|beta_j|))),
with SCAD on theta. The groups' outcome coefficients are either fused into one set or left free.
BIC chooses between the two, and also lambda and the number of groups.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

from idma.comparison.baselines.solvers.coordinate import lasso
from idma.comparison.baselines.visit import MIN_SUBJECTS, Visit
from idma.numerics.penalties import scad_derivative

MOST_GROUPS = 4
MOST_MEDIATORS = 200
LAMBDAS = np.geomspace(0.2, 0.002, 12)
_STEEPNESS = 10
_ERROR_FACTORS = 5
_STARTS, _ROUNDS, _REWEIGHTINGS, _PATIENCE = 3, 3, 3, 3


class _Data(NamedTuple):
    """Scaled, and free of the intercept and the covariates. x keeps its zero."""

    x: np.ndarray
    m: np.ndarray
    y: np.ndarray


class _Model(NamedTuple):
    bic: float
    groups: np.ndarray  # (n,)
    alpha: np.ndarray  # (H, d)
    slopes: np.ndarray  # (H, d + 1): beta, then theta
    converged: bool


@dataclass(frozen=True)
class GroupFit:
    visit: Visit
    offsets: np.ndarray  # (2 + q, d + 1): what 1 and Z add to M and y; x's row is zero
    scales: np.ndarray  # (d + 1,): the residual SDs of M and y
    model: _Model

    @property
    def converged(self) -> bool:
        return self.model.converged

    @property
    def used(self) -> np.ndarray:
        return np.count_nonzero(self.model.slopes[:, :-1], axis=0) > 0

    @property
    def found(self) -> np.ndarray:
        """The method has no test: a mediator is any site on both paths in some group."""
        return np.count_nonzero(self.effects(), axis=0) > 0

    def paths(self) -> tuple[np.ndarray, np.ndarray]:
        """Each subject's alpha and beta, (n, d), in the units given."""
        alpha = self.model.alpha * self.scales[:-1] / self.visit.exposure.std()
        beta = self.model.slopes[:, :-1] * self.scales[-1] / self.scales[:-1]
        return alpha[self.model.groups], beta[self.model.groups]

    def effects(self) -> np.ndarray:
        return np.multiply(*self.paths())

    def predict(self, x: np.ndarray, m: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fitted mediators and outcome. Each subject is assigned by its mediators alone."""
        offsets = self.visit.design(x, z) @ self.offsets
        x, m = x / self.visit.exposure.std(), (m - offsets[:, :-1]) / self.scales[:-1]
        groups = _mediator_cost(x, m, self.model.alpha, self.model.groups).argmin(axis=1)
        outcome = (np.column_stack([m, x]) * self.model.slopes[groups]).sum(axis=1)
        fitted = np.column_stack([x[:, None] * self.model.alpha[groups], outcome])
        fitted = offsets + fitted * self.scales
        return fitted[:, :-1], fitted[:, -1]

    def table(self, positions: np.ndarray, rows: np.ndarray) -> pd.DataFrame:
        alpha, beta = self.paths()
        subject, site = np.nonzero(alpha * beta)
        return pd.DataFrame(
            {
                "subject": rows[subject],
                "group": self.model.groups[subject],
                "mediator": positions[site],
                "alpha": alpha[subject, site],
                "beta": beta[subject, site],
            }
        )


def fit_subgrouped(visit: Visit, mediators: np.ndarray, seed: int) -> GroupFit:
    table = np.column_stack([mediators, visit.outcome])
    offsets, residuals = visit.plain.coefficients(table), visit.plain.residuals(table)
    offsets[1] = 0
    scales = residuals.std(axis=0)
    scaled = (table - visit.plain.design @ offsets) / scales
    data = _Data(visit.exposure / visit.exposure.std(), scaled[:, :-1], scaled[:, -1])
    rng = np.random.default_rng(seed)
    models = [_best_on_path(data, np.zeros(len(table), int), fused=True)]
    for count in range(2, MOST_GROUPS + 1 if mediators.size else 0):
        groups = _starting_groups(data, count, rng)
        if groups is not None:
            models += [_alternate(data, groups, fused) for fused in (True, False)]
    chosen = min(models, key=lambda model: model.bic + _correlation_term(data, model))
    return GroupFit(visit, offsets, scales, chosen)


def _starting_groups(data: _Data, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """The best of several K-means starts, each refined on the mediator model, if any is viable."""
    slope = data.x @ data.m / (data.x @ data.x)
    departures = np.sign(data.x)[:, None] * (data.m - np.outer(data.x, slope))
    least, best = np.inf, None
    for _ in range(_STARTS):
        with warnings.catch_warnings(action="ignore"):  # An empty cluster is refused below.
            groups = kmeans2(departures, count, iter=5, minit="points", seed=rng)[1]
        for _ in range(10):
            alpha = np.divide(*_exposure_moments(data, groups, count))
            cost = _mediator_cost(data.x, data.m, alpha, groups)
            groups = cost.argmin(axis=1)
        if _viable(data, groups, count) and cost.min(axis=1).sum() < least:
            least, best = cost.min(axis=1).sum(), groups
    return best


def _alternate(data: _Data, groups: np.ndarray, fused: bool) -> _Model:
    """Fits, and moves each subject to the group that suits its mediators and outcome best."""
    model = _best_on_path(data, groups, fused)
    for _ in range(_ROUNDS - 1):
        errors = (data.y[:, None] - np.column_stack([data.m, data.x]) @ model.slopes.T) ** 2
        variance = errors[np.arange(len(groups)), model.groups].mean()
        cost = _mediator_cost(data.x, data.m, model.alpha, model.groups) + errors / variance
        groups = cost.argmin(axis=1)
        if (groups == model.groups).all() or not _viable(data, groups, len(model.alpha)):
            break
        moved = _best_on_path(data, groups, fused)
        if moved.bic >= model.bic:
            break
        model = moved
    return model


def _best_on_path(data: _Data, groups: np.ndarray, fused: bool) -> _Model:
    """Reweighted soft-thresholding for fixed groups, down the lambdas until BIC stops falling."""
    n, count = len(groups), groups.max() + 1
    cross, weight = _exposure_moments(data, groups, count)
    design = np.column_stack([data.m, data.x])
    # Each set of outcome coefficients: the groups that share it, and their subjects.
    sets = [np.arange(count)] if fused else list(np.arange(count)[:, None])
    members = [np.isin(groups, shared) for shared in sets]
    systems = [(design[own].T @ design[own] / n, data.y[own] @ design[own] / n) for own in members]
    slopes = np.zeros((count, design.shape[1]))
    models: list[_Model] = []
    for lam in LAMBDAS:
        alpha, converged = cross / weight, True
        for _ in range(_REWEIGHTINGS):
            thresholds = lam * _joint_slope(slopes[:, :-1], alpha)
            for shared, (gram, linear) in zip(sets, systems, strict=True):
                start = slopes[shared[:1]]
                direct = scad_derivative(np.abs(start[:, -1]), lam)
                lambdas = np.append(thresholds[shared].sum(axis=0), direct)[None]
                slopes[shared], settled = lasso(gram, linear, lambdas, start, 1e-4)
                converged &= settled
            shrunk = np.abs(cross) - lam * _joint_slope(alpha, slopes[:, :-1])
            alpha = np.sign(cross) * shrunk.clip(min=0) / weight
        sizes = np.array([np.count_nonzero(slopes[shared[0]]) for shared in sets])
        if models and (2 * sizes > [own.sum() for own in members]).any():
            break  # Near saturation BIC rewards any fit.
        bic = _bic(data, groups, alpha, slopes, sizes.sum())
        models.append(_Model(bic, groups, alpha, slopes.copy(), converged))
        if len(models) - np.argmin([model.bic for model in models]) > _PATIENCE and alpha.any():
            break
    return min(models, key=lambda model: model.bic)


def _joint_slope(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The derivative of the joint penalty in |own|, over lambda."""
    return _STEEPNESS / ((1 + _STEEPNESS * np.abs(own)) ** 2 * (1 + _STEEPNESS * np.abs(other)))


def _exposure_moments(data: _Data, groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """x'M/n, (H, d), and x'x/n, (H, 1), within each group."""
    dose = (groups == np.arange(count)[:, None]) * data.x / len(groups)
    return dose @ data.m, (dose @ data.x)[:, None].clip(min=1e-12)


def _mediator_cost(
    x: np.ndarray, m: np.ndarray, alpha: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """Twice the negative log-probability of each subject in each group, less a constant.

    The groups' sizes enter, so an unexposed subject joins the largest.
    """
    sizes = np.bincount(groups, minlength=len(alpha)).clip(min=1)
    misfit = np.outer(x**2, (alpha**2).sum(axis=1)) - 2 * x[:, None] * (m @ alpha.T)
    return misfit - 2 * np.log(sizes)


def _viable(data: _Data, groups: np.ndarray, count: int) -> bool:
    return bool(np.bincount(groups[data.x != 0], minlength=count).min() >= MIN_SUBJECTS)


def _bic(
    data: _Data, groups: np.ndarray, alpha: np.ndarray, slopes: np.ndarray, slope_count: int
) -> float:
    """With a variance for each mediator and for y, and the cost of naming each subject's group."""
    n = len(groups)
    outcome = (np.column_stack([data.m, data.x]) * slopes[groups]).sum(axis=1)
    errors = np.column_stack([data.m - data.x[:, None] * alpha[groups], data.y - outcome])
    misfit = n * np.log((errors**2).mean(axis=0).clip(min=1e-12)).sum()
    naming = -2 * np.log(np.bincount(groups)[groups] / n).sum()
    return float(misfit + naming + np.log(n) * (np.count_nonzero(alpha) + slope_count))


def _correlation_term(data: _Data, model: _Model) -> float:
    """n log det of the mediator errors' correlation, modelled by a few shared factors.

    Without it in BIC, groups would be chosen only to soak up the correlation between sites.
    """
    errors = data.m - data.x[:, None] * model.alpha[model.groups]
    n, sites = errors.shape
    factors = min(_ERROR_FACTORS, sites - 1, n // 4)
    if factors < 1:
        return 0.0
    errors /= np.linalg.norm(errors, axis=0)
    leading = np.linalg.eigvalsh(errors.T @ errors)[-factors:].clip(min=1e-12)
    rest = max((sites - leading.sum()) / (sites - factors), 1e-12)
    return float(n * (np.log(leading).sum() + (sites - factors) * np.log(rest)))
