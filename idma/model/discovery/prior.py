"""The prior of the second paths, which rests on the class of each site's response.

A site has a z-score for its average response, and may have one for a response that differs between
people. In class 0 both are noise. In the others, one has a mean of either sign from one of the
SLABS that are clear of zero. A response too small to tell from none has no class, as it would make
a mediator of any site that acts.
"""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtri, softmax

from idma.model.discovery.sampler import Prior
from idma.model.tuning import SLABS

_EM_STEPS = 200


class SitePrior:
    """The first site to act is as likely to be among those that respond as to be elsewhere."""

    def __init__(self, responses: pd.DataFrame) -> None:
        classes = class_probabilities(responses)
        self.shares = classes / (1 + responses["stands_for"].to_numpy("float32") @ classes)
        self.expected = np.r_[1, np.full(classes.shape[1] - 1, 1 / (classes.shape[1] - 1))]
        self.odds = self.shares @ self.expected  # that a site is that first one
        self.signs = np.sign(responses["alpha"].to_numpy()) * (classes[:, 0] < 0.5)

    def of_columns(
        self, site: np.ndarray, term: np.ndarray, width: int, shared: int, markers: int
    ) -> Prior:
        """For these sites' terms, all `width` terms of each `shared` component, and the markers.

        Constant and varying terms are classes apart. Hidden causes can all stand for each other,
        so their classes count double. Each one would otherwise bring in one more, without end.
        """

        def apart(shares: np.ndarray, term: np.ndarray) -> np.ndarray:
            constant = (term == 0)[:, None]
            return np.hstack([shares * constant, shares * ~constant / max(width - 1, 1)])

        components = np.full((shared * width, 1), 1 / (2 * shared + 1))
        shares = block_diag(
            apart(self.shares[site].astype(float), term),
            apart(components, np.arange(shared * width) % width),
            np.full((markers, 1), 1 / (2 * markers + 1)),
        )
        alike = np.arange(len(shares)) < len(site)
        signed = np.pad((term == 0) & (self.signs[site] != 0), (0, len(shares) - len(site)))
        expected = np.r_[self.expected, self.expected, 1, 1, 2]
        return Prior(shares, expected, np.array(SLABS), alike, signed)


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
    return softmax(_log_bayes_factors(z.astype("f4")) + np.log(sizes, dtype="f4"), axis=1)


def _log_bayes_factors(z: np.ndarray) -> np.ndarray:
    """Against class 0. A response that differs between people may have any average, or none."""
    means, spreads = np.array([slab for slab in SLABS if slab[0]], z.dtype).T
    z, variances = z[:, :, None], 1 + spreads**2
    sides = np.log((1 + np.exp(-2 * means / variances * np.abs(z))) / 2)
    sized = sides + (z**2 - (np.abs(z) - means) ** 2 / variances - np.log(variances)) / 2
    wide = variances + means**2
    any_average = (z[:, 0] ** 2 * (1 - 1 / wide) - np.log(wide)) / 2
    differing = [any_average + sized[:, 1]] if z.shape[1] == 2 else []
    return np.hstack([0 * z[:, 0], sized[:, 0], *differing])
