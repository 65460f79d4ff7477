"""What would explain the outcome about as well as a mediator does."""

import numpy as np

from idma.data.panel import Panel
from idma.model.discovery.false_discoveries import companions_of
from idma.model.discovery.steps import Discovery
from idma.model.first_path.responses import ranked_responders
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.site_tests import added_tests, for_testing, selected_tests
from idma.model.published.search import CANDIDATES
from idma.model.tuning import FDR_LEVEL

CLOSE_DEVIANCE = 4  # A likelihood ratio of about 7, which is weak evidence for either site.


def close_rivals(panel: Panel, found: Discovery) -> dict[int, int]:
    """For each mediator that has one, a correlated site outside the model that fits as well."""
    outcome, mediators = found.outcome, found.mediators
    leading = np.sort(ranked_responders(mediators.responses, CANDIDATES))
    companions = companions_of(panel, mediators, outcome, leading).index
    others = np.setdiff1d(companions, outcome.selected)
    terms, rivals = for_testing(outcome, mediators.shared, panel.concurrent).terms, {}
    for site in _claimed(found) if len(others) else ():
        kept = outcome.selected != site
        without = OutcomeFit(outcome.family, terms, outcome.selected[kept], outcome.values[:, kept])
        gains = added_tests(without, panel.sites, np.union1d(others, site))["gain"]
        best = gains[others].idxmax()
        if gains[best] > gains[site] - CLOSE_DEVIANCE:
            rivals[site] = int(best)
    return rivals


def like_the_signature(panel: Panel, found: Discovery) -> list[int]:
    """The mediators whose second path is lost once the direct effect follows the factors."""
    outcome, mediators = found.outcome, found.mediators
    if mediators.kind != "individual" or outcome.terms.form.direct:
        return []
    shared = np.hstack([mediators.shared, panel.exposure[:, None] * mediators.factors.values])
    p_values = selected_tests(outcome, for_testing(outcome, shared, panel.concurrent))["p_outcome"]
    return [site for site in _claimed(found) if p_values[site] >= FDR_LEVEL]


def _claimed(found: Discovery) -> list[int]:
    return np.flatnonzero(found.sites["q_value"] < FDR_LEVEL).tolist()
