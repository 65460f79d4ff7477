"""Effects and their standard errors by the delta method.

With g = (1, f), every effect is a quadratic form g'Qg: Q = a_k b_k' for a mediator, their sum
for the indirect effect, and (c_0, c) in the first row for the direct one. Three independent
things make it uncertain: f itself, the regressions that give a_k, b_k and c, and the parameters
of the mixed model, which move all of these at once.
"""

from typing import NamedTuple

import numpy as np

from idma.data.visit_grid import VisitGrid
from idma.model.effects.first_paths import FirstPaths
from idma.model.first_path.factors import Factors
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.mixed_fit import NUDGE
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import OutcomePath
from idma.numerics.clustered import Estimate, pooled_freedom
from idma.numerics.linear import residualise, span

TOTALS = ("direct", "indirect", "total")


class Inference(NamedTuple):
    """Effects have a column per selected site, and then one for each of TOTALS."""

    individual: Estimate  # (N, s + 3)
    population: Estimate  # (1 + T, s + 3): over all visits, then by visit


def infer(mediators: MediatorFit, first: FirstPaths, outcome: OutcomeFit) -> Inference:
    visit_grid, factors = outcome.family.visit_grid, mediators.factors
    loadings = mediators.loadings.values[outcome.selected]
    on_scores = mediators.loadings.regression.loadings[outcome.selected]
    paths = first.rows(loadings, factors)
    forms, squares = _forms(paths, outcome.path), _squares(factors, visit_grid, mediators.shrunken)
    value = squares @ forms.T

    moments = squares[:, :, None] * squares[:, None, :]
    outcome_errors, outcome_freedom = _outcome_errors(paths, outcome, squares[visit_grid.rows])
    from_outcome = _spread(moments, outcome_errors)
    shifted = [
        first.rows(loadings + axis.reshape(loadings.shape), factors)
        for axis in _axes(_loading_covariance(mediators, outcome))
    ]
    for axis in _axes(first.constant_covariance(outcome.values, loadings, factors)):
        shifted.append(paths + np.outer(axis, np.eye(1, paths.shape[1])))
    form_errors = outcome_errors + [_forms(other, outcome.path) - forms for other in shifted]
    variance = _spread(moments, form_errors)
    variance += _from_factors(forms, factors, visit_grid)
    for nudged in mediators.nudged():
        shift = nudged.slopes - factors.slopes
        moved = _forms(first.rows(loadings + on_scores @ shift, nudged), outcome.refitted(nudged))
        variance += ((_squares(nudged, visit_grid, True) @ moved.T - value) / NUDGE) ** 2
    rows = visit_grid.rows
    freedom = pooled_freedom(
        (from_outcome, outcome_freedom), (variance - from_outcome, visit_grid.clusters.freedom)
    )
    parts = value, variance, freedom
    return Inference(Estimate(*(p[:rows] for p in parts)), Estimate(*(p[rows:] for p in parts)))


def _forms(first_paths: np.ndarray, path: OutcomePath) -> np.ndarray:
    """The symmetric Q of each effect, flattened: (s + 3, (1 + r)²)."""
    sites = first_paths[:, :, None] * path.loadings[:, None, :]
    direct = np.zeros(sites.shape[1:])
    direct[0] = path.direct
    forms = np.concatenate([sites, [direct, sites.sum(axis=0), direct + sites.sum(axis=0)]])
    return (forms + forms.mT).reshape(len(forms), -1) / 2


def _squares(factors: Factors, visit_grid: VisitGrid, shrunken: bool) -> np.ndarray:
    """gg' for each row, flattened, and then its averages over all visits and by visit."""
    squares = _outer(factors.values)
    # Posterior means are shrunken, so their squares alone would understate the average.
    unseen = _padded(visit_grid.same_visit(factors.covariance)).reshape(squares.shape)
    return np.vstack([squares, visit_grid.averages @ (squares + shrunken * unseen)])


