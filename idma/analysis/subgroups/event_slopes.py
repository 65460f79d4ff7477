"""Slopes of a diagnosis, or of the time to it, on any columns."""

import numpy as np

from idma.data.panel import Panel
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.outcome.families.likelihood import Separation
from idma.model.outcome.terms import stacked
from idma.numerics.linear import orthonormalising


def event_slopes(
    kind: str, panel: Panel, terms: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those of `terms` given `others`, with their clustered covariance; NaN if events are few."""
    family, count = FAMILIES[kind](panel), terms.shape[1]
    unknown = np.full(count, np.nan), np.full((count, count), np.nan)
    blocks = {"direct": terms, "design": others}
    if family.most_coefficients < count:
        return unknown
    try:
        family, coefficients = family.settled(blocks, np.empty(0, int))
    except Separation:
        return unknown
    whitened = family(stacked(blocks))
    transform = orthonormalising(whitened, COLLINEAR)
    basis, residual = whitened @ transform, family.outcome - whitened @ coefficients
    scores = family.scores(stacked(blocks) @ transform, family.clustered(basis), residual)
    influence = scores @ transform[:count].T
    estimable = np.isclose(np.diag(transform[:count] @ basis.T @ whitened[:, :count]), 1)
    return np.where(estimable, coefficients[:count], np.nan), influence.T @ influence
