"""Choosing groups of regressors by extended BIC, from cross-products alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import lgamma

import numpy as np

Subset = tuple[int, ...]
TIE = 1e-6  # Rounding must not decide between equally good subsets.
RIDGE = 1e-9  # Keeps duplicated groups solvable.


@dataclass(frozen=True)
class SubsetSearch:
    """Least squares of a response of unit length on groups of r orthonormal columns."""

    gram: np.ndarray  # (groups·r, groups·r)
    linear: np.ndarray  # (groups, r)
    samples: int  # degrees of freedom of the response
    searched: int  # groups in all, with those that screening left out
    favoured: np.ndarray  # (groups,) whether each is in a family that is likelier to matter
    family: int  # that family's size before screening
    most: float = np.inf  # groups that the response can bear, for reasons of its own

    @property
    def largest(self) -> int:
        """Beyond about N / log p groups, noise alone fits as well as signal."""
        per_group = max(3 * self.linear.shape[1], np.log(self.searched))
        return max(int(min(self.samples / per_group, self.most)), 1)

    def criterion(self, subset: Subset) -> float:
        """N log RSS + s r log N + 2 log C(p, s), for s groups of p (Chen and Chen 2008).

        Where it is fewer, the ways to choose them are counted inside the family and outside it.
        """
        size = len(subset)
        if size > self.largest:
            return np.inf
        columns = self._columns(subset)
        linear = self.linear.ravel()[columns]
        rss = max(1 - linear @ self._solve(columns, linear), 1e-8)
        inside = int(self.favoured[list(subset)].sum())
        by_family = _log_choices(self.family, inside) + _log_choices(self.searched, size - inside)
        choices = min(_log_choices(self.searched, size), by_family)
        return self.samples * np.log(rss) + len(columns) * np.log(self.samples) + 2 * choices

    def best(self, starts: Iterable[Subset]) -> Subset:
        """The better of two local searches: from the best start, and from no groups."""
        start = min({(), *starts}, key=self.criterion)
        near, fresh = self._polish(start), self._polish(())
        return fresh if self.criterion(fresh) < self.criterion(near) - TIE else near

    def _polish(self, subset: Subset) -> Subset:
        """Add, drop or swap one group at a time while that improves the criterion."""
        while True:
            smaller = [subset[:k] + subset[k + 1 :] for k in range(len(subset))]
            bar = self.criterion(subset) - TIE
            moved = min([*self._extensions(subset), *smaller], key=self.criterion)
            if self.criterion(moved) >= bar:
                swapped = (larger for less in smaller for larger in self._extensions(less))
                moved = min(swapped, key=self.criterion, default=subset)
            if self.criterion(moved) >= bar:
                return subset
            subset = moved

    def _extensions(self, subset: Subset) -> set[Subset]:
        """The subset with the group added that lowers the RSS most: of all, and of the family."""
        groups, width = self.linear.shape
        columns = self._columns(subset)
        shape = (len(columns), groups, width)
        cross = self.gram[columns]
        explained = self._solve(columns, cross).reshape(shape)
        linear = self.linear - np.tensordot(self.linear.ravel()[columns], explained, 1)
        overlap = cross.reshape(shape).transpose(1, 2, 0) @ explained.transpose(1, 0, 2)
        left = (1 + RIDGE) * np.eye(width) - overlap
        gain = (linear * np.linalg.solve(left, linear[:, :, None])[:, :, 0]).sum(axis=1)
        gain[list(subset)] = -np.inf
        best = gain.argmax(), np.where(self.favoured, gain, -np.inf).argmax()
        return {tuple(sorted({*subset, int(group)})) for group in best}

    def _columns(self, subset: Subset) -> np.ndarray:
        width = self.linear.shape[1]
        return (np.array(subset, int)[:, None] * width + np.arange(width)).ravel()

    def _solve(self, columns: np.ndarray, right: np.ndarray) -> np.ndarray:
        block = self.gram[columns[:, None], columns]
        return np.linalg.solve(block + RIDGE * np.eye(len(columns)), right)


def _log_choices(total: int, chosen: int) -> float:
    return lgamma(total + 1) - lgamma(chosen + 1) - lgamma(total - chosen + 1)
