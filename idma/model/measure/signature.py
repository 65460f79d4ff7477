"""One score that stands for many sites.

If M = x a + e with Cov e = Σ, the two paths of the score a'Σ⁻¹M multiply to a'b, the effect through
all those sites, whatever their second paths b are. The score never sees the outcome.
"""

import numpy as np

from idma.model.measure.sample import Sample
from idma.model.tuning import LEAST_SIGNATURE, SIGNATURE_Q
from idma.numerics.linear import residualise, span
from idma.numerics.wald import q_values

MOST_APART, ROWS_PER_SITE = 600, 4


def most_apart(sample: Sample) -> int:
    """How many sites' covariance is estimated. That adds at most a third to the variance."""
    return min(MOST_APART, int(sample.rows.used.sum()) // ROWS_PER_SITE)


def responders(p_values: np.ndarray, selected: np.ndarray) -> np.ndarray:
    """The positions of the unselected sites that may respond, the clearest first."""
    others = np.delete(np.arange(len(p_values)), selected)
    count = max(int(np.sum(q_values(p_values)[others] < SIGNATURE_Q)), LEAST_SIGNATURE)
    return others[np.argsort(p_values[others], kind="stable")[:count]]


def signature(sample: Sample, values: np.ndarray, given: np.ndarray) -> np.ndarray:
    """a'Σ⁻¹M, of what the sites hold beyond the `given` columns: (N, 1), or (N, 0).

    With a and Σ by least squares, its effect is exactly that of all these sites in one regression.
    """
    root, residual = np.sqrt(sample.rows.weights)[:, None], sample.residuals(values, given)
    lengths = np.linalg.norm(residual, axis=0)
    spread, size = (np.linalg.norm(each, axis=0) for each in (values - values.mean(axis=0), values))
    own = lengths > 1e-4 * spread + 1e-8 * size
    if not own.any():
        return values[:, :0]
    values, residual = values[:, own] / lengths[own], residual[:, own] / lengths[own]
    regressors = np.column_stack([sample.panel.exposure, given])
    beside = residualise(root * regressors, span(root * sample.design.first_path))
    slopes = np.linalg.lstsq(beside, root * values, rcond=1e-8)[0]
    weights = np.linalg.pinv(residual.T @ residual, 1e-8, hermitian=True) @ slopes[0]
    return ((values - given @ slopes[1:]) @ weights)[:, None]
