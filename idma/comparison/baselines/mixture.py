"""HIMA2 (Perera et al. 2022): the de-biased lasso, and a joint test under a mixture null."""

import numpy as np
from scipy.special import ndtr, smirnov

from idma.comparison.baselines.linear import LinearFit, exposure_path, standard_design
from idma.comparison.baselines.solvers.debiased import (
    debiased_lasso,
    initial_lambda,
    nodewise_lambda,
    random_folds,
)
from idma.comparison.baselines.visit import Visit

LEVEL = 0.05


def fit_hima2(
    visit: Visit, mediators: np.ndarray, seed: int, lambdas: tuple[float, float] | None = None
) -> LinearFit:
    """Tests every screened mediator. `lambdas` are the nodewise and the initial one.

    The outcome model is the initial lasso: de-biased coefficients are for testing, and would
    predict far worse.
    """
    design, count = standard_design(visit, mediators), mediators.shape[1]
    outcome = visit.outcome - visit.outcome.mean()
    if lambdas is None:
        rng = np.random.default_rng(seed)
        lambdas = (
            nodewise_lambda(design, random_folds(len(design), rng)),
            initial_lambda(design, outcome, random_folds(len(design), rng)),
        )
    fit = debiased_lasso(design, outcome, *lambdas)
    alpha, alpha_t, _ = exposure_path(visit, mediators)
    beta = fit.estimate[:count]
    p_alpha, p_beta = 2 * ndtr(-np.abs([alpha_t, beta / fit.se[:count]]))
    found = false_discovery_rates(p_alpha, p_beta) <= LEVEL
    p_value = np.maximum(p_alpha, p_beta)
    return LinearFit(visit, mediators, alpha, beta, p_value, found, fit.initial, fit.converged)


def false_discovery_rates(p_alpha: np.ndarray, p_beta: np.ndarray) -> np.ndarray:
    """At t = max(p_alpha, p_beta): (one t + both t^2) / share at or below t, made monotone."""
    if not len(p_alpha):
        return np.empty(0)
    both, one = null_weights(p_alpha, p_beta)
    joint = np.maximum(p_alpha, p_beta)
    ordered = np.sort(joint)
    share = np.searchsorted(ordered, ordered, side="right") / len(joint)
    rates = (one * ordered + both * ordered**2) / share
    return np.minimum.accumulate(rates[::-1])[::-1][np.searchsorted(ordered, joint)]


def null_weights(p_alpha: np.ndarray, p_beta: np.ndarray) -> tuple[float, float]:
    """The shares of mediators for which both paths are null, and just one (Dai et al. 2022).

    This follows `null_estimation` in HIMA 2.3. Older releases differ where one path looks null.
    """
    both = min(1.0, 4 * np.mean((p_alpha >= 0.5) & (p_beta >= 0.5)))
    alpha_null, beta_null = _null_share(p_alpha), _null_share(p_beta)
    if both == 1 or alpha_null == beta_null == 1:
        return 1.0, 0.0
    one = max(0.0, alpha_null - both) + max(0.0, beta_null - both)
    if both + one > 1:
        one = 2 - alpha_null - beta_null
        both = 1 - one
    return both, one


def _null_share(p_values: np.ndarray) -> float:
    """1 unless a one-sided Kolmogorov-Smirnov test finds too many small p-values."""
    n = len(p_values)
    excess = (np.arange(1, n + 1) / n - np.sort(p_values)).max()
    uniform = smirnov(n, excess) if n < 100 else np.exp(-2 * n * excess**2)  # as R's ks.test
    return 1.0 if uniform > 0.05 else min(1.0, 2 * float(np.mean(p_values >= 0.5)))
