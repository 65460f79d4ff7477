"""Each site's average response in the paper's model, and the test that it has any."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.factors import Factors
from idma.model.first_path.loadings import Loadings
from idma.numerics.wald import hotelling_p, q_values, wald_square


def responses(panel: Panel, loadings: Loadings, factors: Factors, least_p: float) -> pd.DataFrame:
    """α_k = a_k'f̄, with Var α_k = f̄'(Cov a_k) f̄ + a_k'(Cov f̄) a_k, and the test of a_k = 0."""
    values, visit_grid = loadings.values, VisitGrid.of(panel)
    mean, share = factors.values.mean(axis=0), visit_grid.seen / visit_grid.rows
    of_mean = np.einsum("nt,nu,ntaub->ab", share, share, factors.covariance)
    variance = loadings.covariance @ mean @ mean + np.sum(values @ of_mean * values, axis=1)
    strength = wald_square(values, loadings.covariance)
    p_values = np.maximum(hotelling_p(strength, len(mean), visit_grid.clusters.freedom), least_p)
    return pd.DataFrame(
        {
            "alpha": values @ mean,
            "alpha_se": np.sqrt(variance),
            "strength": strength,
            "p_exposure": p_values,
            "p_varying": np.nan,
            "q_exposure": q_values(p_values, panel.site_counts),
            "stands_for": panel.site_counts,
        }
    )
