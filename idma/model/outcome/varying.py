"""Which paths the data show to follow the factors."""

import numpy as np

from idma.model.first_path.fit import MediatorFit
from idma.model.outcome.regression import OutcomeFit
from idma.model.tuning import GUARD_LEVEL
from idma.numerics.wald import wald_p


def varying_paths(mediators: MediatorFit, outcome: OutcomeFit) -> list[str]:
    """Those of "first", "second" and "direct"."""
    form, by_factors = outcome.terms.form, np.r_[outcome.positions["direct"]][1:]
    covariance = outcome.robust_covariance[np.ix_(by_factors, by_factors)]
    freedom = max(min(outcome.family.clusters.freedom, outcome.freedom), 1)
    p_direct = wald_p(outcome.coefficients[None, by_factors], covariance[None], freedom)
    varies = {
        "first": mediators.kind != "common",
        "second": form.second_path and len(outcome.selected),
        "direct": form.direct and p_direct[0] < GUARD_LEVEL,
    }
    return [name for name in varies if varies[name]]
