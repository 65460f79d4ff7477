"""Effects and their standard errors by the delta method.

With g = (1, f), every effect is a quadratic form g'Qg: Q = a_k b_k' for a mediator, their sum
for the indirect effect, and (c_0, c) in the first row for the direct one. Three independent
things make it uncertain: f itself, the regressions that give a_k, b_k and c, and the parameters
of the mixed model, which move all of these at once.
"""

from typing import NamedTuple

import numpy as np

from idma.model.design import residualise, span
from idma.model.exposure_path import MediatorFit
from idma.model.factors import Factors
from idma.model.layout import Layout
from idma.model.mixed_fit import NUDGE
from idma.model.outcome import OutcomeFit, OutcomePath

TOTALS = ("direct", "indirect", "total")


class Estimate(NamedTuple):
    value: np.ndarray
    variance: np.ndarray


class Inference(NamedTuple):
    """Effects have a column per selected site, and then one for each of TOTALS."""

    individual: Estimate  # (N, s + 3)
    population: Estimate  # (1 + T, s + 3): over all visits, then by visit
    slope_errors: np.ndarray  # (directions, K, r): one standard error of W along each
    mean_errors: np.ndarray  # (directions, r): and of the mean factor


def infer(mediators: MediatorFit, outcome: OutcomeFit) -> Inference:
    layout, factors = outcome.whitening.layout, mediators.factors
    loadings = mediators.loadings.values[outcome.selected]
    on_scores = mediators.loadings.regression.loadings[outcome.selected]
    averaging = np.column_stack([np.ones(layout.rows), np.eye(layout.visits)[layout.visit]])
    averaging /= averaging.sum(axis=0)

    def moments(factors: Factors) -> np.ndarray:
        """gg' for each row, and then its averages, flattened."""
        augmented = _augmented(factors.values)
        outer = augmented[:, :, None] * augmented[:, None, :]
        # Posterior means are shrunken, so their squares alone would understate the average.
        full = outer + mediators.shrunken * _padded(layout.same_visit(factors.covariance))
        return np.vstack(
            [outer.reshape(layout.rows, -1), averaging.T @ full.reshape(layout.rows, -1)]
        )

    forms, squares = _forms(loadings, outcome.path), moments(factors)
    value = squares @ forms.reshape(len(forms), -1).T
    variance = _from_regressions(squares, mediators, outcome)
    variance += _from_factors(forms, factors, averaging, layout)
    slope_errors, mean_errors = [], []
    for nudged in mediators.nudged:
        shift = nudged.slopes - factors.slopes
        moved = _forms(loadings + on_scores @ shift, outcome.refitted(nudged))
        variance += ((moments(nudged) @ moved.reshape(len(forms), -1).T - value) / NUDGE) ** 2
        slope_errors.append(shift / NUDGE)
        mean_errors.append((nudged.values - factors.values).mean(axis=0) / NUDGE)
    rows = layout.rows
    return Inference(
        Estimate(value[:rows], variance[:rows]),
        Estimate(value[rows:], variance[rows:]),
        np.reshape(slope_errors, (-1, *factors.slopes.shape)),
        np.reshape(mean_errors, (-1, factors.slopes.shape[1])),
    )


def _forms(exposure_loadings: np.ndarray, path: OutcomePath) -> np.ndarray:
    """Q for each effect, (s + 3, 1 + r, 1 + r), symmetric."""
    sites = _padded(exposure_loadings[:, :, None] * path.loadings[:, None, :])
    direct = np.zeros(sites.shape[1:])
    direct[0] = path.direct
    forms = np.concatenate([sites, [direct, sites.sum(axis=0), direct + sites.sum(axis=0)]])
    return (forms + forms.mT) / 2


def _from_regressions(
    squares: np.ndarray, mediators: MediatorFit, outcome: OutcomeFit
) -> np.ndarray:
    """The variance from the errors of a_k, and of b_k and c, at fixed factors."""
    count, rank = outcome.path.loadings.shape
    squares = squares.reshape(-1, 1 + rank, 1 + rank)
    by_a = outcome.path.loadings @ squares[:, 1:, 1:]  # (rows, s, r)
    by_b = mediators.loadings.values[outcome.selected] @ squares[:, 1:, 1:]
    of_a, of_outcome = _loading_covariance(mediators, outcome), outcome.robust_covariance()
    size = count * rank
    of_b = of_outcome[:size, :size]

    sites = sum(
        np.einsum("nka,kakb,nkb->nk", by, covariance.reshape(count, rank, count, rank), by)
        for by, covariance in ((by_a, of_a), (by_b, of_b))
    )
    by_b, by_c = by_b.reshape(len(squares), -1), squares[:, 0]
    from_a = _quadratic(by_a.reshape(len(squares), -1), of_a)
    direct = _quadratic(by_c, of_outcome[size:, size:])
    total = from_a + _quadratic(np.hstack([by_b, by_c]), of_outcome)
    return np.column_stack([sites, direct, from_a + _quadratic(by_b, of_b), total])


def _loading_covariance(mediators: MediatorFit, outcome: OutcomeFit) -> np.ndarray:
    """Of the selected a_k together, (s·r, s·r): their errors correlate as the sites' noise does."""
    roots = np.linalg.cholesky(mediators.loadings.covariance[outcome.selected])
    residual = residualise(outcome.values + outcome.centre, span(outcome.design, mediators.scores))
    residual /= np.linalg.norm(residual, axis=0) + 1e-300
    count, rank = outcome.path.loadings.shape
    joint = np.einsum("kl,kac,lbc->kalb", residual.T @ residual, roots, roots)
    return joint.reshape(count * rank, count * rank)


def _from_factors(
    forms: np.ndarray, factors: Factors, averaging: np.ndarray, layout: Layout
) -> np.ndarray:
    """The variance from the error of f, with the second-order terms that matter near f = 0."""
    variance = layout.same_visit(factors.covariance)
    gradient = 2 * np.einsum("jab,nb->nja", forms[:, 1:], _augmented(factors.values))
    curvature = forms[:, 1:, 1:]
    curved = np.einsum("jab,nbc->njac", curvature, variance)
    own = np.einsum("nja,nab,njb->nj", gradient, variance, gradient)
    own += 2 * np.einsum("njab,njba->nj", curved, curved)
    # The plug-in effect misses the true one by tr(QV) on average.
    individual = own + np.einsum("njaa->nj", curved) ** 2

    by_visit = averaging[:, 1:].T ** 2 @ own
    grid = layout.grid(gradient).transpose(0, 2, 1, 3).reshape(layout.subjects, len(forms), -1)
    joint = (
        factors.covariance
        * (layout.seen[:, :, None] & layout.seen[:, None, :])[:, :, None, :, None]
    )
    overall = np.einsum(
        "njs,njs->j", grid @ joint.reshape(layout.subjects, grid.shape[2], -1), grid
    )
    squared = np.einsum("ntbuc,nudta->bcda", joint, joint, optimize=True)
    overall += 2 * np.einsum("jab,jcd,bcda->j", curvature, curvature, squared)
    return np.vstack([individual, overall / layout.rows**2, by_visit])


def _quadratic(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.einsum("ni,ni->n", vectors @ matrix, vectors)


def _augmented(factors: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(factors)), factors])


def _padded(matrices: np.ndarray) -> np.ndarray:
    """Matrices in f as matrices in (1, f)."""
    padded = np.zeros((len(matrices), 1 + matrices.shape[1], 1 + matrices.shape[2]))
    padded[:, 1:, 1:] = matrices
    return padded