def _outcome_errors(
    first_paths: np.ndarray, outcome: OutcomeFit, mean_square: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """How Q moves along each independent direction of error in the b_k and c, in which it is
    linear, and the degrees of freedom of each average effect's variance from that error.
    """
    used = np.r_[outcome.positions["sites"], outcome.positions["direct"]]
    units = np.eye(len(outcome.coefficients))[used]
    derivatives = np.array([_forms(first_paths, outcome.path_at(unit)) for unit in units])
    errors = np.tensordot(_axes(outcome.robust_covariance[np.ix_(used, used)]), derivatives, 1)
    return list(errors), outcome.freedom_of((derivatives @ mean_square).T @ units)


def _loading_covariance(mediators: MediatorFit, outcome: OutcomeFit) -> np.ndarray:
    """Of the selected a_k together, (s·r, s·r): their errors correlate as the sites' noise does."""
    roots = np.linalg.cholesky(mediators.loadings.covariance[outcome.selected])
    residual = residualise(outcome.values, span(outcome.terms.design, mediators.scores))
    residual /= np.linalg.norm(residual, axis=0) + 1e-300
    joint = np.einsum("kl,kac,lbc->kalb", residual.T @ residual, roots, roots)
    return joint.reshape(roots.shape[0] * roots.shape[1], roots.shape[0] * roots.shape[1])


def _from_factors(forms: np.ndarray, factors: Factors, visit_grid: VisitGrid) -> np.ndarray:
    """The variance from the error of f, with the second-order terms that matter near f = 0."""
    size = 1 + factors.values.shape[1]
    forms = forms.reshape(-1, size, size)
    curvature, variance = forms[:, 1:, 1:], visit_grid.same_visit(factors.covariance)
    gradient = 2 * (forms[:, 1:, 0] + np.einsum("jab,nb->nja", curvature, factors.values))
    curved = curvature @ variance[:, None]
    own = np.einsum("nja,nja->nj", gradient @ variance, gradient)
    own += 2 * np.einsum("njab,njba->nj", curved, curved)
    # The plug-in effect misses the true one by tr(QV) on average.
    individual = own + np.einsum("njaa->nj", curved) ** 2

    pairs = visit_grid.seen[:, :, None] & visit_grid.seen[:, None, :]
    joint = factors.covariance * pairs[:, :, None, :, None]
    grid = (
        visit_grid.grid(gradient).transpose(0, 2, 1, 3).reshape(visit_grid.subjects, len(forms), -1)
    )
    overall = np.einsum("njs,njs->j", grid @ joint.reshape(len(grid), grid.shape[2], -1), grid)
    squared = np.einsum("ntbuc,nudta->bcda", joint, joint, optimize=True)
    overall += 2 * np.einsum("jab,jcd,bcda->j", curvature, curvature, squared)
    return np.vstack([individual, overall / visit_grid.rows**2, visit_grid.averages[1:] ** 2 @ own])


def _spread(moments: np.ndarray, form_errors: list[np.ndarray]) -> np.ndarray:
    """The variance of g'Qg from errors in Q, given gg' ⊗ gg' for each row."""
    errors = np.stack(form_errors, axis=1)
    return moments.reshape(len(moments), -1) @ (errors.mT @ errors).reshape(len(errors), -1).T


def _axes(covariance: np.ndarray) -> np.ndarray:
    """Rows whose outer products add up to the covariance, whatever the units of its entries."""
    scale = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 1e-300))
    sizes, axes = np.linalg.eigh(covariance / scale[..., :, None] / scale[..., None, :])
    return (axes * np.sqrt(np.maximum(sizes, 0))[..., None, :]).mT * scale[..., None, :]


def _outer(factors: np.ndarray) -> np.ndarray:
    augmented = np.insert(factors, 0, 1, axis=-1)
    return (augmented[..., :, None] * augmented[..., None, :]).reshape(*factors.shape[:-1], -1)


def _padded(matrices: np.ndarray) -> np.ndarray:
    """Matrices in f as matrices in (1, f)."""
    padded = np.zeros((len(matrices), 1 + matrices.shape[1], 1 + matrices.shape[2]))
    padded[:, 1:, 1:] = matrices
    return padded
