"""Whether a site's response to the exposure is more than that of a batch which it shares."""

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import chdtrc, chdtri

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.sites import spread
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.false_discoveries import DOUBTFUL_SHARE
from idma.model.first_path.fit import MediatorFit
from idma.model.outcome.regression import OutcomeFit
from idma.model.tuning import WARNING_LEVEL
from idma.numerics.linear import residualise, span
from idma.numerics.slopes import Slopes
from idma.numerics.wald import controlled_p, q_values

CONTROL_SITES = 1000  # They give the median response to within a tenth.


def beyond_background(panel: Panel, mediators: MediatorFit, outcome: OutcomeFit) -> np.ndarray:
    """q-values of the selected sites against a response that is only the background's.

    Plates that were filled in order of the exposure make every site respond. A response counts if
    it holds given the background, or stands out from the spread of all sites' responses. Factors
    that also scale the second path are no batch, so there the question does not arise.

    Plates can also be taken for x f, and are then missing from the background. Where its shape
    gives them away, the test given it proves little, and every response is in doubt.
    """
    background, tests = mediators.scores @ outcome.terms.nuisance.scores, mediators.responses
    if not background.size or not len(outcome.selected) or outcome.terms.form.second_path:
        return np.zeros(len(outcome.selected))
    design, varies = outcome.terms.design, mediators.kind != "common"
    known = np.hstack([design, background])
    given = Slopes(panel.exposure[:, None], known, VisitGrid.of(panel), mediators.ratio)
    p_given, share = given.p_values(outcome.values), 1.0
    typical = np.flatnonzero(panel.typical_sites)
    if varies and _bends_with_dose(panel, design, background):
        controls = read_sites(panel.sites, typical[spread(len(typical), CONTROL_SITES)])
        p_given = controlled_p(chdtri(1, p_given), chdtri(1, given.p_values(controls)))
        share = DOUBTFUL_SHARE
    statistics = tests[["strength", "model_strength"] if varies else ["strength"]].to_numpy().T
    # Whatever the rank, one degree of freedom: a batch may inflate a single direction.
    p_values = [p_given, *(controlled_p(s[outcome.selected], s[typical]) for s in statistics)]
    return q_values(np.minimum(len(p_values) * np.min(p_values, axis=0) / share, 1))


def _bends_with_dose(panel: Panel, design: np.ndarray, background: np.ndarray) -> bool:
    """Whether the background rises and falls along the dose, as plates do and cell types do not.

    A curved response bends in the direction in which it also slopes, so that one is left out. Each
    other is tested on a cubic in the dose's rank, and all together by Fisher's method.
    """
    visit_grid = VisitGrid.of(panel)
    line = span(design, np.ones(visit_grid.rows), panel.exposure)
    slopes = Slopes(panel.exposure[:, None], design, visit_grid, 1).of(background)
    level = span(residualise(background @ null_space(slopes), line))
    if not level.size:
        return False
    cubic = pd.Series(panel.exposure).rank(pct=True).to_numpy()[:, None] ** [1, 2, 3]
    p_values = Slopes(cubic, line, visit_grid, 1).p_values(level)
    return chdtrc(2 * len(p_values), -2 * np.log(p_values + 1e-300).sum()) < WARNING_LEVEL
