"""The proportion mediated, I / T, with Fieller's interval: all r for which I - r T may be zero."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from idma.model.tuning import WARNING_LEVEL
from idma.numerics.clustered import CONFIDENCE, Estimate


@dataclass(frozen=True)
class Proportion:
    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.estimate:.0%} ({self.lower:.0%} to {self.upper:.0%})"


def proportion(total: Estimate, readings: list[tuple[Estimate, Estimate]]) -> Proportion | None:
    """From each reading's indirect and direct effect; the first entries are over all visits.

    None unless the total is clearly not zero and the first reading's two parts pull the same way.
    """
    indirect, direct = (part.value[0] for part in readings[0])
    if total.columns()["p_value"][0] >= WARNING_LEVEL or indirect * direct <= 0:
        return None
    bounds = np.concatenate([_fieller(total, *reading) for reading in readings])
    return Proportion(float(indirect / total.value[0]), float(bounds.min()), float(bounds.max()))


def _fieller(total: Estimate, indirect: Estimate, direct: Estimate) -> np.ndarray:
    """The roots of (I - r T)² = t² Var(I - r T). As T = I + D, three variances give Cov(I, T)."""
    t_squared = stdtrit(total.freedom[0], (1 + CONFIDENCE) / 2) ** 2
    covariance = (indirect.variance[0] + total.variance[0] - direct.variance[0]) / 2
    square = total.value[0] ** 2 - t_squared * total.variance[0]
    linear = indirect.value[0] * total.value[0] - t_squared * covariance
    constant = indirect.value[0] ** 2 - t_squared * indirect.variance[0]
    reach = np.sqrt(max(linear**2 - square * constant, 0))
    return np.array([linear - reach, linear + reach]) / square
