"""Whether a site could follow the outcome, and not lead it.

If the exposure moves the outcome and the outcome moves the site, the site no longer follows the
exposure once the outcome is held fixed (Millstein et al. 2009). A mediator still does.

Where people respond differently, a site's mean slope on x can be small though it follows each
person's x f closely. The other responding sites then give a second reading of x f.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from idma.data.site_products import read_sites
from idma.model.discovery.steps import Discovery
from idma.model.first_path.responses import ranked_responders
from idma.model.sensitivity.cohort import Cohort
from idma.model.tuning import DIRECTION_LEVEL
from idma.numerics.linear import residualise, span
from idma.numerics.wald import controlled_p

MOST_RESPONDERS = 50  # More add little to the reading.
NEIGHBOURLY = 0.25  # A site whose noise correlates so with a mediator's is no independent reading.
CONTROL_Q, FEWEST_CONTROLS, MOST_CONTROLS = 0.2, 20, 500


def direction(cohort: Cohort, found: Discovery) -> pd.DataFrame:
    held = [cohort.second_design, cohort.whole_background, cohort.outcome]
    line = cohort.slopes([cohort.exposure], held)
    p_values: np.ndarray = line.estimate(cohort.values[:, cohort.named]).columns()["p_value"][0]
    if found.mediators.kind == "individual":
        personal = _follows_other_responders(cohort, found, [*held, cohort.exposure])
        if personal is not None:
            p_values = np.minimum(2 * np.minimum(p_values, personal), 1)
    return pd.DataFrame(
        {"p_given_outcome": p_values, "reverse_possible": p_values >= DIRECTION_LEVEL}
    )


def _follows_other_responders(
    cohort: Cohort, found: Discovery, held: list[np.ndarray]
) -> np.ndarray | None:
    """p-values that each mediator follows a score of responding sites outside the outcome model.

    Any site of a real array follows such a score a little, so the statistic is divided by its
    inflation among the sites that do not respond.
    """
    mediators, sites, selected = found.mediators, cohort.panel.sites, found.outcome.selected
    tests = mediators.responses
    ranked = ranked_responders(tests, MOST_RESPONDERS + len(selected))
    responders = np.sort(ranked[~np.isin(ranked, selected)][:MOST_RESPONDERS])
    controls = tests["p_exposure"][tests["q_exposure"] > CONTROL_Q].drop(selected, errors="ignore")
    if not len(responders) or len(controls) < FEWEST_CONTROLS:
        return None
    values, named = read_sites(sites, responders), cohort.values[:, cohort.named]
    explained = span(*held, cohort.driven)
    own, others = (_unit(residualise(each, explained)) for each in (named, values))
    apart = (np.abs(own.T @ others) < NEIGHBOURLY).all(axis=0)
    if not apart.any():
        return None
    weights = mediators.loadings.values[responders] / values.var(axis=0)[:, None]
    reading = span(values[:, apart] @ weights[apart])
    quiet = read_sites(sites, np.sort(controls.nlargest(MOST_CONTROLS).index))
    p_values = cohort.slopes([reading], held).p_values(np.hstack([named, quiet]))
    freedom = reading.shape[1]
    statistics, of_controls = np.split(chdtri(freedom, np.maximum(p_values, 1e-300)), [len(own.T)])
    return controlled_p(statistics, of_controls, freedom)


def _unit(columns: np.ndarray) -> np.ndarray:
    return columns / (np.linalg.norm(columns, axis=0) + 1e-300)
