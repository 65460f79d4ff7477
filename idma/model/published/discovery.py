"""The paper's way to name mediators: its form of the model, and tests of the selected sites."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.model.discovery.associations import second_paths
from idma.model.discovery.steps import Discovery, both_paths, for_testing
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.protocol import Options
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import Terms
from idma.model.published.joint_selection import select_jointly
from idma.model.published.search import search_outcome
from idma.numerics.wald import q_values, wald_p


def among_selected(
    panel: Panel, terms: Terms, mediators: MediatorFit, options: Options
) -> Discovery:
    """Other sites get estimates and no verdict. Each selected site is a signal of its own."""
    outcome, converged, most = search_outcome(panel, terms, mediators)
    if options.sparsity == "joint":
        mediators, outcome = select_jointly(panel, mediators, outcome)
    tested, selected = for_testing(outcome), outcome.selected
    paths = second_paths(tested, panel.sites)
    paths.loc[selected, "p_outcome"] = _p_values(tested)
    sites = both_paths(mediators.responses, paths)
    sites["p_value"] = sites["p_value"].where(sites.index.isin(selected), 1)
    sites["q_value"] = q_values(sites["p_value"], sites["stands_for"])
    ranked = sites.loc[selected].sort_values("p_value", kind="stable").query("q_value < 0.5")
    signals = pd.DataFrame(
        {"signal": np.arange(len(ranked)) + 1, "probability": np.nan, "q_value": ranked["q_value"]}
    )
    sites = sites.assign(probability=np.nan, signal=signals["signal"].astype("Int64"), caution="")
    return Discovery(mediators, outcome, sites, signals, converged, len(selected) >= most)


def _p_values(fit: OutcomeFit) -> np.ndarray:
    """Of b_k = 0. Either variance can be too small: the robust by chance, the other by bias."""
    paths = fit.path.coefficients["sites"].reshape(-1, fit.terms.multipliers.shape[1])
    own = fit.positions["sites"]
    freedom = max(min(fit.family.clusters.count_among(fit.family.rows) - 1, fit.freedom), 1)
    blocks = (
        np.einsum("kakb->kab", covariance[own, own].reshape(*paths.shape, *paths.shape))
        for covariance in (fit.robust_covariance, fit.model_covariance)
    )
    return np.maximum(*(wald_p(paths, block, freedom) for block in blocks))
