"""The units that are independent of each other: families, cages or centres, or else subjects."""

from functools import cached_property

import numpy as np
from scipy import sparse

from idma.data.panel import Panel


class Clusters:
    """Scores are summed, degrees of freedom counted, and subjects dealt or shuffled by cluster."""

    def __init__(self, subject: np.ndarray, cluster: np.ndarray | None = None) -> None:
        """From each row's `subject`, and each subject's `cluster`. By default it has its own."""
        own = np.arange(subject.max() + 1) if cluster is None else cluster
        self.of_subject = np.unique(own, return_inverse=True)[1]  # (n,) from 0 to G - 1
        self.of_row = self.of_subject[subject]  # (N,)
        self.sizes = np.bincount(self.of_subject)  # (G,) in subjects
        self.count = len(self.sizes)

    @classmethod
    def of(cls, panel: Panel) -> "Clusters":
        return cls(panel.subject, panel.cluster)

    @property
    def grouped(self) -> bool:
        """Whether any cluster holds more than one subject."""
        return self.count < len(self.of_subject)

    @property
    def freedom(self) -> int:
        """Of a variance to which all clusters add alike. A regression's own is never larger."""
        return max(self.count - 1, 1)

    def count_among(self, rows: np.ndarray) -> int:
        """How many clusters hold one of the rows that a mask marks."""
        return len(np.unique(self.of_row[rows]))

    def sum_rows(self, values: np.ndarray) -> np.ndarray:
        """(N, ...) to (G, ...)."""
        return _summed(self._adding_rows, values)

    def sum_subjects(self, values: np.ndarray) -> np.ndarray:
        """(n, ...) to (G, ...)."""
        return _summed(self._adding_subjects, values)

    def folds(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Each subject's fold, (n,). No cluster is split, and folds hold about as many subjects."""
        order = rng.permutation(self.count)
        order = order[np.argsort(-self.sizes[order], kind="stable")]
        turn = np.arange(self.count) % (2 * count)
        fold = np.empty(self.count, int)
        fold[order] = np.minimum(turn, 2 * count - 1 - turn) if self.grouped else turn % count
        return fold[self.of_subject]

    def signs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, G) of -1 and 1, to multiply each cluster's score by."""
        return rng.choice([-1.0, 1.0], (count, self.count))

    def shuffles(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, n) orders of the subjects, in which relatives stay relatives.

        Clusters of one size change places, and so do the subjects within each.
        """
        orders = np.empty((count, len(self.of_subject)), int)
        for members in equal_groups(self.of_subject):
            places = rng.permuted(np.tile(np.arange(len(members)), (count, 1)), axis=1)
            moved = members[places]
            orders[:, members] = rng.permuted(moved, axis=2) if members.shape[1] > 1 else moved
        return orders

    @cached_property
    def _adding_rows(self) -> sparse.csr_array:
        return _adding(self.of_row, self.count)

    @cached_property
    def _adding_subjects(self) -> sparse.csr_array:
        return _adding(self.of_subject, self.count)


def equal_groups(group: np.ndarray) -> list[np.ndarray]:
    """For each size m that occurs, the positions (g, m) of the members of the g such groups."""
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    starts = np.cumsum(sizes) - sizes
    return [
        order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 0])
    ]


def _adding(group: np.ndarray, count: int) -> sparse.csr_array:
    places = group, np.arange(len(group))
    return sparse.csr_array((np.ones(len(group), np.float32), places), (count, len(group)))


def _summed(adding: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    flat = values.reshape(len(values), np.prod(values.shape[1:], dtype=int))
    return (adding @ flat).reshape(adding.shape[0], *values.shape[1:])
