"""Which sites enter the paper's outcome model: screening, the group-SCAD path and extended BIC."""

from typing import NamedTuple

import numpy as np

from idma.data.panel import Panel
from idma.data.site_products import cross, read_sites
from idma.data.sites import strongest
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.responses import responds
from idma.model.first_path.site_regression import pooled
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.outcome.regression import OutcomeFit, refit
from idma.model.outcome.terms import Terms, stacked
from idma.model.published.solvers.group_scad import group_scad_path
from idma.model.published.solvers.subsets import Subset, SubsetSearch
from idma.numerics.linear import orthonormalising, residualise, span

CANDIDATES = 200  # sites in a search, whose cost grows with their square
ROUNDS = 5  # of screening; the selection usually settles in two or three
STRENGTHS = np.geomspace(0.8, 0.002, 15)  # of the least strength that selects nothing
SURPLUS = 15  # The path ends once its sets have this many sites more than the best so far.


class Search(NamedTuple):
    outcome: OutcomeFit
    converged: bool
    most: int  # sites that the data can bear


class Round(NamedTuple):
    selected: np.ndarray
    converged: bool
    most: int


def search_outcome(panel: Panel, terms: Terms, mediators: MediatorFit) -> Search:
    """Alternates between choosing sites and refitting the noise."""
    nothing = np.empty(0, int)
    family = refit(FAMILIES[terms.kind](panel), terms, nothing).family
    first = _round(
        panel, OutcomeFit(family, terms, nothing, np.empty((len(terms.visit), 0))), mediators
    )
    fit = refit(family, terms, first.selected)
    for _ in range(ROUNDS - 1 if len(fit.selected) else 0):
        before = fit.selected
        again = _round(panel, fit, mediators)
        fit = refit(fit.family, terms, again.selected)
        if np.array_equal(before, fit.selected):
            break
    else:  # The set still changed in the last round.
        return Search(fit, first.converged and not len(first.selected), first.most)
    return Search(fit, first.converged, first.most)


def _round(panel: Panel, fit: OutcomeFit, mediators: MediatorFit) -> Round:
    responding = responds(mediators.responses)
    screened = screen(panel, fit, mediators, responding)
    return best_set(panel, fit, np.union1d(fit.selected, screened), responding)


def best_set(
    panel: Panel, fit: OutcomeFit, candidates: np.ndarray, responding: np.ndarray
) -> Round:
    """The best set among the `candidates`, starting from the sites in `fit`.

    Only sites that respond to the exposure can be mediators. Where they are few among many, they
    do not pay for a search of the whole array.
    """
    search, usable = subset_search(panel, fit, candidates, responding)
    candidates, converged = candidates[usable], True
    best: Subset = ()
    if len(candidates):
        starts = [tuple(np.flatnonzero(np.isin(candidates, fit.selected)).tolist())]
        if not len(fit.selected):
            starts, converged = _scad_subsets(search)
        best = search.best(starts)
    return Round(candidates[list(best)], converged, search.largest)


def screen(
    panel: Panel, fit: OutcomeFit, mediators: MediatorFit, responding: np.ndarray
) -> np.ndarray:
    """The sites whose own variation, times f, best follows the residual."""
    if len(panel.mediators) <= CANDIDATES:
        return np.arange(len(panel.mediators))
    products = cross(panel.sites, probe(fit, mediators.scores), "outcome path")
    noise = pooled(mediators.loadings.regression.variances, VisitGrid.of(panel))
    strength, responders = np.vecdot(products, products) / noise, np.flatnonzero(responding)
    favoured = responders[strongest(strength[responders], CANDIDATES // 2)]
    return np.union1d(strongest(strength, CANDIDATES), favoured)


def probe(fit: OutcomeFit, scores: np.ndarray) -> np.ndarray:
    """Orthonormal columns, along which a site must vary to explain the fit's residual."""
    weighted = fit.family.transposed(fit.whitened_residual) * fit.terms.multipliers
    # What sites share says nothing about any one of them.
    return span(residualise(weighted, span(fit.terms.design, scores)))


def subset_search(
    panel: Panel, fit: OutcomeFit, candidates: np.ndarray, responding: np.ndarray
) -> tuple[SubsetSearch, np.ndarray]:
    """The regression left by the unpenalised columns, and the candidates with a part in it."""
    family, rank = fit.family, fit.terms.multipliers.shape[1]
    fixed = family(stacked(fit.terms.fixed()))
    fixed = fixed @ orthonormalising(fixed, COLLINEAR)
    values = read_sites(panel.sites, candidates)
    centred = values - fit.terms.intercept * values.mean(axis=0)
    columns = family(fit.terms.site_columns(centred))
    before = np.sum(columns.reshape(len(columns), -1, rank) ** 2, axis=(0, 2))
    groups = residualise(columns, fixed).reshape(len(columns), -1, rank).transpose(1, 0, 2)
    sizes, axes = np.linalg.eigh(groups.mT @ groups)
    usable = (sizes[:, -1] > 1e-8 * before) & (np.ptp(values, axis=0) > 0)
    sizes = np.maximum(sizes, 1e-8 * sizes[:, -1:])[usable]
    groups = groups[usable] @ (axes[usable] / np.sqrt(sizes)[:, None, :])
    columns = groups.transpose(1, 0, 2).reshape(len(columns), -1)
    outcome = residualise(family.outcome, fixed)
    # The family says how much noise the fit leaves, which need not be what its residual shows.
    total = outcome @ outcome + (
        fit.residual_square - fit.whitened_residual @ fit.whitened_residual
    )
    linear = (columns.T @ outcome / max(np.sqrt(total), 1e-300)).reshape(-1, rank)
    search = SubsetSearch(
        gram=columns.T @ columns,
        linear=linear,
        samples=len(fixed) - fixed.shape[1],
        searched=round(panel.site_counts.sum()),
        favoured=responding[candidates[usable]],
        family=round(panel.site_counts @ responding),
        most=family.most_coefficients // rank,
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
