from dataclasses import replace

import numpy as np

from idma import IDMA
from idma.analysis.forest import forest_factors
from idma.simulation.studies import simulate


def test_the_forest_recovers_new_peoples_exposure_paths():
    study = simulate("setting1", seed=0, n=120, p=100)
    panel = study.panel()
    train, new = (
        panel.take(panel.subject < 90),
        panel.take((panel.subject >= 90) & (panel.visit > 0)),
    )
    result = IDMA(method="published", rank=2, intercept=False, permutations=99).fit(train)
    factors = forest_factors(result, train, replace(new, outcome=np.nan * new.outcome), seed=0)
    true = (study.factors[90:, 1:] @ study.exposure_loadings.T).reshape(-1, 100)
    error = factors @ result.exposure_path.loadings.T - true
    assert (error**2).mean() < 0.15 * true.var(axis=0).mean()
    np.testing.assert_array_equal(factors, forest_factors(result, train, new, seed=0))
