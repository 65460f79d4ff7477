"""Which of the variation that sites share is background, for the outcome model to adjust for."""

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.first_path.responses import ranked_responders
from idma.model.first_path.scores import noise_edge
from idma.model.tuning import BACKGROUND_RATIO, CANDIDATES, FEW_SITES, RIVAL_CORRELATION
from idma.numerics.linear import residualise, span


def varying_directions(covariance: np.ndarray, error: np.ndarray) -> np.ndarray:
    """(K, J) combinations of the scores that are real, uncorrelated and of variance 1."""
    ratios, axes = eigh(covariance, error)
    return (axes / np.sqrt(ratios))[:, ratios > BACKGROUND_RATIO]


def without_responding_runs(
    panel: Panel,
    known: np.ndarray,
    scores: np.ndarray,
    loadings: np.ndarray,
    responses: pd.DataFrame,
) -> np.ndarray:
    """(J, J') combinations of background `scores` (N, J) that leave out runs of mediators.

    A direction goes if it would not stand out without the leading responders, and its chief
    carrier varies closely with just a few of them.

    `loadings` (p, J) are in units of the sites' noise, and `known` holds the design and x.
    """
    rows, sites = panel.sites.shape
    leading = np.sort(ranked_responders(responses, min(CANDIDATES, sites - FEW_SITES)))
    inside = loadings[leading]
    outside, axes = np.linalg.eigh(loadings.T @ loadings - inside.T @ inside)
    doubtful = outside * sites / (sites - len(leading)) < noise_edge(rows, sites) / rows
    if not len(leading) or not doubtful.any():
        return np.eye(scores.shape[1])

    own = residualise(read_sites(panel.sites, leading), span(known, scores @ axes[:, ~doubtful]))
    own /= np.linalg.norm(own, axis=0) + 1e-300
    chiefs = np.abs(inside @ axes).argmax(axis=0)
    shares = (own.T @ own[:, chiefs]) ** 2
    shares[chiefs, np.arange(len(chiefs))] = 0
    few = shares.sum(axis=0) ** 2 < FEW_SITES * np.sum(shares**2, axis=0)  # by participation ratio
    return axes[:, ~(doubtful & few & (shares.max(axis=0) > RIVAL_CORRELATION**2))]
