"""Which of the variation that sites share is background, for the outcome model to adjust for."""

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.first_path.responses import ranked_responders
from idma.model.first_path.scores import noise_edge
from idma.model.tuning import (
    BACKGROUND_RATIO,
    CONCENTRATION,
    LEADING_SHARE,
    RUN_CORRELATION,
    SPARSE_SITES,
    WIDESPREAD_SITES,
)
from idma.numerics.linear import residualise, span


def varying_directions(covariance: np.ndarray, error: np.ndarray) -> np.ndarray:
    """(K, J) combinations of the scores that are real, uncorrelated and of variance 1."""
    ratios, axes = eigh(covariance, error)
    return (axes / np.sqrt(ratios))[:, ratios > BACKGROUND_RATIO]


def without_responding_clusters(
    panel: Panel,
    known: np.ndarray,
    scores: np.ndarray,
    loadings: np.ndarray,
    responses: pd.DataFrame,
) -> np.ndarray:
    """(J, J') combinations of background `scores` (N, J) that leave out clusters of mediators.

    A direction goes if it would not stand out without the leading responders, and either few
    of them carry it, or its chief carrier varies closely with just a few others.

    `loadings` (p, J) are in units of the sites' noise, and `known` holds the design and x.
    """
    rows, sites = panel.sites.shape
    leading = np.sort(ranked_responders(responses, min(int(LEADING_SHARE * sites), SPARSE_SITES)))
    if not len(leading) or not scores.shape[1]:
        return np.eye(scores.shape[1])
    inside = loadings[leading]
    outside, axes = np.linalg.eigh(loadings.T @ loadings - inside.T @ inside)
    carried = (inside @ axes) ** 2
    concentrated = carried.mean(axis=0) > CONCENTRATION * outside / (sites - len(leading))
    doubtful = concentrated & (outside < noise_edge(rows, sites) / rows)
    if not doubtful.any():
        return np.eye(scores.shape[1])

    own = residualise(read_sites(panel.sites, leading), span(known, scores @ axes[:, ~doubtful]))
    own /= np.linalg.norm(own, axis=0) + 1e-300
    chiefs = carried.argmax(axis=0)
    shares = (own.T @ own[:, chiefs]) ** 2
    shares[chiefs, np.arange(len(chiefs))] = 0
    clustered = (shares.max(axis=0) > RUN_CORRELATION**2) & ~_is_widespread(shares)
    return axes[:, ~(doubtful & (clustered | ~_is_widespread(carried)))]


def _is_widespread(shares: np.ndarray) -> np.ndarray:
    """Whether each column's participation ratio, (Σ s)² / Σ s², counts many sites."""
    return shares.sum(axis=0) ** 2 > WIDESPREAD_SITES * np.sum(shares**2, axis=0)
