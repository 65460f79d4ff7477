"""The second path of each selected site, and its test."""

import numpy as np
import pandas as pd

from idma.model.base.wald import wald_p
from idma.model.outcome.gaussian import OutcomeFit


def outcome_tests(outcome: OutcomeFit, shared: np.ndarray) -> pd.DataFrame:
    """For the selected sites, the mean second path and the Wald test of b_k = 0.

    The test also adjusts for `shared` variation times f. Where a true mediator was missed, any
    site that shares its background could otherwise stand in for it.
    """
    terms = outcome.terms
    mean = terms.multipliers.mean(axis=0)
    tested = outcome.with_terms(terms.plus(shared=terms.site_columns(shared)))
    freedom = min(outcome.whitening.known.any(axis=1).sum() - 1, tested.freedom)
    # Either variance alone can be too small: the robust one by chance, the other by bias.
    p_values = [
        wald_p(_paths(tested), _by_site(covariance, tested), freedom)
        for covariance in (tested.robust_covariance, tested.model_covariance)
    ]
    return pd.DataFrame(
        {
            "beta": _paths(outcome) @ mean,
            "beta_se": np.sqrt(_by_site(outcome.robust_covariance, outcome) @ mean @ mean),
            "p_outcome": np.maximum(*p_values),
        },
        index=outcome.selected,
    )


def _paths(outcome: OutcomeFit) -> np.ndarray:
    return outcome.path.coefficients["sites"].reshape(-1, outcome.terms.multipliers.shape[1])


def _by_site(covariance: np.ndarray, outcome: OutcomeFit) -> np.ndarray:
    """The (s, w, w) diagonal blocks for the b_k."""
    shape, sites = _paths(outcome).shape, outcome.positions["sites"]
    return np.einsum("kakb->kab", covariance[sites, sites].reshape(*shape, *shape))
