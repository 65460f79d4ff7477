"""Maximum likelihood for the mixed model, and the uncertainty of its parameters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idma.model.first_path.mixed import MixedModel, Posterior, ScoreData
from idma.model.tuning import FEWEST_CLUSTERS
from idma.numerics.smooth import error_axes, minimise

NUDGE = 1e-3  # of a standard error: small enough for the delta method


class MixedFit(NamedTuple):
    kind: str
    model: MixedModel
    bic: float
    converged: bool

    @property
    def rank(self) -> int:
        return self.model.slopes.shape[1]


class MixedProblem:
    """The data rescaled so that every parameter is of order 1. Models go in and out unscaled."""

    def __init__(self, data: ScoreData, floors: np.ndarray, periods: np.ndarray) -> None:
        """`floors` are the least that G and V may be. Visits of one period share their μ."""
        self.periods, self.rows = periods, int(data.seen.sum())
        self._exposure_scale = np.sqrt(np.sum(data.exposure**2) / self.rows)
        exposure = data.exposure / self._exposure_scale
        self.data = data._replace(exposure=exposure, design=data.design * np.sqrt(self.rows))
        residual = self._regress_by_period()[2]
        self._root = np.linalg.cholesky(residual.T @ residual / self.rows + floors[0] / 100)
        self._whiten = np.linalg.inv(self._root)
        self.data = self.data._replace(scores=data.scores @ self._whiten.T)
        self.floors = self._whiten @ floors @ self._whiten.T

    def fit(self, kind: str, rank: int, rival: float = np.inf) -> MixedFit:
        """A fit that stays far above the BIC of a `rival` is stopped early."""
        packing = _Packing(self, kind, rank)
        penalty = packing.freedom * np.log(self.rows)
        start = packing.pack(self._start(kind, rank))
        solution = minimise(packing.objective, start, 1 / np.sqrt(self.rows), rival - penalty)
        bic = packing.objective(solution.values)[0] + penalty
        return MixedFit(
            kind, self._unscaled(packing.unpack(solution.values)), bic, solution.converged
        )

    def nudged(self, kind: str, model: MixedModel) -> Iterator[MixedModel]:
        """The model moved by NUDGE standard errors along each independent direction of error."""
        packing = _Packing(self, kind, model.slopes.shape[1])
        point = packing.pack(self._scaled(model))
        axes = error_axes(packing.objective, point)
        if kind != "individual":
            # Only W and μ then move the factors, and a triangular root confines them to its
            # first columns.
            axes = np.linalg.qr(axes.T).R.T[:, : packing.mean_parameters]
        for axis in axes.T:
            yield self._unscaled(packing.unpack(point + NUDGE * axis))

    def _regress_by_period(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Least squares with a slope per period: slopes, fixed effects and residual rows."""
        seen = self.data.seen
        by_period = self.data.exposure[:, :, None] * np.eye(self.periods.max() + 1)[self.periods]
        columns = np.concatenate([by_period, self.data.design], axis=2)[seen]
        coefficients = np.linalg.lstsq(columns, self.data.scores[seen], rcond=1e-8)[0]
        slopes, fixed = np.split(coefficients, [by_period.shape[2]])
        return slopes, fixed, self.data.scores[seen] - columns @ coefficients

    def _start(self, kind: str, rank: int) -> MixedModel:
        """W from the scores' slopes on x and from how their covariance grows with x²."""
        slopes, fixed, residual = self._regress_by_period()
        seen = self.data.seen
        slopes = slopes[self.periods]
        weights = np.sum(self.data.exposure**2, axis=0) / self.rows
        if kind == "common":
            slopes = np.tile(weights @ slopes, (len(slopes), 1))
        second_moment = (slopes.T * weights) @ slopes
        growth = np.zeros_like(second_moment)
        if kind == "individual":
            square = self.data.exposure[seen] ** 2
            contrast = np.sqrt(square) - np.sqrt(square).mean()
            growth = (residual.T * contrast) @ residual / max(contrast @ square, 1e-9)
        sizes, directions = np.linalg.eigh(second_moment + growth)
        sizes, directions = np.maximum(sizes[-rank:], 1e-3), directions[:, -rank:]
        spread = np.clip(np.diag(directions.T @ growth @ directions), 0.02, 0.9) * growth.any()
        noise = np.eye(len(growth)) - (directions * spread) @ directions.T
        step_sizes = np.r_[0.8, np.full(len(slopes) - 1, 0.6 / np.sqrt(len(slopes)))]
        repeated = self.rows > len(seen)
        return MixedModel(
            slopes=directions * np.sqrt(sizes),
            means=slopes @ directions / np.sqrt(sizes),
            steps=step_sizes[:, None, None] * np.diag(np.sqrt(spread / sizes)),
            within=self.floors[0] + noise / (1 + repeated),
            between=self.floors[1] + repeated * noise / 2,
            fixed=fixed,
        )

    def _unscaled(self, model: MixedModel) -> MixedModel:
        return _transformed(model, self._root, 1 / self._exposure_scale, np.sqrt(self.rows))

    def _scaled(self, model: MixedModel) -> MixedModel:
        return _transformed(model, self._whiten, self._exposure_scale, 1 / np.sqrt(self.rows))


