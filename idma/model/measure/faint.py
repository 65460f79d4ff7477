"""The effect through the sites whose response is too faint to see: Σ α_j β_j over all of them.

Each site is taken alone, beside the exposure, the selected sites and the background. With m_j what
those leave of it, σ_j² its variance and r what they leave of the outcome,

    Σ α_j β_j = s'r / ν,    s = Σ α_j m_j / σ_j².

That is the outcome's slope on the one score s, times the variance of s. Nothing is selected, so
nothing is missed, and the error grows with the root of the number of sites.

That regression takes the α_j as given. Their error shows in the slope on x of Σ β_j m_j. Both
hold the product of the two paths' noise, so what that is for independent sites is taken off once.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from idma.data.sites import by_sample, map_blocks
from idma.model.measure.quantity import Quantity
from idma.model.measure.regression import Rows, least_squares
from idma.model.measure.sample import Sample
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE
from idma.numerics.linear import residualise, span

_AT_ONCE = 128  # sites. With their temporaries in the cache, the pass is three times as quick.


@dataclass(frozen=True)
class FaintSites:
    whitening: sparse.csr_array  # (N, N)
    score: np.ndarray  # (N,) s, whitened
    from_first_paths: np.ndarray  # (G,) each cluster's share of their error

    def effect(self, sample: Sample, columns: np.ndarray) -> Quantity:
        """`columns` are the others of the outcome's regression, the exposure among them."""
        columns, design = self.whitening @ columns, self.whitening @ sample.design.test
        basis, used = span(columns, design), sample.rows.used
        variance = np.sum(residualise(self.score, basis) ** 2) / (used.sum() - basis.shape[1])
        columns = np.column_stack([self.score, columns])
        if sample.kind == "continuous":
            outcome = self.whitening @ np.nan_to_num(sample.panel.outcome)
            fit = least_squares(outcome, columns, design, Rows(1.0 * used, sample.rows.clusters))
        else:  # Events are only weighted.
            fit = sample.outcome_on(columns / np.sqrt(sample.rows.weights + ~used)[:, None])
        effect = fit.coefficients[:1] * variance
        return replace(effect, influence=effect.influence + self.from_first_paths[:, None])


def scan(
    sample: Sample, given: np.ndarray, faint: np.ndarray, weights: np.ndarray, ratio: float
) -> tuple[FaintSites, np.ndarray]:
    """One pass: the score of the sites that `faint` marks, and all sites times `weights`, (N,).

    A person's noise enters both α_j and their own m_j. Over a whole array that would swamp s, so
    each person's score takes its α_j from the others, and likewise its β_j.
    """
    panel, whitening = sample.panel, _whitening(sample, ratio)
    basis, contrasts = _contrasts(sample, given, whitening)
    freedom, rows = sample.rows.used.sum() - basis.shape[1], np.arange(len(basis))
    by_person = [sparse.csr_array((each, (panel.subject, rows))) for each in contrasts]

    @cache
    def as_type(dtype: np.dtype) -> list:
        return [each.astype(dtype) for each in (basis, whitening, contrasts, *by_person)]

    def part(columns: slice, block: np.ndarray) -> tuple[np.ndarray, int]:
        axes, whiten, both, *shares = as_type(block.dtype)
        sums, count = np.zeros((5, len(block))), 0
        sums[4] = block @ weights[columns].astype(block.dtype)
        for start in range(0, block.shape[1], _AT_ONCE):
            piece = slice(start, start + _AT_ONCE)
            sites = whiten @ by_sample(block[:, piece])
            paths, coefficients = both @ sites, axes.T @ sites
            sites -= axes @ coefficients
            squares = np.einsum("ij,ij->j", sites, sites)
            used = faint[columns][piece] & (squares > 1e-10 * np.sum(coefficients**2, axis=0))
            precision = np.divide(float(freedom), squares, 0 * squares, where=used)
            sums[:2] += paths * precision @ sites.T
            sums[2:4] += [np.vecdot(sites, (s @ sites * precision)[panel.subject]) for s in shares]
            count += used.sum()
        return sums, count

    sums, count = np.zeros((5, len(basis))), 0
    for own, used in map_blocks(part, panel.sites, "all sites"):
        sums, count = sums + own, count + used
    kept = np.maximum(1 - np.sum(basis**2, axis=1), LEAST_RESIDUAL_SHARE)
    score, predictor = residualise((sums[:2] - sums[2:4] / kept).T, basis).T
    influence = sample.rows.clusters.sum_rows(contrasts[0] * predictor)
    twice = count * np.prod(np.sum(contrasts**2, axis=1))
    influence *= np.sqrt(max(1 - twice / (influence @ influence + 1e-300), 0))
    return FaintSites(whitening, score, influence), sums[4]


def _contrasts(
    sample: Sample, given: np.ndarray, whitening: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    """The basis of what a site is taken beside, and the (2, N) weights that give α_j and β_j σ_j².

    For events that β_j is one step from zero: its score over its information.
    """
    known = span(whitening @ np.hstack([sample.design.first_path, given]))
    exposure = residualise(whitening @ sample.panel.exposure, known)
    basis = np.column_stack([exposure / np.linalg.norm(exposure), known])
    outcome = sample.outcome_on(np.column_stack([sample.panel.exposure, given])).residuals
    outcome = residualise(whitening @ outcome, basis)
    information = outcome @ outcome
    if sample.kind == "continuous":
        information = sample.rows.used.sum() - basis.shape[1]
    return basis, np.array([exposure / (exposure @ exposure), outcome / information])


def _whitening(sample: Sample, ratio: float) -> sparse.csr_array:
    """Weighs people's means by 1 / `ratio`, which narrows the interval by a quarter or so.

    Events take their visits as independent, and so must weights that change between visits.
    """
    subject, weights, used = sample.panel.subject, sample.rows.weights, sample.rows.used
    members = sparse.csr_array((1.0 * used, (subject, np.arange(len(subject)))))
    means = members.T @ sparse.diags_array(1 / np.maximum(members.sum(axis=1), 1)) @ members
    if sample.kind != "continuous" or not np.allclose(means @ weights, weights):
        ratio = 1
    scaling = sparse.eye_array(len(subject)) + (ratio**-0.5 - 1) * means
    return sparse.csr_array(sparse.diags_array(np.sqrt(weights)) @ scaling)
