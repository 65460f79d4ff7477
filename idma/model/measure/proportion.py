"""The proportion mediated, I / T, with Fieller's interval: all r for which I - r T may be zero."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from idma.model.measure.quantity import Effects, Quantity
from idma.model.tuning import WARNING_LEVEL
from idma.numerics.clustered import CONFIDENCE


@dataclass(frozen=True)
class Proportion:
    """That of the responding sites. `upper` also allows for those too faint to see."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        if self.upper >= 1:
            return f"{self.estimate:.0%} (at least {self.lower:.0%}; the study sets no upper bound)"
        return f"{self.estimate:.0%} ({self.lower:.0%} to {self.upper:.0%})"


def proportion(effects: Effects) -> Proportion | None:
    """None unless the total is clearly not zero and its two parts pull the same way.

    T is the sum of those parts. For events it is not the row `total`, which is on another scale:
    an odds or hazard ratio grows when causes of the outcome are adjusted for.
    """
    indirect, direct = effects["joint_indirect"], effects["joint_direct"]
    total = indirect + direct
    if total.columns()["p_value"][0] >= WARNING_LEVEL or indirect.value * direct.value <= 0:
        return None
    lower, upper = _fieller(indirect, total)
    upper = max(upper, _fieller(effects["all_sites_indirect"], total)[1])
    return Proportion(float(indirect.value[0] / total.value[0]), float(lower), float(upper))


def _fieller(part: Quantity, total: Quantity) -> np.ndarray:
    """The roots of (I - r T)² = t² Var(I - r T)."""
    t_squared = stdtrit(total.freedom[0], (1 + CONFIDENCE) / 2) ** 2
    square, linear, constant = (
        a.value[0] * b.value[0] - t_squared * np.sum(a.influence * b.influence)
        for a, b in ((total, total), (part, total), (part, part))
    )
    reach = np.sqrt(max(linear**2 - square * constant, 0))
    return np.array([linear - reach, linear + reach]) / square
