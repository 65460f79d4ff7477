"""The mixed model for the scores: its posterior, its likelihood and the likelihood's gradient.

    s_it = Γ'd_it + x_it W f_it + v_i + g_it,    v ~ N(0, V),  g ~ N(0, G),
    f_it = μ_t + Σ_{u ≤ t} S_u η_iu,             η ~ N(0, I).

In the basis where G is the identity and V is diagonal, the noise of each score is I + v 11',
which has a closed-form inverse. The scores' information about f is then D - U B U', with D block
diagonal and U = x ⊗ I. A Kalman smoother takes D, and Woodbury's identity the rest, of rank r.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from idma.data.visit_grid import VisitGrid
from idma.numerics.random_walk import RandomWalks, inverse, log_determinant, product


class ScoreData(NamedTuple):
    """On the subject-by-visit grid, with zeros at missed visits."""

    scores: np.ndarray  # (n, T, K)
    exposure: np.ndarray  # (n, T)
    design: np.ndarray  # (n, T, d)
    seen: np.ndarray  # (n, T)

    @classmethod
    def of(
        cls, visit_grid: VisitGrid, scores: np.ndarray, exposure: np.ndarray, design: np.ndarray
    ) -> "ScoreData":
        grid = visit_grid.grid
        return cls(grid(scores), grid(exposure), grid(design), visit_grid.seen)

    def without(self, visit: int) -> "ScoreData":
        """As if everyone had missed this visit."""
        parts = [part.copy() for part in self]
        for part in parts:
            part[:, visit] = 0
        return ScoreData(*parts)


@dataclass(frozen=True)
class MixedModel:
    slopes: np.ndarray  # W (K, r)
    means: np.ndarray  # μ (T, r)
    steps: np.ndarray  # S (T, r, r); zero unless effects are individual
    within: np.ndarray  # G (K, K)
    between: np.ndarray  # V (K, K)
    fixed: np.ndarray  # Γ (d, K)

    def rotated(self, rotation: np.ndarray) -> "MixedModel":
        """The same model in terms of the factors R f."""
        return replace(
            self,
            slopes=self.slopes @ np.linalg.inv(rotation),
            means=self.means @ rotation.T,
            steps=rotation @ self.steps,
        )


class Posterior:
    """The factors given the scores, and the deviance (-2 log-likelihood, less its constant)."""

    def __init__(self, model: MixedModel, data: ScoreData) -> None:
        self.model, self.data = model, data
        subjects, visits = data.exposure.shape
        root = np.linalg.cholesky(model.within)
        whiten = np.linalg.inv(root)
        shares, rotation = np.linalg.eigh(whiten @ model.between @ whiten.T)
        self._basis = rotation.T @ whiten
        self._slopes = self._basis @ model.slopes
        # The noise depends on a subject only by the number of visits, so it has a row for each.
        self._attended, self._counts = data.seen.sum(axis=1), np.arange(visits + 1)[:, None]
        self._sizes = np.bincount(self._attended, minlength=visits + 1)
        self._shrink = shares / (1 + self._counts * shares)  # (I + v 11')⁻¹ = I - shrink 11'

        mean = _times(data.design, model.fixed) + self._driven(model.means, model.slopes)
        residual = _times(data.scores - mean, self._basis.T)
        self.factors = np.broadcast_to(model.means, (subjects, *model.means.shape))
        self._individual = bool(model.steps.any())
        self._weighted = self._noise_solve(residual)
        self.deviance = 2 * self._attended.sum() * np.log(np.diag(root)).sum()
        self.deviance += self._sizes @ np.log1p(self._counts * shares).sum(axis=1)
        if self._individual:
            self._condition_on_scores()
        self.deviance += np.vdot(residual, self._weighted)

    @property
    def covariance(self) -> np.ndarray:
        """(n, T, r, T, r)."""
        shape = *self.factors.shape, *self.model.means.shape
        if not self._individual:
            return np.broadcast_to(np.zeros(shape[1:]), shape)
        shared = self._shared.swapaxes(0, 1).reshape(shape[0], -1, shape[-1])
        return self._walks.covariance() + product(shared @ self._core, shared.mT).reshape(shape)

    @property
    def levels(self) -> np.ndarray:
        """The posterior means of v, (n, K)."""
        return self._weighted.sum(axis=1) @ self._basis @ self.model.between

    def gradient(self) -> MixedModel:
        """The derivative of the deviance by each parameter, from V⁻¹ - V⁻¹rr'V⁻¹."""
        data, basis, slopes, shrink = self.data, self._basis, self._slopes, self._shrink
        flat = self._weighted.reshape(-1, len(basis))
        summed = np.einsum("ntk->nk", self._weighted)
        left = 1 - self._counts * shrink
        driven = (data.exposure[:, :, None] * self.factors).reshape(len(flat), -1)

        by_within = np.diag(self._sizes @ (self._counts * (1 - shrink))) - flat.T @ flat
        by_between = np.diag(self._sizes @ (self._counts * left)) - summed.T @ summed
        by_slopes = -2 * flat.T @ driven
        by_steps = np.zeros_like(self.model.steps)
        score = self._score()
        if self._individual:
            # The posterior covariance of x f, summed over equal visits and over all pairs.
            shared, core = self._shared, self._core
            variances = self._walks.variances + product(product(shared, core), shared.mT)
            own = np.tensordot(data.exposure.T**2, variances, 2)
            pairs = self._sum_variance + product(
                product(self._sum_variance, core), self._sum_variance
            )
            on_slopes = slopes @ np.tensordot(self._counts == self._attended, pairs, 1)
            on_scores = on_slopes @ slopes.T
            kept = np.einsum("nj,njk,nk->jk", left, on_scores, shrink)
            by_within += kept + np.einsum("nj,njk->jk", shrink, on_scores) - slopes @ own @ slopes.T
            by_between -= np.einsum("nj,njk,nk->jk", left, on_scores, left)
            by_slopes += 2 * (slopes @ own - np.einsum("nj,nja->ja", shrink, on_slopes))
            by_steps = self._step_gradient(score)
        return MixedModel(
            slopes=basis.T @ by_slopes,
            means=-2 * score.sum(axis=1),
            steps=by_steps,
            within=basis.T @ by_within @ basis,
            between=basis.T @ by_between @ basis,
            fixed=-2 * data.design.reshape(len(flat), -1).T @ flat @ basis,
        )

    def _condition_on_scores(self) -> None:
        """With C the covariance given D alone, the posterior's is C + CU core U'C."""
        steps, slopes, x = self.model.steps, self._slopes, self.data.exposure.T[:, :, None, None]
        identity = np.eye(slopes.shape[1])
        self._information = x**2 * (slopes.T @ slopes)
        self._walks = RandomWalks(steps @ steps.mT, self._information)
        solved = self._walks.solve(np.concatenate([self._score()[..., None], x * identity], axis=3))
        summed = np.sum(x * solved, axis=0)
        self._shared, self._sum_variance = solved[..., 1:], summed[..., 1:]  # CU and U'CU
        lost = ((slopes.T * self._shrink[:, None, :]) @ slopes).take(self._attended, axis=0)  # B
        inner = identity - product(self._sum_variance, lost)
        self._core = product(lost, inverse(inner))
        shift = solved[..., :1] + product(self._shared, product(self._core, summed[..., :1]))
        shift = shift[..., 0].swapaxes(0, 1)
        self.factors = self.factors + shift
        self._weighted -= self._noise_solve(self._driven(shift, slopes))
        self.deviance += self._walks.log_determinant + log_determinant(inner)

    def _step_gradient(self, score: np.ndarray) -> np.ndarray:
        """A step moves its own visit and all later ones, so each term is summed from the end."""
        unexplained = self.data.exposure.T[:, :, None, None] * np.eye(score.shape[2])
        unexplained = unexplained - product(self._information, self._shared)
        unexplained, score = (np.cumsum(each[::-1], axis=0)[::-1] for each in (unexplained, score))
        by_variance = self._walks.by_steps() - score.mT @ score
        by_variance -= product(product(unexplained, self._core), unexplained.mT).sum(axis=1)
        return 2 * by_variance @ self.model.steps

    def _driven(self, factors: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return _times(self.data.exposure[:, :, None] * factors, slopes.T)

    def _noise_solve(self, values: np.ndarray) -> np.ndarray:
        shared = self._shrink.take(self._attended, axis=0)
        shared *= np.einsum("ntk->nk", values)
        shared = np.repeat(shared[:, None], values.shape[1], axis=1)
        shared[~self.data.seen] = 0
        return np.subtract(values, shared, out=shared)

    def _score(self) -> np.ndarray:
        """Z' times the weighted residual, (T, n, r), where Z maps the factors to the scores."""
        return (self.data.exposure[:, :, None] * _times(self._weighted, self._slopes)).swapaxes(
            0, 1
        )


def _times(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`stack @ matrix` as one product, where NumPy would make one for each subject."""
    rows = stack.reshape(math.prod(stack.shape[:-1]), len(matrix))
    return rows.dot(matrix).reshape(*stack.shape[:-1], -1)
