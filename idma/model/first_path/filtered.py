"""The factors as they could be known at each visit, for an outcome that comes later.

Smoothed over later arrays, they would carry news of that outcome into its own regressors.
"""

import numpy as np

from idma.model.first_path.mixed import MixedModel, Posterior, ScoreData


def filtered(model: MixedModel, data: ScoreData) -> tuple[np.ndarray, np.ndarray]:
    """E(f_t | arrays up to t), (n, T, r), and the covariance of its errors, (n, T, r, T, r).

    For u < t, the errors at u and t covary as f_u and f_t do given the arrays up to t.
    """
    last = Posterior(model, data)
    factors, covariance = last.factors.copy(), last.covariance.copy()
    for visit in reversed(range(factors.shape[1] - 1)):
        data = data.without(visit + 1)
        known, past = Posterior(model, data), slice(visit + 1)
        factors[:, visit] = known.factors[:, visit]
        covariance[:, past, :, past] = known.covariance[:, past, :, past]
    return factors, covariance
