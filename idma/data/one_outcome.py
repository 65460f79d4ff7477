"""A person's one outcome, repeated in the rows of all their visits.

It cannot follow anyone's changes between visits, so it is set against the person's averages.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from idma.data.limits import MIN_SUBJECTS
from idma.data.panel import Panel
from idma.data.sites import Columns, Sites

# A few corrected or mistyped values do not make an outcome one that was measured at each visit.
MOST_CHANGING = 0.1


def hardly_changes(changed: np.ndarray) -> bool:
    """From whether each of the subjects with two outcomes has two different ones."""
    return bool(changed.sum() < min(MIN_SUBJECTS, MOST_CHANGING * len(changed)))


def one_outcome(panel: Panel) -> str | None:
    """With several arrays and one outcome a person: "repeated" in their rows, or given "once"."""
    if panel.spans is not None or len(panel.subject) == len(panel.subjects):
        return None
    known = ~np.isnan(panel.outcome)
    subject, outcome = panel.subject[known], panel.outcome[known]
    again = np.diff(subject) == 0
    if not again.any():
        return "once"
    changes = np.bincount(subject[1:][again], np.diff(outcome)[again] != 0)
    return "repeated" if hardly_changes(changes[np.unique(subject[1:][again])] > 0) else None


@dataclass(frozen=True)
class Averaging:
    rows: np.ndarray  # (N,) marks each subject's last row with an outcome
    weights: csr_array  # (marked rows, N): the mean over that subject's visits

    @classmethod
    def of(cls, panel: Panel) -> "Averaging | None":
        """None unless the outcome is repeated. A baseline before any exposure differs is left out.

        Counted in, it would halve the difference between a trial's arms, and double its effect.
        """
        if one_outcome(panel) != "repeated":
            return None
        known = ~np.isnan(panel.outcome)
        levels = pd.Series(panel.exposure[known]).groupby(panel.visit[known]).nunique()
        used = np.flatnonzero(known & (panel.visit >= (levels > 1).idxmax()))
        _, person, counts = np.unique(panel.subject[used], return_inverse=True, return_counts=True)
        rows = np.zeros(len(known), bool)
        rows[used[np.cumsum(counts) - 1]] = True
        return cls(rows, csr_array((1 / counts[person], (person, used)), (len(counts), len(rows))))

    def means(self, values: np.ndarray) -> np.ndarray:
        """(N, ...) to (marked rows, ...)."""
        return self.weights.astype(np.result_type(values, np.float32), copy=False) @ values


def person_means(panel: Panel) -> Panel:
    """Where the outcome is repeated, one row of averages for each person. Otherwise the panel."""
    averaging = Averaging.of(panel)
    if averaging is None:
        return panel
    last, means = panel.take(averaging.rows), averaging.means
    sets = panel.imputations
    return replace(
        last,
        visit=np.zeros_like(last.visit),
        visits=last.visits[-1:],
        exposure=means(panel.exposure).round(12),  # so that equal doses stay equal
        covariates=means(panel.covariates).round(12),
        sites=_PersonMeans(panel.sites, panel.visit, averaging),
        concurrent=None if panel.concurrent is None else means(panel.concurrent),
        imputations=None if sets is None else np.stack(list(map(means, sets))),
    )


@dataclass(frozen=True)
class _PersonMeans:
    """Without the shifts between visits, which would mark those who missed one."""

    source: Sites
    visit: np.ndarray
    averaging: Averaging

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.averaging.rows.sum()), self.source.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        block = self.source.read(columns)
        seen, visits = ~np.isnan(block), np.eye(self.visit.max() + 1, dtype=block.dtype)[self.visit]
        sums, counts = visits.T @ np.where(seen, block, 0), visits.T @ seen
        own = np.where(seen, block - (sums / np.maximum(counts, 1))[self.visit], 0)
        return self.averaging.means(own) + sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
