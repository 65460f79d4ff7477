"""Measures what a lag finds, and what it keeps from being claimed.

python benchmarks/lags.py [--only reverse] [--share 0.1]
"""

from dataclasses import replace
from functools import partial

import numpy as np
import runner
from studies.field_measures import claims

from idma import IDMA
from idma.simulation.field import field_study

REPLICATES = 100
# The study, its visits, the lags, and whether the tests hold the concurrent values fixed.
STUDIES = {
    "lagged, no lag": ("lagged", 4, {}, True),
    "lagged, exposure lag": ("lagged", 4, {"exposure": 1}, True),
    "later outcome, outcome lag": ("later outcome", 4, {"outcome": 1}, True),
    "later outcome, two visits, outcome lag": ("later outcome", 2, {"outcome": 1}, True),
    "reverse, no lag": ("reverse", 4, {}, True),
    "reverse, outcome lag": ("reverse", 4, {"outcome": 1}, True),
    "reverse, two visits, outcome lag": ("reverse", 2, {"outcome": 1}, True),
    "reverse, two visits, earlier outcome unknown": ("reverse", 2, {"outcome": 1}, False),
}


def replicate(name, visits, lags, holds_fixed, seed):
    study = field_study(name, seed=seed, visits=visits)
    panel = study.panel().lagged(**lags)
    result = IDMA().fit(panel if holds_fixed else replace(panel, concurrent=None))
    return claims(np.flatnonzero(result.mediators()["q_value"] < 0.05), study)


if __name__ == "__main__":
    studies = (
        ("lags", label, partial(replicate, *study), REPLICATES) for label, study in STUDIES.items()
    )
    runner.run(studies, runner.means, runner.parser(__doc__).parse_args())
