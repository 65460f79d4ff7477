"""Both paths of every site, and the test that needs them both."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from idma.model.base.visit_grid import VisitGrid
from idma.model.mediator.adjusted.mixed_fit import NUDGE
from idma.model.mediator.fit import MediatorFit
from idma.model.outcome.gaussian import OutcomeFit, mediator_columns


def exposure_tests(mediators: MediatorFit, layout: VisitGrid) -> pd.DataFrame:
    """The mean of a_k'f with its standard error, and the Wald test of a_k = 0."""
    factors = mediators.factors
    loadings, on_scores = mediators.loadings.values, mediators.loadings.regression.loadings
    count, rank = factors.slopes.shape
    mean, seen = factors.values.mean(axis=0), layout.seen / layout.rows
    moves = [
        np.vstack([nudged.slopes - factors.slopes, nudged.values.mean(axis=0) - mean]) / NUDGE
        for nudged in mediators.nudged()
    ]
    errors = np.reshape(moves, (-1, count + 1, rank))
    shifts, mean_errors = errors[:, :count], errors[:, count]
    of_slopes = np.einsum("dka,dlb->kabl", shifts, shifts).reshape(count, rank * rank, count)
    through_scores = [np.sum(on_scores @ of_slopes[:, k] * on_scores, 1) for k in range(rank**2)]
    covariance = mediators.loadings.covariance + np.stack(through_scores, 1).reshape(-1, rank, rank)

    of_mean = np.einsum("nt,nu,ntaub->ab", seen, seen, factors.covariance)
    of_mean += mean_errors.T @ mean_errors
    together = (shifts @ mean).T @ mean_errors
    variance = covariance @ mean @ mean
    variance += np.sum((loadings @ of_mean + 2 * on_scores @ together) * loadings, axis=1)
    return pd.DataFrame(
        {
            "alpha": loadings @ mean,
            "alpha_se": np.sqrt(variance),
            "p_exposure": _wald(loadings, covariance, layout.subjects - 1),
        }
    )


def outcome_tests(outcome: OutcomeFit, shared: np.ndarray) -> pd.DataFrame:
    """For the selected sites, the mean of b_k'f and the Wald test of b_k = 0.

    The test also adjusts for `shared` variation times f. Where a true mediator was missed, any
    site that shares its background could otherwise stand in for it.
    """
    mean = outcome.factors.values.mean(axis=0)
    tested = outcome.also_adjusted_for(mediator_columns(shared, outcome.factors.values))
    freedom = min(outcome.whitening.known.any(axis=1).sum() - 1, tested.freedom)
    # Either variance alone can be too small: the robust one by chance, the other by bias.
    p_values = [
        _wald(tested.path.loadings, _by_site(covariance, tested), freedom)
        for covariance in (tested.robust_covariance(), tested.model_covariance())
    ]
    return pd.DataFrame(
        {
            "beta": outcome.path.loadings @ mean,
            "beta_se": np.sqrt(_by_site(outcome.robust_covariance(), outcome) @ mean @ mean),
            "p_outcome": np.maximum(*p_values),
        },
        index=outcome.selected,
    )


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values)[::-1]
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(scaled)
    return q_values


def _by_site(covariance: np.ndarray, outcome: OutcomeFit) -> np.ndarray:
    """The (s, r, r) diagonal blocks for the b_k."""
    shape, size = outcome.path.loadings.shape, outcome.path.loadings.size
    return np.einsum("kakb->kab", covariance[:size, :size].reshape(*shape, *shape))


def _wald(values: np.ndarray, covariance: np.ndarray, freedom: int) -> np.ndarray:
    """Hotelling's test that each row is zero."""
    rank = values.shape[1]
    ridge = (1e-10 * np.einsum("kaa->k", covariance) + 1e-300)[:, None, None] * np.eye(rank)
    square = np.sum(values * np.linalg.solve(covariance + ridge, values[:, :, None])[:, :, 0], 1)
    left = max(freedom - rank + 1, 1)
    return fdtrc(rank, left, np.maximum(square, 0) * left / (rank * freedom))
