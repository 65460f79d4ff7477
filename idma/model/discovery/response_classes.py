"""The first paths' part of the model: each site's response belongs to one of a few classes.

A site has a z-score for its average response, and may have one for a response that differs between
people. In class 0 both are noise. In the others, one has a mean with the density ∝ μ² N(μ; 0, s²),
for each s of RESPONSE_SCALES. That is Johnson and Rossell's (2010) moment prior: it leaves no room
for responses too small to tell from none, which would make a mediator of any site that acts.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from idma.model.tuning import RESPONSE_SCALES

_EM_STEPS = 200


def class_probabilities(responses: pd.DataFrame) -> np.ndarray:
    """(p, classes), with the classes' sizes fitted by EM, each from one site at the least."""
    p_values = responses[["p_exposure", "p_varying"]].dropna(axis=1).to_numpy()
    z = -ndtri(np.maximum(p_values, 1e-300) / 2)
    # The sizes need only rounded scores, of which a whole array has few. Complex ones sort quickly.
    cells, cell = np.unique(z.round(1) @ [1, 1j][: z.shape[1]], return_inverse=True)
    counts = np.bincount(cell, responses["stands_for"])
    factors = _log_bayes_factors(np.column_stack([cells.real, cells.imag])[:, : z.shape[1]])
    likelihoods, sizes = softmax(factors, axis=1), np.ones(factors.shape[1])
    for _ in range(_EM_STEPS):
        sizes = 1 + sizes * (counts / (likelihoods @ sizes) @ likelihoods)
    return softmax((_log_bayes_factors(z) + np.log(sizes)).astype(np.float32), axis=1)


def _log_bayes_factors(z: np.ndarray) -> np.ndarray:
    """Against class 0. A response that differs between people may have any average, or none."""
    variances = 1.0 + np.square(RESPONSE_SCALES)
    explained = z[:, :, None] ** 2 * (1 - 1 / variances)
    normal = (explained - np.log(variances)) / 2
    moment = normal + np.log((1 + explained) / variances)
    differing = [normal[:, 0] + moment[:, 1]] if z.shape[1] == 2 else []
    return np.hstack([np.zeros((len(z), 1)), moment[:, 0], *differing])
