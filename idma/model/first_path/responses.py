"""Each site's average response to the exposure, and the test that it has one."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.sites import Sites, by_sample, per_site, strongest
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.factors import Factors
from idma.model.first_path.loadings import Loadings
from idma.model.first_path.mixed_fit import NUDGE
from idma.model.tuning import FDR_LEVEL
from idma.numerics.slopes import Slopes
from idma.numerics.wald import hotelling_p, q_values, wald_square

# Of the level, for a response that follows the factors. Where that is all there is, it is strong.
FACTOR_SHARE = 0.1


def responses(
    loadings: Loadings, factors: Factors, nudged: Iterable[Factors], panel: Panel
) -> pd.DataFrame:
    """α_k = a_k'f̄ with its standard error, and the Wald test of a_k = 0.

    With λ_k the site's loadings on the scores, a_k = W'λ_k + its own slope, so

        Cov a_k = C_k + Σ_d (ΔW_d'λ_k)(ΔW_d'λ_k)'
        Var α_k = f̄'(Cov a_k) f̄ + a_k'(Cov f̄) a_k + 2 Σ_d (f̄'ΔW_d'λ_k)(a_k'Δf̄_d)

    where C_k comes from the site's own noise, and d runs over the mixed model's errors.
    """
    values, on_scores = loadings.values, loadings.regression.loadings  # (p, r), (p, K)
    visit_grid, (count, rank) = VisitGrid.of(panel), factors.slopes.shape
    mean, share = factors.values.mean(axis=0), visit_grid.seen / visit_grid.rows
    moves = [
        np.vstack([other.slopes - factors.slopes, other.values.mean(axis=0) - mean]) / NUDGE
        for other in nudged
    ]
    errors = np.reshape(moves, (-1, count + 1, rank))
    slope_errors, mean_errors = errors[:, :count], errors[:, count]  # ΔW (d, K, r), Δf̄ (d, r)
    of_slopes = np.einsum("dka,dlb->kabl", slope_errors, slope_errors).reshape(count, -1, count)
    through_scores = [np.sum(on_scores @ of_slopes[:, k] * on_scores, 1) for k in range(rank**2)]
    covariance = loadings.covariance + np.stack(through_scores, 1).reshape(-1, rank, rank)

    of_mean = np.einsum("nt,nu,ntaub->ab", share, share, factors.covariance)
    of_mean += mean_errors.T @ mean_errors
    together = (slope_errors @ mean).T @ mean_errors
    variance = covariance @ mean @ mean
    variance += np.sum((values @ of_mean + 2 * on_scores @ together) * values, axis=1)
    strength = wald_square(values, covariance)
    table = pd.DataFrame(
        {"alpha": values @ mean, "alpha_se": np.sqrt(variance), "strength": strength}
    )
    table = table.assign(stands_for=panel.site_counts, p_exposure=0.0)
    return at_least(table, hotelling_p(strength, rank, visit_grid.clusters.freedom))


def at_least(table: pd.DataFrame, p_values: np.ndarray | float) -> pd.DataFrame:
    """The responses with p-values that are no smaller than these, and their q-values."""
    p_values = np.maximum(table["p_exposure"], p_values)
    return table.assign(p_exposure=p_values, q_exposure=q_values(p_values, table["stands_for"]))


def with_mean_slopes(
    table: pd.DataFrame, sites: Sites, line: Slopes, *, varying: bool
) -> pd.DataFrame:
    """The responses, tested by each site's plain slope on x, which needs no model of the factors.

    Its variance is the larger of the model's and the clustered one. The model takes all arrays to
    be equally noisy, so one outlying array at a high dose would give tiny p-values. Where effects
    are `varying`, they may average zero, and the model's test gets a part of the level.
    """

    def estimate(_: slice, block: np.ndarray) -> np.ndarray:
        return np.vstack(line.estimate(by_sample(block))[:2]).T

    slope, variance = per_site(estimate, sites, "first paths").T.astype(float)
    variance = np.maximum(variance, table["alpha_se"] ** 2)
    strength = slope**2 / variance
    p_values = hotelling_p(strength, 1, line.freedom_among(sites)[0])
    if varying:
        p_values = np.minimum(p_values / (1 - FACTOR_SHARE), table["p_exposure"] / FACTOR_SHARE)
    table = table.assign(model_strength=table["strength"]).assign(
        slope=slope, slope_se=np.sqrt(variance), strength=strength, p_exposure=0.0
    )
    return at_least(table, np.minimum(p_values, 1))


def responds(table: pd.DataFrame) -> np.ndarray:
    """Whether each site responds to the exposure."""
    return (table["q_exposure"] < FDR_LEVEL).to_numpy()


def ranked_responders(table: pd.DataFrame, most: int) -> np.ndarray:
    """Positions of the `most` strongest sites that respond to the exposure, from the top."""
    responding = np.flatnonzero(responds(table))
    return responding[strongest(table["strength"].to_numpy()[responding], most)]
