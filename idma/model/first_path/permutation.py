"""Tests that guard the claims that effects differ between people or between visits.

They act on the scores and assume nothing of their distribution: real methylation has tails
heavy enough to fool a likelihood ratio.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from idma.data.threads import in_order
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.dose import dose_curve
from idma.model.tuning import FEWEST_EXCHANGED, OUTLYING_TIMES, PULLED_IN_SHARE
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE
from idma.numerics.linear import orthonormalising, residualise, span

BATCH_CELLS = 2**21  # Shuffles are made a few at a time, to bound the memory.
_SETTLED, _MOST_STEPS = 1e-3, 50  # of the iteration for Huber's estimate


@dataclass(frozen=True)
class PermutationTest:
    observed: float
    shuffled: np.ndarray

    @property
    def p_value(self) -> float:
        as_large = np.sum(self.shuffled >= self.observed - 1e-9 * abs(self.observed))
        return float((1 + as_large) / (1 + len(self.shuffled)))


class Guards:
    def __init__(
        self,
        scores: np.ndarray,
        exposure: np.ndarray,
        design: np.ndarray,
        visit_grid: VisitGrid,
        *,
        permutations: int,
        seed: int,
    ) -> None:
        self.scores, self.design, self.visit_grid = scores, design, visit_grid
        self.exposure = exposure / np.sqrt(np.mean(exposure**2))
        self.permutations, self.seed = permutations, seed
        self.indicators = np.eye(visit_grid.visits)[visit_grid.visit]
        self.clusters = visit_grid.canonical_clusters(span(scores))

    def individual_effects(self) -> PermutationTest:
        """Do the scores spread more widely around their mean as the exposure grows?

        The statistic is the top eigenvalue of Σ (|x_it| - its fit) s_it s_it', and whole exposure
        histories are shuffled between subjects, cluster by cluster.
        """
        visit_grid, exposure = self.visit_grid, self.exposure
        adjusted = span(self.indicators, self.design)
        # A common response must not pass as spread for being curved, or for outlasting the dose.
        curve = dose_curve(exposure, visit_grid.subjects)
        history = np.column_stack([visit_grid.between(exposure), visit_grid.previous(exposure)])
        common = span(adjusted, self.indicators * exposure[:, None], curve, history)
        scores = robust_scores(self.scores, common)
        count = scores.shape[1]
        size = residualise(np.abs(exposure), adjusted)
        if not count or np.abs(size).max() < 1e-8:
            return PermutationTest(0.0, np.zeros(self.permutations))
        products = (scores[:, :, None] * scores[:, None, :]).reshape(visit_grid.rows, -1)
        products = visit_grid.grid(residualise(products, adjusted)).reshape(-1, count**2)
        # A shuffled history may lack a visit that its new subject attended.
        histories = visit_grid.nearest_filled(visit_grid.grid(size), visit_grid.seen)

        def statistic(orders: np.ndarray) -> np.ndarray:
            sums = histories[orders].reshape(len(orders), -1) @ products
            return np.linalg.eigvalsh(sums.reshape(-1, count, count))[:, -1] / visit_grid.rows

        identity = np.arange(visit_grid.subjects)
        rng = np.random.default_rng(self.seed)
        batches = (self.clusters.shuffles(size, FEWEST_EXCHANGED, rng) for size in self._batches())
        shuffled = np.concatenate(list(in_order(statistic, batches)))
        ratio = _variance_ratio(size, common, scores, visit_grid)
        return PermutationTest(float(statistic(identity[None])[0] / np.sqrt(ratio)), shuffled)

    def visit_effects(self) -> PermutationTest:
        """Do the scores' slopes on the exposure differ between visits?"""
        common = span(self.design, self.exposure)
        return self._slopes(self.indicators * self.exposure[:, None], common)

    def any_slope(self) -> PermutationTest:
        """Do the scores have a slope on the exposure at any visit?"""
        return self._slopes(self.indicators * self.exposure[:, None], self.design)

    def _slopes(self, tested: np.ndarray, adjusted: np.ndarray) -> PermutationTest:
        """The top singular value of the slopes, against random signs for each cluster's share."""
        visit_grid, scores = self.visit_grid, robust_scores(self.scores, adjusted)
        directions, sizes, _ = np.linalg.svd(residualise(span(tested), adjusted), False)
        contrasts = directions[:, sizes > 1e-6]
        if not contrasts.size or not scores.size:
            return PermutationTest(0.0, np.zeros(self.permutations))
        shares = self.clusters.sum_subjects(visit_grid.grid(contrasts).mT @ visit_grid.grid(scores))
        rng = np.random.default_rng(self.seed)
        signs = (self.clusters.signs(size, rng) for size in self._batches())
        sums = np.vstack([shares.sum(axis=0)[None], *(np.tensordot(s, shares, 1) for s in signs)])
        statistics = np.linalg.svd(sums, compute_uv=False)[:, 0]
        return PermutationTest(float(statistics[0]), statistics[1:])

    def _batches(self) -> list[int]:
        size = max(BATCH_CELLS // self.visit_grid.seen.size, 1)
        return [min(size, self.permutations - done) for done in range(0, self.permutations, size)]


def _variance_ratio(
    weights: np.ndarray, basis: np.ndarray, scores: np.ndarray, visit_grid: VisitGrid
) -> float:
    """The variance of Σ w_i s_i s_i' as observed, over that with the weights shuffled.

    It is Σ w_i w_j C_ij², for the residuals' covariance C = (I - H) Σ (I - H) = Σ + L. People at
    like doses share a fitted line and have like weights, so their pairs add to it. After a
    shuffle only the pairs of one subject's rows do.
    """
    counts, squares = visit_grid.counts, np.sum(scores**2)
    products = np.sum(visit_grid.grid(scores).sum(axis=1) ** 2) - squares
    stable = np.clip(products / squares * counts.sum() / max(counts @ (counts - 1), 1), 0, 1)
    spread = basis + stable * (counts[visit_grid.subject, None] * visit_grid.between(basis) - basis)
    left, right = (
        np.hstack([basis, spread]),
        np.hstack([basis @ (basis.T @ spread) - spread, -basis]),
    )
    scaled = weights / np.maximum(1 - np.sum(basis**2, axis=1), LEAST_RESIDUAL_SHARE)
    pairs = visit_grid.grid(scaled)[:, :, None] * visit_grid.grid(scaled)[:, None]
    low = visit_grid.grid(left) @ visit_grid.grid(right).mT
    own = np.sum(pairs * (stable + (1 - stable) * np.eye(visit_grid.visits) + low) ** 2)
    others = np.vdot(left.T * scaled @ left, right.T * scaled @ right) - np.sum(pairs * low**2)
    return 1 + max(others, 0) / (own + 1e-300)


def robust_scores(scores: np.ndarray, adjusted: np.ndarray) -> np.ndarray:
    """Whitened residual scores, without the arrays that lie far out."""
    winsorised, distance = _pulled_in(scores, adjusted)
    near = distance <= OUTLYING_TIMES
    return winsorised if near.all() else _pulled_in(scores * near, span(adjusted * near))[0]


def _pulled_in(scores: np.ndarray, adjusted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Huber's M-estimate: whitened residuals, pulled in to a limit, and their distance over it.

    The regression is refitted to the pulled-in arrays. An outlier would otherwise tilt it, and so
    spread the residuals of everyone with a large exposure.
    """
    # Without this, rows with a large exposure would seem the least spread out.
    kept = np.maximum(1 - np.sum(adjusted**2, axis=1, keepdims=True), LEAST_RESIDUAL_SHARE)
    residual_share, distance = np.sqrt(kept), 0 * kept
    residual = winsorised = span(residualise(scores, adjusted))
    limit = np.sqrt(chdtri(max(residual.shape[1], 1), PULLED_IN_SHARE) / len(residual))
    for _ in range(_MOST_STEPS):
        residual, before = residual - adjusted @ (adjusted.T @ winsorised), distance
        residual = residual @ orthonormalising(winsorised / residual_share)
        distance = np.linalg.norm(residual / residual_share, axis=1, keepdims=True) / limit
        winsorised = residual / np.maximum(distance, 1)
        if np.allclose(distance, before, _SETTLED, _SETTLED):
            break
    return winsorised / residual_share * np.sqrt(len(winsorised)), distance
