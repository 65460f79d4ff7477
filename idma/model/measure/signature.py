"""One score that stands for many sites.

If M = x a + e with Cov e = Σ, the two paths of the score a'Σ⁻¹M multiply to a'b, the effect through
all those sites, whatever their second paths b are. The score never sees the outcome.
"""

import numpy as np

from idma.model.measure.sample import Sample
from idma.numerics.linear import residualise, span

MOST_APART = 600  # Beyond these, whose covariance is estimated, sites are taken as independent.


def signature(
    sample: Sample, values: np.ndarray, given: np.ndarray, *, ridge: bool = True
) -> np.ndarray:
    """a'(Σ + λI)⁻¹M, of what the sites hold beyond the `given` columns: (N, 1), or (N, 0).

    Sites have unit variance, and λ is their number over N, at which Σ's estimate turns singular.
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
    penalty = own.sum() / sample.rows.used.sum() if ridge else 1e-8
    weights = np.linalg.solve(residual.T @ residual + penalty * np.eye(own.sum()), slopes[0])
    return ((values - given @ slopes[1:]) @ weights)[:, None]
