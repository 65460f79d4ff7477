"""The q-values of `adjusted`: where the false discovery rate is spent, and on what conditions.

A false mediator lacks one path. Sites that respond are many, and may lack the second path. Sites
that drive the outcome are few, and may lack the first. Each family is corrected for its own size.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.first_path.background import is_widespread
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.responses import responds
from idma.model.outcome.regression import OutcomeFit
from idma.model.tuning import COMPANION_CORRELATION, FDR_LEVEL
from idma.numerics.linear import residualise, span
from idma.numerics.wald import q_values

# Sites that drive the outcome with only a doubtful response get this share of the rate, so that
# a null exposure gives a claim in well under 5% of studies.
DOUBTFUL_SHARE = 0.5
# Mediators this certain stay out of the responders' family. Each would loosen its threshold, and
# where all true effects are large, what then passes is nearly always false.
CERTAIN = 1e-9
TILT = 0.5  # An effect that explains the total counts three times one that works against it.
EXPECTED_SIDE = 0.9  # of a companion's test. Sites of one run seldom act against each other.


def priorities(sites: pd.DataFrame, total_sign: float) -> pd.Series:
    """max(p_exposure, p_outcome / w) for each responding site, with weights w that average 1.

    Half of the weight goes to all alike, and half in proportion to the fourth power of the
    response's t. It is then tilted toward effects with the sign of the total, if that is clear.
    """
    family = sites[responds(sites)]
    strength, counts = family["strength"] ** 2, family["stands_for"]
    tilt = 1 + TILT * total_sign * np.sign(family["slope"] * family["beta"])
    weights = tilt * (1 + strength * counts.sum() / (strength @ counts)) / 2
    return np.maximum(family["p_exposure"], family["p_outcome"] / weights).clip(upper=1)


def mediator_q_values(
    sites: pd.DataFrame, priority: pd.Series, selected: np.ndarray, signs: pd.Series
) -> pd.Series:
    """Benjamini and Hochberg within each family. No q-value is below the site's p-value.

    `signs` are from `companions_of`. Of a companion without one, nothing is expected.
    """
    companions = signs.index[signs != 0].to_numpy()
    p_values, q = sites["p_value"], pd.Series(1.0, sites.index)
    counts = sites["stands_for"][priority.index]
    certain = p_values[priority.index] < CERTAIN
    q[priority.index[certain]] = priority[certain] * counts.sum()
    q[priority.index[~certain]] = _adaptive(priority[~certain], counts[~certain])
    if len(companions):
        found = np.flatnonzero(q < FDR_LEVEL)
        beside = p_values[np.union1d(companions, found)]
        q[companions] = np.minimum(
            q[companions], pd.Series(q_values(beside), beside.index)[companions]
        )
    q = np.maximum(q.clip(upper=1), np.maximum(sites["q_exposure"], p_values))
    # A weak response must not count for less than none, where the second path is beyond doubt.
    driving = sites["p_outcome"] < FDR_LEVEL / sites["stands_for"].sum()
    open_still = (q >= FDR_LEVEL) & (driving | ~sites.index.isin(priority.index))
    doubtful = selected[open_still.to_numpy()[selected]]
    q[doubtful] = np.minimum(q_values(p_values[doubtful]) / DOUBTFUL_SHARE, 1)
    return q


def _adaptive(p_values: pd.Series, counts: pd.Series) -> np.ndarray:
    """q-values times the share of nulls that they imply (Benjamini, Krieger and Yekutieli 2006)."""
    q = q_values(p_values, counts)
    return q * min((1 + counts[q >= FDR_LEVEL].sum()) / max(counts.sum(), 1), 1)


def total_sign(outcome: OutcomeFit, exposure: np.ndarray) -> float:
    """The sign of the outcome's slope on x, or 0 if that is in doubt."""
    family = outcome.family
    known = span(family(outcome.terms.design))
    own = residualise(family(exposure[:, None]), known)
    shares = family.by_subject(own * residualise(family.outcome, known)[:, None]).sum(axis=1)
    clear = chdtrc(1, shares.sum() ** 2 / np.sum(shares**2)) < FDR_LEVEL
    return float(np.sign(shares.sum())) if clear else 0.0


def companions_of(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit, candidates: np.ndarray
) -> pd.Series:
    """Those `candidates` that vary with a responding site in the model, other than themselves.

    Methylation acts in runs, so they are likely mediators, and beside it their tests are weak.
    What many sites share is no run. Each comes with the sign that its second path has if it acts
    as the closest such site does, or with 0 where second paths follow the factors.
    """
    terms, leading = outcome.terms, responds(mediators.responses)[outcome.selected]
    if not leading.any():
        return pd.Series([], candidates[:0], float)
    known = [terms.design, panel.exposure, mediators.shared]
    if terms.form.second_path:
        known.append(panel.exposure[:, None] * terms.factors.values)
    basis, leaders = span(*known), outcome.selected[leading]
    own = [residualise(read_sites(panel.sites, each), basis) for each in (candidates, leaders)]
    left, right = (part / (np.linalg.norm(part, axis=0) + 1e-300) for part in own)
    correlations = np.where(candidates[:, None] == leaders, 0, left.T @ right)
    correlations[np.abs(correlations) <= COMPANION_CORRELATION] = 0
    correlations[:, is_widespread(np.abs(np.sign(correlations)))] = 0
    signs = np.sign(correlations * outcome.path.loadings[leading, 0])
    closest = signs[np.arange(len(candidates)), np.abs(correlations).argmax(axis=1)]
    return pd.Series(closest, candidates)[correlations.any(axis=1)]


def leaning(tests: pd.DataFrame, signs: pd.Series) -> pd.DataFrame:
    """The second paths' tests, with most of their level on the side of the expected `signs`."""
    agreement = (np.sign(tests["beta"]) * signs.reindex(tests.index)).fillna(0)
    share = 0.5 + (EXPECTED_SIDE - 0.5) * agreement
    return tests.assign(p_outcome=(tests["p_outcome"] / 2 / share).clip(upper=1))
