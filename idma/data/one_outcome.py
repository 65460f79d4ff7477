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
ROUNDING = 1e-6  # of a column's range; sites are in single precision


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
    """Each person's mean, as if all had attended the same visits.

    The shifts between visits are estimated within people and taken out. Left in, they would mark
    who left early, and adjusting for attendance would not do, as it may follow from the outcome.
    """

    rows: np.ndarray  # (N,) marks each subject's last row with an outcome
    _weights: csr_array  # (marked rows, N): the plain mean over that subject's visits
    _attendance: np.ndarray  # (marked rows, T): each visit's share of that mean, less the usual
    _shifts: np.ndarray  # (T, N): estimates each visit's shift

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
        weights = csr_array((1 / counts[person], (person, used)), (len(counts), len(rows)))
        visits = np.eye(len(panel.visits))[panel.visit]
        shares, within = weights @ visits, np.zeros_like(visits)
        within[used] = visits[used] - shares[person]
        shifts = np.linalg.pinv(within.T @ within, 1e-10, hermitian=True) @ within.T
        return cls(rows, weights, shares - shares.mean(axis=0), shifts)

    def means(self, values: np.ndarray) -> np.ndarray:
        """(N, ...) to (marked rows, ...). A column that the visits fix becomes exactly constant."""
        means = self._weights @ values - self._attendance @ np.nan_to_num(self._shifts @ values)
        rounding = ROUNDING * np.ptp(values, axis=0) + 1e-12 * np.abs(values).max(axis=0)
        level = np.where(np.abs(means[0]) > rounding, means[0], 0)
        means = np.where(np.ptp(means, axis=0) <= rounding, level, means)
        return means.astype(np.result_type(values, np.float32))

    def transposed(self, means: np.ndarray) -> np.ndarray:
        return self._weights.T @ means - self._shifts.T @ (self._attendance.T @ means)


def person_means(panel: Panel) -> Panel:
    """Where the outcome is repeated, one row of averages for each person. Otherwise the panel."""
    averaging = Averaging.of(panel)
    if averaging is None:
        return panel
    last, means = panel.take(averaging.rows), averaging.means
    sets = panel.imputations

    def exact(values: np.ndarray) -> np.ndarray:
        """What never changes keeps its digits, so that equal doses stay equal."""
        own, found = values[averaging.rows], means(values)
        same = np.abs(found - own) <= 1e-10 * np.abs(values).max(axis=0)
        return np.where(same.all(axis=0), own, found)

    return replace(
        last,
        visit=np.zeros_like(last.visit),
        visits=last.visits[-1:],
        exposure=exact(panel.exposure),
        covariates=exact(panel.covariates),
        sites=_PersonMeans(panel.sites, averaging),
        concurrent=None if panel.concurrent is None else means(panel.concurrent),
        imputations=None if sets is None else np.stack(list(map(means, sets))),
    )


@dataclass(frozen=True)
class _PersonMeans:
    source: Sites
    averaging: Averaging

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.averaging.rows.sum()), self.source.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        block = self.source.read(columns)
        gaps = np.isnan(block)
        usual = np.nansum(block, axis=0) / np.maximum(len(block) - gaps.sum(axis=0), 1)
        return self.averaging.means(np.where(gaps, usual.astype(block.dtype), block))
