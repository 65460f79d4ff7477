"""Measures the two extensions of `published` beside its plain form.

    python benchmarks/extensions.py [--seed 1] [--only "Setting 1"] [--share 0.5]

Every method gets the same draws and the true rank.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import runner
from studies.calibration import assess

from idma import IDMA
from idma.simulation.studies import simulate

REPLICATES = 20
METHODS = {
    "published": {"method": "published"},
    "joint": {"method": "published", "sparsity": "joint"},
    "tensor": {"method": "published", "dynamics": "tensor"},
}


def redrawn(study, factors, first, second):
    """A paper's setting with its exposure and noise, under other factors and loadings."""
    x = study.x[..., None]
    own_noise = study.y - study.x * study.direct_effects
    own_noise -= np.sum(study.m * (study.factors @ study.outcome_loadings.T), axis=2)
    m = study.m + x * (factors @ first.T - study.factors @ study.exposure_loadings.T)
    y = study.x * (factors @ study.direct) + np.sum(m * (factors @ second.T), axis=2) + own_noise
    return replace(
        study, m=m, y=y, factors=factors, exposure_loadings=first, outcome_loadings=second
    )


def sparse_paths(seed):
    """Of 400 sites 40 respond. Eight of them, and eight others, drive the outcome weakly."""
    study = simulate("setting1", seed=seed, n=50, p=400)
    first, second = study.exposure_loadings.copy(), 0.3 * study.outcome_loadings
    first[40:], second[-8:] = 0, second[:8]
    return redrawn(study, study.factors, first, second)


def moving_factors(shape, seed):
    """Setting 1 at weaker loadings, with factors that move in the given way."""
    study = simulate("setting1", seed=seed, n=100, p=100, effect=0.25)
    rng, time = np.random.default_rng([seed, 1]), np.linspace(0, 1, 5)[:, None]
    if shape == "trends":
        factors = rng.normal([1, 0], [0.3, 1], (100, 1, 2)) * np.hstack([1.5 - time, 0.5 + time])
    else:
        before, after = rng.normal([1, 0], [0.5, 1], (2, 100, 1, 2))
        factors = np.where(time < rng.random((100, 1, 1)), before, after)
    return redrawn(study, factors, study.exposure_loadings, study.outcome_loadings)


STUDIES = {
    "Setting 1, p 100, n 100": partial(simulate, "setting1"),
    "Setting 2, p 100, n 100": partial(simulate, "setting2"),
    "Setting 2, p 30, n 50": partial(simulate, "setting2", p=30, n=50),
    "sparse paths": sparse_paths,
    "shared trends": partial(moving_factors, "trends"),
    "own changes": partial(moving_factors, "jumps"),
}
MEASURES = "rmse", "selected", "power", "fdr", "cover_individual", "converged"


def replicate(draw, options, seed):
    study = draw(seed=seed)
    result = IDMA(rank=2, intercept=False, permutations=199, **options).fit(study.panel())
    measures = assess(result, study)
    warned = any("tensor" in warning for warning in result.warnings)
    return {name: measures[name] for name in MEASURES} | {"misfit": float(warned)}


if __name__ == "__main__":
    # The seeds follow from the label, so each method is a table of the same draws.
    studies = (
        (method, label, partial(replicate, draw, options), REPLICATES)
        for method, options in METHODS.items()
        for label, draw in STUDIES.items()
    )
    runner.run(studies, runner.means, runner.parser(__doc__).parse_args())
