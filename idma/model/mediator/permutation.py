"""Tests that guard the claims that effects differ between people or between visits.

They act on the scores and assume nothing of their distribution: real methylation has tails
heavy enough to fool a likelihood ratio.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from idma.model.base.visit_grid import VisitGrid
from idma.solvers.linear import residualise, span

BATCH = 100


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
        layout: VisitGrid,
        *,
        permutations: int,
        seed: int,
    ) -> None:
        self.scores, self.design, self.layout = scores, design, layout
        self.exposure = exposure / np.sqrt(np.mean(exposure**2))
        self.permutations, self.seed = permutations, seed
        self.indicators = np.eye(layout.visits)[layout.visit]
        self.order = layout.canonical_order(span(scores))

    def individual_effects(self) -> PermutationTest:
        """Do the scores spread more widely around their mean as the exposure grows?

        The statistic is the top eigenvalue of Σ (|x_it| - its fit) s_it s_it', and whole exposure
        histories are shuffled between subjects.
        """
        layout, exposure = self.layout, self.exposure
        adjusted = span(self.indicators, self.design)
        # The curved terms keep a common but nonlinear response from passing as spread.
        curved = np.column_stack([exposure**2, np.sqrt(np.abs(exposure))])
        scores = self._tamed(span(adjusted, self.indicators * exposure[:, None], curved))
        count = scores.shape[1]
        size = residualise(np.abs(exposure), adjusted)
        if not count or np.abs(size).max() < 1e-8:
            return PermutationTest(0.0, np.zeros(self.permutations))
        products = (scores[:, :, None] * scores[:, None, :]).reshape(layout.rows, -1)
        products = layout.grid(residualise(products, adjusted))[self.order].reshape(-1, count**2)
        # A shuffled history may lack a visit that its new subject attended.
        histories = layout.nearest_filled(layout.grid(size), layout.seen)[self.order]

        def statistic(orders: np.ndarray) -> np.ndarray:
            sums = histories[orders].reshape(len(orders), -1) @ products
            return np.linalg.eigvalsh(sums.reshape(-1, count, count))[:, -1] / layout.rows

        identity = np.arange(layout.subjects)
        orders = np.tile(identity, (self.permutations, 1))
        orders = np.random.default_rng(self.seed).permuted(orders, axis=1)
        batches = np.split(orders, range(BATCH, len(orders), BATCH))
        shuffled = np.concatenate([statistic(batch) for batch in batches])
        return PermutationTest(float(statistic(identity[None])[0]), shuffled)

    def visit_effects(self) -> PermutationTest:
        """Do the scores' slopes on the exposure differ between visits?"""
        common = span(self.design, self.exposure)
        return self._slopes(self.indicators * self.exposure[:, None], common)

    def any_slope(self) -> PermutationTest:
        """Do the scores have a slope on the exposure at any visit?"""
        return self._slopes(self.indicators * self.exposure[:, None], self.design)

    def _slopes(self, tested: np.ndarray, adjusted: np.ndarray) -> PermutationTest:
        """The top singular value of the slopes, against random signs for each subject's share."""
        layout, scores = self.layout, self._tamed(adjusted)
        directions, sizes, _ = np.linalg.svd(residualise(span(tested), adjusted), False)
        contrasts = directions[:, sizes > 1e-6]
        if not contrasts.size or not scores.size:
            return PermutationTest(0.0, np.zeros(self.permutations))
        shares = (layout.grid(contrasts).mT @ layout.grid(scores))[self.order]
        signs = np.random.default_rng(self.seed).choice([-1, 1], (self.permutations, len(shares)))
        sums = np.tensordot(np.vstack([np.ones(len(shares)), signs]), shares, 1)
        statistics = np.linalg.svd(sums, compute_uv=False)[:, 0]
        return PermutationTest(float(statistics[0]), statistics[1:])

    def _tamed(self, adjusted: np.ndarray) -> np.ndarray:
        """Whitened residual scores, with outlying arrays pulled in."""
        # Without this, rows with a large exposure would seem the least spread out.
        room = np.maximum(1 - np.sum(adjusted**2, axis=1), 0.05)
        scores = residualise(self.scores, adjusted) / np.sqrt(room)[:, None]
        for _ in range(2):
            scores = span(scores) * np.sqrt(len(scores))
            limit = chdtri(max(scores.shape[1], 1), 0.025)
            scores *= np.sqrt(limit / np.maximum(np.sum(scores**2, axis=1), limit))[:, None]
        return scores