def visit_periods(exposure: np.ndarray, seen: np.ndarray, intercept: bool) -> np.ndarray:
    """Numbers the visits that can bear a slope of their own; others join their nearest such."""
    counts = seen.sum(axis=0)
    centred = (exposure - intercept * exposure.sum(axis=0) / counts) * seen
    varies = np.sum(centred**2, axis=0) > 1e-9 * np.sum(exposure**2)
    own = np.flatnonzero(varies & (counts >= FEWEST_CLUSTERS))
    if not len(own):
        return np.zeros(len(counts), int)
    return np.abs(np.arange(len(counts))[:, None] - own).argmin(axis=1)


def _transformed(model: MixedModel, scores: np.ndarray, slope: float, fixed: float) -> MixedModel:
    return replace(
        model,
        slopes=slope * scores @ model.slopes,
        within=scores @ model.within @ scores.T,
        between=scores @ model.between @ scores.T,
        fixed=fixed * model.fixed @ scores.T,
    )


class _Packing:
    """One kind of model as a vector: W, μ, Γ, and symmetric roots of the covariances."""

    def __init__(self, problem: MixedProblem, kind: str, rank: int) -> None:
        self.data, self.floors = problem.data, problem.floors
        subjects, visits, count = self.data.scores.shape
        periods = problem.periods * (kind != "common")
        self.shared_means = np.eye(periods.max() + 1)[periods]
        self.shapes = [
            (count, rank),
            (periods.max() + 1, rank),
            (self.data.design.shape[2], count),
        ]
        self.roots = [
            _Roots(visits, rank, free=kind == "individual"),
            _Roots(1, count, free=True),
            _Roots(1, count, free=problem.rows > subjects),
        ]
        sizes = [rows * columns for rows, columns in self.shapes] + [r.size for r in self.roots]
        self.splits = np.cumsum(sizes)[:-1]
        self.mean_parameters = sizes[0] + sizes[1]
        self.freedom = self.mean_parameters - rank**2 + self.roots[0].size

    def pack(self, model: MixedModel) -> np.ndarray:
        means = np.linalg.lstsq(self.shared_means, model.means)[0]
        covariances = (
            model.steps @ model.steps.mT,
            (model.within - self.floors[0])[None],
            (model.between - self.floors[1])[None],
        )
        roots = [root.pack(part) for root, part in zip(self.roots, covariances, strict=True)]
        return np.concatenate([model.slopes.ravel(), means.ravel(), model.fixed.ravel(), *roots])

    def unpack(self, point: np.ndarray) -> MixedModel:
        return self._unpack(point)[0]

    def objective(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        model, within, between = self._unpack(point)
        posterior = Posterior(model, self.data)
        by = posterior.gradient()
        by_roots = by.steps, 2 * by.within @ within, 2 * by.between @ between
        parts = [by.slopes, self.shared_means.T @ by.means, by.fixed]
        parts += [root.gradient(part) for root, part in zip(self.roots, by_roots, strict=True)]
        return posterior.deviance, np.concatenate([part.ravel() for part in parts])

    def _unpack(self, point: np.ndarray) -> tuple[MixedModel, np.ndarray, np.ndarray]:
        parts = np.split(point, self.splits)
        slopes, means, fixed = map(np.reshape, parts[:3], self.shapes)
        steps, within, between = map(_Roots.unpack, self.roots, parts[3:])
        model = MixedModel(
            slopes=slopes,
            means=self.shared_means @ means,
            steps=steps,
            within=self.floors[0] + within[0] @ within[0],
            between=self.floors[1] + between[0] @ between[0],
            fixed=fixed,
        )
        return model, within, between


class _Roots:
    """A stack of covariance matrices by their symmetric roots, which no rotation favours."""

    def __init__(self, count: int, width: int, free: bool) -> None:
        self.shape = (count, width, width)
        self.lower = np.broadcast_to(np.tri(width, dtype=bool) & free, self.shape)
        self.size = int(self.lower.sum())
        self.weights = np.where(np.eye(width), 0.5, np.sqrt(0.5))

    def pack(self, covariances: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(covariances)
        roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ vectors.mT
        return self.gradient(roots)  # `unpack` is orthogonal, so its transpose inverts it.

    def unpack(self, values: np.ndarray) -> np.ndarray:
        half = np.zeros(self.shape)
        half[self.lower] = values
        return (half + half.mT) * self.weights

    def gradient(self, by_roots: np.ndarray) -> np.ndarray:
        return ((by_roots + by_roots.mT) * self.weights)[self.lower]
