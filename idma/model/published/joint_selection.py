"""For `published`: both paths chosen again under the joint penalty, then refitted without it."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.first_path.fit import MediatorFit, ProjectionRule
from idma.model.first_path.responses import responds
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked
from idma.model.published.search import screen, subset_search
from idma.model.published.solvers.joint_penalty import Strengths, joint_penalty
from idma.model.tuning import FDR_LEVEL
from idma.numerics.linear import residualise, span


def select_jointly(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit
) -> tuple[MediatorFit, OutcomeFit]:
    """The usual fit supplies the noise, and the number of sites that respond."""
    responding = responds(mediators.responses)
    candidates = np.union1d(outcome.selected, screen(panel, outcome, mediators, responding))
    search, usable = subset_search(panel, outcome, candidates, responding)
    candidates, loadings = candidates[usable], mediators.loadings
    if not len(candidates):
        return mediators, outcome
    # Both paths in standard errors. The search's response has unit length.
    first = np.linalg.solve(np.linalg.cholesky(loadings.covariance), loadings.values[:, :, None])
    whitened = outcome.family.outcome
    fixed = span(outcome.family(stacked(outcome.terms.fixed())))
    noise = np.linalg.norm(outcome.whitened_residual) / np.linalg.norm(residualise(whitened, fixed))
    linear = search.linear / max(noise, 1e-6) * np.sqrt(outcome.freedom)
    strengths = _strengths(search.searched, loadings.values.shape[1], search.family)
    paths = joint_penalty(first[:, :, 0], search.gram, linear, candidates, strengths)

    sizes = np.linalg.norm(paths.second, axis=1)
    kept = np.argsort(-sizes)[: min(np.count_nonzero(sizes), search.largest)]
    selected = np.sort(candidates[kept])
    outcome = OutcomeFit(outcome.family, outcome.terms, selected, read_sites(panel.sites, selected))
    sparse = _with_first_paths_of(np.linalg.norm(paths.first, axis=1) > 0, mediators, selected)
    return replace(sparse, converged=mediators.converged and paths.converged), outcome


def _strengths(sites: int, rank: int, responding: int) -> Strengths:
    """Thresholds at which some second path enters by chance in one study of twenty.

    That is among all sites where the first path is zero, and among the responding ones where it
    is strong. Beside a strong second path, the first needs only its own test at 5%.
    """
    levels = FDR_LEVEL / np.array([1, max(responding, 1), sites])
    first, second, alone = np.sqrt(chdtri(rank, levels))
    return Strengths(first, second, joint=alone - second)


def _with_first_paths_of(kept: np.ndarray, fit: MediatorFit, selected: np.ndarray) -> MediatorFit:
    """Zero for the other sites. Their standard errors stay, but they cannot be mediators."""
    assert isinstance(fit.rule, ProjectionRule)
    tests = fit.responses.assign(alpha=fit.responses["alpha"].where(kept, 0))
    tests.loc[selected[~kept[selected]], "p_exposure"] = 1.0
    return replace(
        fit,
        loadings=replace(fit.loadings, values=np.where(kept[:, None], fit.loadings.values, 0)),
        responses=tests,
        rule=replace(fit.rule, dense_loadings=fit.loadings.values),
    )
