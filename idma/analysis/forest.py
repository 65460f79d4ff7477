"""The paper's predictor of new people's factors: a random forest on their mediators."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from idma.data.panel import Panel
from idma.model.prediction import Predictor, leading_sites
from idma.model.result import Result

MOST_SITES = 64
TREES = 100


def forest_factors(result: Result, train: Panel, new: Panel, seed: int) -> np.ndarray:
    """The factors of `new`, (rows, rank), learned from those that `result` fitted to `train`.

    The predictors are the sites that say most about the factors, the covariates, the exposure
    and the visit. Factors that are the same for everyone at a visit need no forest.
    """
    if result.kind != "individual":
        return Predictor(result, new).factors
    sites = leading_sites(result, MOST_SITES)
    # Leaves of five and a third of the predictors at each split are R's defaults for regression.
    forest = RandomForestRegressor(TREES, min_samples_leaf=5, max_features=1 / 3, random_state=seed)
    factors = result.factors if result.rank > 1 else result.factors[:, 0]
    forest.fit(_predictors(train, sites, train), factors)
    return forest.predict(_predictors(new, sites, train)).reshape(len(new.exposure), result.rank)


def _predictors(panel: Panel, sites: np.ndarray, train: Panel) -> np.ndarray:
    visit = train.visits.get_indexer(panel.visits)[panel.visit]
    return np.column_stack([panel.sites.read(sites), panel.covariates, panel.exposure, visit])
