"""Which sites are mediators: the outcome model, each site's tests, and its q-value."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.model.discovery.batches import beyond_background
from idma.model.discovery.false_discoveries import (
    companions_of,
    leaning,
    mediator_q_values,
    priorities,
    total_sign,
)
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.protocol import Options
from idma.model.first_path.responses import ranked_responders, responds
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.site_tests import added_tests, for_testing, selected_tests
from idma.model.outcome.terms import Form, Terms
from idma.model.published.joint_selection import select_jointly
from idma.model.published.search import CANDIDATES, refit, search_outcome
from idma.model.tuning import FDR_LEVEL
from idma.numerics.wald import q_values

RETESTED = 2000  # A whole array's responders are read once, and only the likeliest again.
FORMS = [Form(second_path=False, direct=False), Form(second_path=False, direct=True), Form()]


@dataclass(frozen=True)
class Discovery:
    mediators: MediatorFit
    outcome: OutcomeFit
    sites: pd.DataFrame  # a row for every site: both paths with their tests, p_value and q_value
    converged: bool
    capped: bool  # whether the model holds as many sites as the data can bear
    # Sites that would be mediators, if their response could be told from the background's.
    withheld: list[int] = field(default_factory=list)


def among_selected(
    panel: Panel, terms: Terms, mediators: MediatorFit, options: Options
) -> Discovery:
    """The paper's way: its form of the model, and tests of the sites that its search selects."""
    outcome, converged, most = search_outcome(panel, terms, mediators, [Form()])
    if options.sparsity == "joint":
        mediators, outcome = select_jointly(panel, mediators, outcome)
    tested = for_testing(outcome, mediators.shared, panel.concurrent)
    sites = _both_paths(mediators.responses, selected_tests(outcome, tested))
    sites["q_value"] = q_values(sites["p_value"], sites["stands_for"])
    return Discovery(mediators, outcome, sites, converged, len(outcome.selected) >= most)


def among_responding(
    panel: Panel, terms: Terms, mediators: MediatorFit, options: Options
) -> Discovery:
    """The data choose the form, and every site that responds has its second path tested.

    The search finds the sites that matter most. Any other that passes then joins the model, one
    at a time, so that each mediator is tested beside all the others.
    """
    forms = FORMS[:1] if mediators.kind == "common" else FORMS
    outcome, converged, most = search_outcome(panel, terms, mediators, forms)
    leading = np.sort(ranked_responders(mediators.responses, CANDIDATES))
    sign = total_sign(outcome, panel.exposure)
    added, candidates = pd.DataFrame(), np.flatnonzero(responds(mediators.responses))
    while True:
        tested = for_testing(outcome, mediators.shared, panel.concurrent)
        fresh = added_tests(tested, panel.sites, candidates[~np.isin(candidates, outcome.selected)])
        added = pd.concat([added[~added.index.isin(fresh.index)], fresh]) if len(added) else fresh
        tests = [selected_tests(outcome, tested), added[~added.index.isin(outcome.selected)]]
        signs = companions_of(panel, mediators, outcome, leading)
        sites = _both_paths(mediators.responses, leaning(pd.concat(tests), signs))
        priority = priorities(sites, sign)
        sites["q_value"] = mediator_q_values(sites, priority, outcome.selected, signs)
        passing = np.setdiff1d(np.flatnonzero(sites["q_value"] < FDR_LEVEL), outcome.selected)
        if not len(passing) or len(outcome.selected) >= most:
            break
        selected = np.union1d(outcome.selected, priority[passing].idxmin())
        outcome = refit(panel, outcome.family, outcome.terms, selected)
        candidates = np.sort(priority.nsmallest(RETESTED).index)
    sites.loc[passing, "q_value"] = FDR_LEVEL  # They could not be tested beside the rest.
    before = sites["q_value"][outcome.selected]
    after = np.maximum(before, beyond_background(panel, mediators, outcome))
    sites.loc[outcome.selected, "q_value"] = after
    withheld = outcome.selected[(before < FDR_LEVEL) & (after >= FDR_LEVEL)].tolist()
    return Discovery(mediators, outcome, sites, converged, len(outcome.selected) >= most, withheld)


def _both_paths(responses: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    sites = responses.join(tests).fillna({"beta": 0})
    return sites.assign(p_value=np.maximum(sites["p_exposure"], sites["p_outcome"].fillna(1)))
