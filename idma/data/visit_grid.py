"""Moving between rows of observed visits, the subject-by-visit grid, and subject means."""

from functools import cached_property

import numpy as np
from scipy import sparse

from idma.data.clusters import Clusters
from idma.data.panel import Panel


class VisitGrid:
    def __init__(
        self, subject: np.ndarray, visit: np.ndarray, visits: int, cluster: np.ndarray | None = None
    ) -> None:
        self._cluster = cluster
        self.subject, self.visit = subject, visit
        self.counts = np.bincount(subject)
        self.rows, self.subjects, self.visits = len(subject), len(self.counts), visits

    @classmethod
    def of(cls, panel: Panel) -> "VisitGrid":
        return cls(panel.subject, panel.visit, len(panel.visits), panel.cluster)

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(self.subject, self._cluster)

    def grid(self, rows: np.ndarray) -> np.ndarray:
        """(N, ...) to (n, T, ...), with zeros at missed visits."""
        grid = np.zeros((self.subjects, self.visits, *rows.shape[1:]), rows.dtype)
        grid[self.subject, self.visit] = rows
        return grid

    def observed(self, grid: np.ndarray) -> np.ndarray:
        """(n, T, ...) to (N, ...)."""
        return grid[self.subject, self.visit]

    def same_visit(self, covariance: np.ndarray) -> np.ndarray:
        """The (N, r, r) diagonal blocks of an (n, T, r, T, r) covariance."""
        return covariance[self.subject, self.visit, :, self.visit, :]

    def subject_means(self, rows: np.ndarray) -> np.ndarray:
        double, single = self._averaging
        return (single if rows.dtype == np.float32 else double) @ rows

    def by_subject(self, blocks: np.ndarray) -> sparse.csr_array:
        """(n·r, N): applies each subject's block of (n, r, T) to that subject's rows."""
        subjects, rank, _ = blocks.shape
        rows = self.subject[:, None] * rank + np.arange(rank)
        places = rows.ravel(), np.repeat(np.arange(self.rows), rank)
        entries = blocks[self.subject, :, self.visit].ravel()
        return sparse.csr_array((entries, places), (subjects * rank, self.rows))

    def between(self, rows: np.ndarray) -> np.ndarray:
        """Each row replaced by its subject's mean."""
        return self.subject_means(rows)[self.subject]

    def within(self, rows: np.ndarray) -> np.ndarray:
        return rows - self.between(rows)

    def previous(self, rows: np.ndarray) -> np.ndarray:
        """Each row replaced by the subject's row before it, or by itself if it is the first."""
        positions = np.arange(self.rows)
        return rows[positions - (np.diff(self.subject, prepend=-1) == 0)]

    def scale_between(self, rows: np.ndarray, factor: float) -> np.ndarray:
        """The rows with their subject means multiplied by `factor`."""
        if self.rows == self.subjects:
            return rows * factor
        return rows + (factor - 1) * self.between(rows)

    def nearest_filled(self, grid: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Each unknown cell takes the value of the subject's nearest known visit."""
        times = np.arange(self.visits)
        distance = np.where(known[:, None, :], np.abs(times[:, None] - times), np.inf)
        return grid[np.arange(len(grid))[:, None], distance.argmin(axis=2)]

    def canonical_clusters(self, values: np.ndarray) -> Clusters:
        """Numbered by the size of their values: an order that owes nothing to the input's."""
        return self.clusters.ordered_by(self.subject_means(values**2).sum(axis=1))

    @cached_property
    def seen(self) -> np.ndarray:
        return self.grid(np.ones(self.rows, bool))

    @cached_property
    def averages(self) -> np.ndarray:
        """(1 + T, N): averages the rows over all visits, and then at each."""
        members = np.vstack([np.ones(self.rows), np.eye(self.visits)[:, self.visit]])
        return members / members.sum(axis=1, keepdims=True)

    @cached_property
    def _averaging(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """In double precision, and in single for blocks of sites."""
        weights = 1 / self.counts[self.subject]
        matrix = sparse.csr_array((weights, (self.subject, np.arange(self.rows))))
        return matrix, matrix.astype(np.float32)
