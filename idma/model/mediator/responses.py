"""Each site's average response to the exposure, and the test that it has one."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from idma.model.base.visit_grid import VisitGrid
from idma.model.base.wald import wald_p
from idma.model.mediator.adjusted.mixed_fit import NUDGE
from idma.model.mediator.factors import Factors
from idma.model.mediator.loadings import Loadings


def responses(
    loadings: Loadings, factors: Factors, nudged: Iterable[Factors], layout: VisitGrid
) -> pd.DataFrame:
    """α_k = a_k'f̄ with its standard error, and the Wald test of a_k = 0.

    With λ_k the site's loadings on the scores, a_k = W'λ_k + its own slope, so

        Cov a_k = C_k + Σ_d (ΔW_d'λ_k)(ΔW_d'λ_k)'
        Var α_k = f̄'(Cov a_k) f̄ + a_k'(Cov f̄) a_k + 2 Σ_d (f̄'ΔW_d'λ_k)(a_k'Δf̄_d)

    where C_k comes from the site's own noise, and d runs over the mixed model's errors.
    """
    values, on_scores = loadings.values, loadings.regression.loadings  # (p, r), (p, K)
    count, rank = factors.slopes.shape
    mean, share = factors.values.mean(axis=0), layout.seen / layout.rows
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
    return pd.DataFrame(
        {
            "alpha": values @ mean,
            "alpha_se": np.sqrt(variance),
            "p_exposure": wald_p(values, covariance, layout.subjects - 1),
        }
    )
