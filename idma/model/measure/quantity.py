"""Estimates that carry their error through arithmetic: the delta method, and Rubin's rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from idma.numerics.clustered import Estimate


@dataclass(frozen=True)
class Quantity:
    """k estimates, with each cluster's share u_i of their errors. A variance is Σ u_i²."""

    value: np.ndarray  # (k,)
    influence: np.ndarray  # (G, k)
    freedom: np.ndarray  # (k,) of each variance

    @property
    def variance(self) -> np.ndarray:
        return np.sum(self.influence**2, axis=0)

    def columns(self) -> dict[str, np.ndarray]:
        """estimate, se, lower, upper and p_value."""
        return Estimate(self.value, self.variance, self.freedom).columns()

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, part: slice | np.ndarray) -> "Quantity":
        return Quantity(self.value[part], self.influence[:, part], self.freedom[part])

    def __add__(self, other: "Quantity") -> "Quantity":
        freedom = _mixed(
            self.variance + other.variance,
            self.variance / self.freedom + other.variance / other.freedom,
        )
        return Quantity(self.value + other.value, self.influence + other.influence, freedom)

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self + other * -1.0

    def __mul__(self, other: "Quantity | np.ndarray | float") -> "Quantity":
        if isinstance(other, Quantity):
            return self * other.value + other.error() * self.value
        value = self.value * other
        return Quantity(value, self.influence * other, np.broadcast_to(self.freedom, value.shape))

    def __matmul__(self, weights: np.ndarray) -> "Quantity":
        """Linear combinations, by (k, j) weights."""
        variance, squares = self.variance, weights**2
        freedom = _mixed(variance @ squares, variance / self.freedom @ squares)
        return Quantity(self.value @ weights, self.influence @ weights, freedom)

    def sum(self) -> "Quantity":
        return self @ np.ones((len(self), 1))

    def error(self) -> "Quantity":
        """The same errors around zero."""
        return Quantity(np.zeros(len(self)), self.influence, self.freedom)


Effects = dict[str, Quantity]


def pooled(imputations: Sequence[Effects]) -> Effects:
    """Each effect that all imputations have, over them all."""
    if len(imputations) == 1:
        return imputations[0]
    names = [name for name in imputations[0] if all(name in each for each in imputations)]
    return {name: _rubin([each[name] for each in imputations]) for name in names}


def _rubin(parts: list[Quantity]) -> Quantity:
    """Var = W + (1 + 1/M) B, with Barnard and Rubin's degrees of freedom.

    Each imputation's departure from the mean is one more row of influence, so that pooled
    quantities keep their covariances.
    """
    count, values = len(parts), np.array([part.value for part in parts])
    between = (values - values.mean(axis=0)) * np.sqrt((1 + 1 / count) / (count - 1))
    influence = np.vstack([*(part.influence / np.sqrt(count) for part in parts), between])
    share = np.sum(between**2, axis=0) / (np.sum(influence**2, axis=0) + 1e-300)
    complete = np.mean([part.freedom for part in parts], axis=0)
    observed = np.maximum(complete * (complete + 1) / (complete + 3) * (1 - share), 1)
    return Quantity(values.mean(axis=0), influence, 1 / (share**2 / (count - 1) + 1 / observed))


def _mixed(variance: np.ndarray, over_freedom: np.ndarray) -> np.ndarray:
    """Σ v / Σ (v / ν). The parts come from the same clusters, so their freedoms do not add."""
    return np.divide(variance, over_freedom, out=np.ones_like(variance), where=over_freedom > 0)
