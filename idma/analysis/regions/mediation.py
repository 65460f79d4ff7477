"""Each region's score as a mediator, through the steps that test a site.

The factors and the background are the sites'. The regions are a family of their own for the false
discovery rate. The single sites that the outcome needs stay in its model, and are not tested again.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from idma.analysis.regions.forming import Regions, weighted_sums
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.associations import in_place_of
from idma.model.discovery.steps import Discovery
from idma.model.effects.delta_method import infer
from idma.model.effects.first_paths import first_paths
from idma.model.estimator import DISCOVERY, IDMA
from idma.model.first_path.fit import MediatorFit
from idma.model.first_path.loadings import fit_loadings
from idma.model.first_path.site_regression import SiteTotals
from idma.model.tuning import FDR_LEVEL

EFFECT_COLUMNS = {"mean_effect": "estimate", "lower": "lower", "upper": "upper"}
UNTESTED = pd.DataFrame(columns=["p_value", "q_value", *EFFECT_COLUMNS], dtype=float)
NO_PATHS = pd.DataFrame(columns=["beta", "beta_se"], dtype=float)


def assess_regions(
    estimator: IDMA, panel: Panel, sites: Discovery, regions: Regions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each region's tests and effect, and the second paths of the mediating regions' sites."""
    scored = replace(panel, sites=regions.scores, mediators=pd.RangeIndex(regions.scores.shape[1]))
    fit, terms = sites.outcome, sites.outcome.terms
    single = (fit.values - fit.centre)[:, ~np.isin(fit.selected, regions.site)]
    terms = terms.plus(single_sites=terms.site_columns(single))
    mediators = _first_paths(scored, terms.design, sites.mediators, regions)
    found = DISCOVERY[estimator.method](scored, terms, mediators, estimator)

    table, outcome = found.sites[["p_value", "q_value"]].copy(), found.outcome
    first = first_paths(scored, found.mediators, outcome)
    averages = infer(found.mediators, first, outcome).population.columns()
    for column, source in EFFECT_COLUMNS.items():
        table[column] = pd.Series(averages[source][0, : len(outcome.selected)], outcome.selected)
    mediating = np.flatnonzero(table["q_value"] < FDR_LEVEL).tolist()
    paths = [
        in_place_of(outcome, region, panel.sites, np.sort(regions.site[regions.region == region]))
        for region in mediating
    ]
    return table, pd.concat(paths or [NO_PATHS])[NO_PATHS.columns]


def _first_paths(
    scored: Panel, design: np.ndarray, sites: MediatorFit, regions: Regions
) -> MediatorFit:
    visit_grid, factors = VisitGrid.of(scored), sites.factors
    totals = SiteTotals.measure(scored.sites, design, visit_grid)
    loadings = fit_loadings(
        scored, design, totals, sites.scores, factors, sites.ratio, sites.shrunken
    )
    # A score's response is that of its sites, which may have been corrected for shrinkage.
    values = weighted_sums(sites.loadings.values[regions.site], regions.region, regions.weight)
    loadings = replace(loadings, values=values)
    return replace(sites, loadings=loadings, responses=sites.responses_of(scored, loadings))
