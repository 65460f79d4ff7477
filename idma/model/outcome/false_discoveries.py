"""The q-values of `adjusted`: where the false discovery rate is spent, and on what conditions.

A false mediator lacks one path. Sites that respond are many, and may lack the second path. Sites
that drive the outcome are few, and may lack the first. Each family is corrected for its own size.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from idma.model.base.site_products import read_sites
from idma.model.base.slopes import Slopes
from idma.model.base.visit_grid import VisitGrid
from idma.model.base.wald import q_values
from idma.model.mediator.fit import MediatorFit
from idma.model.outcome.gaussian import OutcomeFit
from idma.model.thresholds import FDR_LEVEL
from idma.panel import Panel
from idma.solvers.linear import residualise, span

# Sites that drive the outcome with only a doubtful response get this share of the rate, so that
# a null exposure gives a claim in well under 5% of studies.
DOUBTFUL_SHARE = 0.5
COMPANION_CORRELATION = 0.5  # given the exposure and the background; typical of neighbouring CpGs


def priorities(sites: pd.DataFrame, companions: np.ndarray) -> pd.Series:
    """max(p_exposure, p_outcome / w) for each responding site, with weights w that average 1.

    Equal parts of the weight go to all alike, to the sites in proportion to the fourth power of
    their response's t, and to the `companions`. None of that looks at a site's own second path.
    """
    family = sites[sites["q_exposure"] < FDR_LEVEL]
    parts = np.ones(len(family)), family["strength"] ** 2, family.index.isin(companions)
    weights = np.mean([part / part.mean() for part in parts if part.any()] or [1], axis=0)
    return np.maximum(family["p_exposure"], family["p_outcome"] / weights).clip(upper=1)


def mediator_q_values(sites: pd.DataFrame, priority: pd.Series, selected: np.ndarray) -> pd.Series:
    """Benjamini and Hochberg within each family. No q-value is below the site's p-value.

    The responders' rate is scaled to the share of them that are not mediators, as in the
    two-stage procedure of Benjamini, Krieger and Yekutieli (2006).
    """
    q = np.maximum(sites["q_exposure"], sites["p_value"])
    if len(priority):
        within = q_values(priority)
        found = np.sum(within < FDR_LEVEL)
        nulls = min((len(within) - found + 1) / len(within), 1)
        q[priority.index] = np.maximum(q[priority.index], within * nulls)
    doubtful = np.setdiff1d(selected, priority.index)
    if len(doubtful):
        q[doubtful] = np.minimum(q_values(sites["p_value"][doubtful]) / DOUBTFUL_SHARE, 1)
    return q


def companions_of(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit, candidates: np.ndarray
) -> np.ndarray:
    """Those `candidates` that vary with a responding site in the model, other than themselves.

    Methylation acts in runs, so they are likely mediators, and beside it their tests are weak.
    """
    responding = (mediators.responses["q_exposure"] < FDR_LEVEL).to_numpy()
    leaders = outcome.selected[responding[outcome.selected]]
    known = span(outcome.terms.design, panel.exposure, mediators.shared)
    own = [residualise(read_sites(panel.sites, each), known) for each in (candidates, leaders)]
    left, right = (part / (np.linalg.norm(part, axis=0) + 1e-300) for part in own)
    close = (np.abs(left.T @ right) > COMPANION_CORRELATION) & (candidates[:, None] != leaders)
    return candidates[close.any(axis=1)]


def beyond_background(panel: Panel, mediators: MediatorFit, outcome: OutcomeFit) -> np.ndarray:
    """q-values of the selected sites against a response that is only the background's.

    Plates that were filled in order of the exposure make every site respond. A response counts if
    it holds given the background, or stands out from the spread of all sites' responses.
    """
    background, tests = mediators.scores @ outcome.terms.nuisance.scores, mediators.responses
    if not background.size or not len(outcome.selected):
        return np.zeros(len(outcome.selected))
    layout, known = VisitGrid.of(panel), np.hstack([outcome.terms.design, background])
    exposure = panel.exposure[:, None]
    p_values = [
        Slopes(regressors, known, layout, mediators.ratio).p_values(outcome.values)
        for regressors in (exposure, exposure * mediators.factors.values)
    ]
    inflation = max(tests["strength"].median() / chdtri(1, 0.5), 1)
    p_values.append(chdtrc(1, tests["strength"].to_numpy()[outcome.selected] / inflation))
    return q_values(np.min(p_values, axis=0))
