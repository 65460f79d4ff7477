"""Does a person's response at one visit show again at another?

If person i responds with a slope of their own, then for two different visits t and u

    Cov(s_it, s_iu) = V_tu + (x_it + x_iu) C + x_it x_iu S,

where s are the scores, V_tu is what is stable regardless of x, and S is the covariance of the
slopes. Noise that grows with x enters only at t = u. S stays the same if x is shifted or reversed.
Where the design allows, V may also follow the person's usual exposure, as a quadratic.

The statistic is the top eigenvalue of S's score, against random signs for each cluster's share.
"""

from dataclasses import dataclass

import numpy as np

from idma.data.visit_grid import VisitGrid
from idma.model.first_path.dose import dose_curve
from idma.model.first_path.permutation import PermutationTest, robust_scores
from idma.model.tuning import FEWEST_CLUSTERS, LASTING_LEVEL, LEAST_CHANGE, LEAST_WITHIN
from idma.numerics.linear import residualise, span


@dataclass(frozen=True)
class Lasting:
    p_value: float | None
    obstacle: str = ""  # why the design cannot tell
    within_people: bool = True  # whether people of different usual exposure may differ in V

    @property
    def verdict(self) -> bool | None:
        return None if self.p_value is None else self.p_value <= LASTING_LEVEL


def lasting_test(
    scores: np.ndarray,
    exposure: np.ndarray,
    design: np.ndarray,
    visit_grid: VisitGrid,
    *,
    permutations: int,
    seed: int,
) -> Lasting:
    """`design` holds what the first path is adjusted for."""
    x = (exposure - exposure.mean()) / exposure.std()
    visits = np.eye(visit_grid.visits)[visit_grid.visit]
    if obstacle := _obstacle(x, span(visits, design), visit_grid):
        return Lasting(None, obstacle)
    pairs = _Pairs(x, visit_grid)
    if visit_grid.clusters.count_among(pairs.informative[visit_grid.subject]) < FEWEST_CLUSTERS:
        return Lasting(None, "too few people are seen twice while exposed, and twice while not")

    # A common response must not pass for a personal one by being curved, or by outlasting the dose.
    history = np.column_stack([visit_grid.between(x), visit_grid.previous(x)])
    common = span(visits, design, visits * x[:, None], dose_curve(x, visit_grid.subjects), history)
    residuals = robust_scores(scores, common)
    if not residuals.size:
        return Lasting(None, "the sites do not vary beyond their common response")
    shares = visit_grid.clusters.sum_subjects(pairs.shares(visit_grid.grid(residuals)))
    # In an order that owes nothing to the input's.
    shares = shares[np.argsort(np.sum(shares**2, axis=(1, 2)), kind="stable")]
    signs = visit_grid.clusters.signs(permutations, np.random.default_rng(seed))
    shuffled = np.linalg.eigvalsh(np.tensordot(signs, shares, 1))[:, -1]
    test = PermutationTest(np.linalg.eigvalsh(shares.sum(axis=0))[-1], shuffled)
    return Lasting(test.p_value, within_people=pairs.within_people)


def _obstacle(x: np.ndarray, adjusted: np.ndarray, visit_grid: VisitGrid) -> str:
    """Without change within people, their slopes cannot be told from their levels."""
    if visit_grid.rows == visit_grid.subjects:
        return "each person was seen once"
    change = visit_grid.within(x)
    changing = visit_grid.clusters.count_among(np.abs(change) > 1e-8)
    if not changing:
        return "the exposure never changes within a person"
    if changing < FEWEST_CLUSTERS:
        return "the exposure changes in too few people"
    own = residualise(change, span(np.round(visit_grid.within(adjusted), 12)))
    if own @ own < LEAST_CHANGE * np.sum(residualise(x, adjusted) ** 2):
        return "within a person the exposure hardly changes, or only in step with the visits"
    return ""


class _Pairs:
    """Weighted least squares over each subject's pairs of visits, as (n, T, T) arrays."""

    def __init__(self, x: np.ndarray, visit_grid: VisitGrid) -> None:
        # Products are noisier where the exposure is extreme.
        weight, grid = visit_grid.grid(1 / (1 + x**2)), visit_grid.grid(x)
        self.weights = weight[:, :, None] * weight[:, None, :] * (1 - np.eye(visit_grid.visits))
        self.totals = self.weights.sum(axis=0) + 1e-300
        self.basis: list[np.ndarray] = []  # orthonormal, beside a mean for each pair of visits
        usual = visit_grid.subject_means(x)[:, None, None]
        self._adjust_for(grid[:, :, None] + grid[:, None, :])
        whole = self._residual(grid[:, :, None] * grid[:, None, :])
        self._adjust_for(usual)
        self._adjust_for(usual**2)
        own = self._residual(whole)
        self.within_people = self._product(own, own) >= LEAST_WITHIN * self._product(whole, whole)
        if not self.within_people:
            self.basis, own = self.basis[:1], whole
        self.contrast = self.weights * own
        self.informative = np.abs(self.contrast).max(axis=(1, 2)) > 1e-8

    def shares(self, scores: np.ndarray) -> np.ndarray:
        """Each subject's Σ contrast · (s_t s_u' less its fit without S), (n, K, K)."""
        weighted = (self.weights[:, t, :, None] * scores for t in range(len(self.totals)))
        sums = [np.tensordot(part, scores[:, t], (0, 0)) for t, part in enumerate(weighted)]
        fitted = np.tensordot(self.contrast / self.totals, np.stack(sums), 2)
        for column in self.basis:
            slope = np.sum(scores.mT @ (self.weights * column) @ scores, axis=0)
            fitted += np.sum(self.contrast * column, axis=(1, 2), keepdims=True) * slope
        return scores.mT @ self.contrast @ scores - fitted

    def _adjust_for(self, values: np.ndarray) -> None:
        own = self._residual(values)
        self.basis.append(own / np.sqrt(self._product(own, own) + 1e-12))

    def _residual(self, values: np.ndarray) -> np.ndarray:
        values = values - np.sum(self.weights * values, axis=0) / self.totals
        for column in self.basis:
            values = values - column * self._product(column, values)
        return values

    def _product(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(np.sum(self.weights * first * second))
