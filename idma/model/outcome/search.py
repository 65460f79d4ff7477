"""Which sites enter the outcome model: screening, the group-SCAD path and extended BIC."""

import numpy as np

from idma.model.base.site_products import cross, read_sites
from idma.model.base.site_regression import pooled
from idma.model.base.wald import q_values
from idma.model.mediator.fit import MediatorFit
from idma.model.outcome.gaussian import COLLINEAR, OutcomeFit
from idma.model.outcome.noise import Whitening
from idma.model.outcome.terms import Terms, stacked
from idma.model.thresholds import FDR_LEVEL
from idma.panel import Panel
from idma.solvers.group_scad import group_scad_path
from idma.solvers.linear import orthonormalising, residualise, span
from idma.solvers.subsets import Subset, SubsetSearch

CANDIDATES = 200
ROUNDS = 5
STRENGTHS = np.geomspace(0.8, 0.002, 15)  # of the least strength that selects nothing
SURPLUS = 15


def search_outcome(panel: Panel, terms: Terms, mediators: MediatorFit) -> tuple[OutcomeFit, bool]:
    """Alternates between choosing sites and refitting the noise. Also says if it converged.

    Only sites that respond to the exposure can be mediators. Where they are few among
    many, they do not pay for a search of the whole array.
    """
    responding = q_values(mediators.responses["p_exposure"]) < FDR_LEVEL

    def refit(whitening: Whitening, selected: np.ndarray) -> OutcomeFit:
        known = terms, selected, read_sites(panel.sites, selected)
        fit = OutcomeFit(whitening, *known)
        whitening = whitening.updated(panel.outcome - fit.fitted, fit.variance_from_factors())
        return OutcomeFit(whitening, *known)

    fit, converged = refit(Whitening(panel), np.empty(0, int)), True
    for round_ in range(ROUNDS):
        candidates = np.union1d(fit.selected, _screen(panel, fit, mediators, responding))
        search, usable = _subset_search(panel, fit, candidates, responding)
        candidates = candidates[usable]
        if not len(candidates):
            break
        starts = [tuple(np.flatnonzero(np.isin(candidates, fit.selected)).tolist())]
        if round_ == 0:
            starts, converged = _scad_subsets(search)
        selected = candidates[list(search.best(starts))]
        settled = np.array_equal(selected, fit.selected)
        fit = refit(fit.whitening, selected)
        if settled:
            break
    return fit, converged


def _screen(
    panel: Panel, fit: OutcomeFit, mediators: MediatorFit, responding: np.ndarray
) -> np.ndarray:
    """The sites whose own variation, times f, best follows the residual."""
    if len(panel.mediators) <= CANDIDATES:
        return np.arange(len(panel.mediators))
    weighted = fit.whitening.transposed(fit.whitened_residual) * fit.terms.multipliers
    # What sites share says nothing about any one of them.
    probe = span(residualise(weighted, span(fit.terms.design, mediators.scores)))
    noise = pooled(mediators.loadings.regression.variances, fit.whitening.layout)
    strength = np.sum(cross(panel.sites, probe, "outcome path") ** 2, axis=1) / noise
    ranked = np.argsort(-strength)
    return np.union1d(ranked[:CANDIDATES], ranked[responding[ranked]][: CANDIDATES // 2])


def _subset_search(
    panel: Panel, fit: OutcomeFit, candidates: np.ndarray, responding: np.ndarray
) -> tuple[SubsetSearch, np.ndarray]:
    """The regression left by the unpenalised columns, and which candidates have a part in it."""
    whitening, rank = fit.whitening, fit.terms.multipliers.shape[1]
    fixed = whitening(stacked(fit.terms.fixed()))
    fixed = fixed @ orthonormalising(fixed, COLLINEAR)
    values = read_sites(panel.sites, candidates)
    centred = values - fit.terms.intercept * values.mean(axis=0)
    columns = whitening(fit.terms.site_columns(centred))
    before = np.sum(columns.reshape(len(columns), -1, rank) ** 2, axis=(0, 2))
    groups = residualise(columns, fixed).reshape(len(columns), -1, rank).transpose(1, 0, 2)
    sizes, axes = np.linalg.eigh(groups.mT @ groups)
    usable = (sizes[:, -1] > 1e-8 * before) & (np.ptp(values, axis=0) > 0)
    sizes = np.maximum(sizes, 1e-8 * sizes[:, -1:])[usable]
    groups = groups[usable] @ (axes[usable] / np.sqrt(sizes)[:, None, :])
    columns = groups.transpose(1, 0, 2).reshape(len(columns), -1)
    outcome = residualise(whitening.outcome, fixed)
    linear = (columns.T @ outcome / max(np.linalg.norm(outcome), 1e-300)).reshape(-1, rank)
    search = SubsetSearch(
        gram=columns.T @ columns,
        linear=linear,
        samples=len(fixed) - fixed.shape[1],
        searched=len(panel.mediators),
        favoured=responding[candidates[usable]],
        family=int(responding.sum()),
    )
    return search, usable


def _scad_subsets(search: SubsetSearch) -> tuple[list[Subset], bool]:
    """The sets along the path, until they have clearly begun to fit noise."""
    largest = np.linalg.norm(search.linear, axis=1).max()
    subsets, converged = [], True
    for solution in group_scad_path(search.gram, search.linear, largest * STRENGTHS):
        subsets.append(tuple(np.flatnonzero(solution.values.any(axis=1)).tolist()))
        converged &= solution.converged
        best = min([(), *subsets], key=search.criterion)
        if len(subsets[-1]) > min(len(best) + SURPLUS, search.largest):
            break
    return subsets, converged
