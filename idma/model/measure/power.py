"""The smallest effect through one site that the study would name with 80% power.

The search names a lone mediator about when the z-scores of its two paths pass three bars:

    z_α² > 2 log (A · actors),    z_β² > 2 log (B · either),    z_α² + z_β² > 2 log (C · sites),

counting the sites that act on the outcome, and those that either act or respond, itself included.

The paths that do so in 80% of studies, times their errors, multiply to the effect. A site's unit
cancels in that product, which is taken for the median site.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from idma.data.panel import Panel
from idma.model.discovery.steps import Discovery
from idma.model.first_path.responses import responds
from idma.model.tuning import FDR_LEVEL, NAMING_ODDS

POWER = 0.8
CANDIDATES = 100
COLUMNS = ["scenario", "subjects", "sites", "effect"]


def detectable(panel: Panel, found: Discovery) -> pd.DataFrame:
    """For this study, larger ones, a search among fewer sites, and one site named beforehand."""
    if not found.mediators.shrunken:  # The paper's estimator names sites by other rules.
        return pd.DataFrame(columns=COLUMNS)
    subjects, sites = len(panel.subjects), int(panel.site_counts.sum())
    scenarios = [
        ("this study", 1, sites),
        ("twice the subjects", 2, sites),
        ("four times the subjects", 4, sites),
        *[(f"{CANDIDATES} candidates", 1, CANDIDATES)] * (sites > CANDIDATES),
        ("one site", 1, 1),
    ]
    rows = [
        (name, times * subjects, count, np.prod(smallest_paths(panel, found, times, count)))
        for name, times, count in scenarios
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def smallest_paths(panel: Panel, found: Discovery, times: int = 1, sites: int = 0) -> np.ndarray:
    """α and β, with so many `times` the subjects, and among so many `sites` if not all."""
    count = sites or int(panel.site_counts.sum())
    responders = min(responds(found.mediators.responses).mean() * count + 1, count)
    actors = len(found.outcome.selected)
    bars = np.sqrt(2 * np.log(np.multiply(NAMING_ODDS, [1 + actors, responders + actors, count])))
    if sites == 1:
        bars = -ndtri(FDR_LEVEL / 2) * np.array([1, 1, 0])
    # In a small study, a t-score must be larger to say as much.
    scores = -stdtrit(times * found.outcome.family.clusters.freedom, ndtr(-_with_power(*bars)))
    return scores * _typical_errors(found) / np.sqrt(times)


def _with_power(first: float, second: float, both: float) -> np.ndarray:
    """The two mean z-scores with the least product that pass these bars with the chance POWER."""
    means, noise = np.arange(2, 9, 0.05), ndtri(np.linspace(0.005, 0.995, 100))
    scores = means[:, None] + noise
    needed = np.sqrt(np.maximum(both**2 - scores**2, second**2))
    partners, step = np.full(len(means), 8.0), 4.0
    while step > 0.005:  # Bisection: the power grows with the second mean.
        power = np.mean((scores > first) * ndtr(partners[:, None] - needed), axis=1)
        partners, step = partners + np.where(power < POWER, step, -step), step / 2
    best = np.argmin(means * partners)
    return np.array([means[best], partners[best]])


def _typical_errors(found: Discovery) -> np.ndarray:
    """Of the two paths of the site at which their product is the median."""
    errors = found.sites[["alpha_se", "beta_se"]].dropna().to_numpy()
    if not len(errors):
        return np.full(2, np.nan)
    return errors[np.argpartition(errors.prod(axis=1), len(errors) // 2)[len(errors) // 2]]
