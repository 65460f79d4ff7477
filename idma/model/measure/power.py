"""The smallest effect through one site that the study would name with 80% power.

Each path must pass its threshold, t_α and t_β, with the chance √0.8, which takes z = 1.25 more:

    effect = (t_α + z) se_α · (t_β + z) se_β.

A site's unit cancels in the product of the errors, which is taken for the median site. An effect
split less evenly between its two paths must be larger.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.sites import spread
from idma.model.discovery.steps import Discovery
from idma.model.first_path.responses import responds
from idma.model.tuning import FDR_LEVEL
from idma.numerics.linear import residualise

POWER = 0.8
CANDIDATES = 100
COLUMNS = ["scenario", "subjects", "sites", "effect"]


def detectable(panel: Panel, found: Discovery) -> pd.DataFrame:
    """For this study, for larger ones, and for a search among fewer sites."""
    subjects, sites = len(panel.subjects), int(panel.site_counts.sum())
    scenarios = [
        ("this study", 1, sites),
        ("twice the subjects", 2, sites),
        ("four times the subjects", 4, sites),
        *[(f"{CANDIDATES} candidates", 1, CANDIDATES)] * (sites > CANDIDATES),
        *[("one site", 1, 1)] * (sites > 1),
    ]
    rows = [
        (name, times * subjects, count, np.prod(smallest_paths(panel, found, times, count)))
        for name, times, count in scenarios
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def smallest_paths(panel: Panel, found: Discovery, times: int = 1, sites: int = 0) -> np.ndarray:
    """α and β, with so many `times` the subjects, and among so many `sites` if not all.

    The first path is corrected for all sites, and the second for those that respond.
    """
    sites = sites or int(panel.site_counts.sum())
    responders = min(responds(found.mediators.responses).mean() * sites + 1, sites)
    levels = FDR_LEVEL * np.array([responders / sites, 1 / responders])
    thresholds = -stdtrit(times * found.outcome.family.clusters.freedom, levels / 2)
    return (thresholds + ndtri(np.sqrt(POWER))) * _typical_errors(panel, found) / np.sqrt(times)


def _typical_errors(panel: Panel, found: Discovery) -> np.ndarray:
    some, fit = spread(len(panel.mediators), 200), found.outcome
    own = residualise(fit.family(read_sites(panel.sites, some)), fit.basis)
    second = np.sqrt(fit.residual_square / fit.freedom) / (np.linalg.norm(own, axis=0) + 1e-300)
    first = found.sites["alpha_se"].to_numpy()[some]
    middle = np.argsort(first * second)[len(some) // 2]
    return np.array([first[middle], second[middle]])
