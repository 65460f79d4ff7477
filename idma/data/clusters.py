"""The units that are independent of each other: families, cages or centres, or else subjects."""

from functools import cached_property

import numpy as np
from scipy import sparse

from idma.data.panel import Panel


class Clusters:
    """Scores are summed, degrees of freedom counted, and subjects dealt or shuffled by cluster."""

    def __init__(self, subject: np.ndarray, cluster: np.ndarray | None = None) -> None:
        """From each row's `subject`, and each subject's `cluster`. By default it has its own."""
        self._subject = subject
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

    def drawn(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """Marks the subjects, (n,), of this share of the clusters, and of at least one."""
        order = rng.permutation(self.count)
        return np.isin(self.of_subject, order[: max(round(share * self.count), 1)])

    def folds(self, count: int, rng: np.random.Generator | None = None) -> np.ndarray:
        """Each subject's fold, (n,). Whole clusters are dealt in turn, or else at random."""
        turns = np.arange(self.count) % count
        return (turns if rng is None else rng.permutation(turns))[self.of_subject]

    def ordered_by(self, values: np.ndarray) -> "Clusters":
        """Numbered by their subjects' `values`, so that nothing depends on the input's order."""
        rank = np.argsort(np.argsort(self.sum_subjects(values), kind="stable"))
        return Clusters(self._subject, rank[self.of_subject])

    def signs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, G) of -1 and 1, to multiply each cluster's score by."""
        return rng.choice([-1.0, 1.0], (count, self.count))

    def shuffles(self, count: int, fewest: int, rng: np.random.Generator) -> np.ndarray:
        """(count, n): whose place each subject takes, such that relatives stay relatives.

        Clusters of one size change places, and so do the subjects within each. If a size has
        under `fewest`, they change with the nearest in size, and a smaller one's subjects repeat.
        """
        if not self.grouped:
            return _orders(np.argsort(self.of_subject), count, rng).take(self.of_subject, axis=1)
        orders, rare = np.empty((count, len(self.of_subject)), int), []
        for members in equal_groups(self.of_subject):
            if len(members) < fewest:
                rare += list(members)
                continue
            moved = members[_orders(np.arange(len(members)), count, rng)]
            orders[:, members] = rng.permuted(moved, axis=2)
        for band in np.array_split(np.arange(len(rare)), max(len(rare) // fewest, 1)):
            places = _orders(band, count, rng)
            for giver in band:
                mixed = _orders(rare[giver], count, rng)
                for taker, moved in zip(band, (places == giver).T, strict=True):
                    used = np.arange(len(rare[taker])) % mixed.shape[1]
                    orders[np.ix_(moved, rare[taker])] = mixed[np.ix_(moved, used)]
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


def _orders(items: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permuted(np.tile(items, (count, 1)), axis=1)


def _adding(group: np.ndarray, count: int) -> sparse.csr_array:
    places = group, np.arange(len(group))
    return sparse.csr_array((np.ones(len(group), np.float32), places), (count, len(group)))


def _summed(adding: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    flat = values.reshape(len(values), np.prod(values.shape[1:], dtype=int))
    return (adding @ flat).reshape(adding.shape[0], *values.shape[1:])
