"""Who is compared with whom at each event of a survival model."""

import numpy as np

from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.outcome.families.family import WRONG_PANEL

MOST_LEVELS = 10  # of a covariate that is fitted by coefficients, and not by strata


def strata(panel: Panel) -> tuple[np.ndarray, int]:
    """Each row's stratum, and how many of the outcome's covariates the strata stand for.

    They are the levels of the covariate with the most, if it has many: a run of 0/1 columns of
    which no row has two.
    """
    covariates = panel.covariates_of("outcome")
    taken, start, best = np.zeros(len(covariates)), 0, slice(0, 0)
    for position, column in enumerate(covariates.T):
        if not np.isin(column, (0, 1)).all():
            taken, start = 0 * taken, position + 1
        elif (taken + column).max() > 1:
            taken, start = column, position
        else:
            taken = taken + column
        if position + 1 - start > best.stop - best.start:
            best = slice(start, position + 1)
    count = best.stop - best.start
    if count < MOST_LEVELS:
        return np.zeros(len(covariates), int), 0
    return (covariates[:, best] @ np.arange(1, count + 1)).astype(int), count


class RiskSets:
    """Who is at risk at each event. Among d tied events, the k-th counts those rows 1 - k/d."""

    def __init__(self, panel: Panel, stratified: bool = True) -> None:
        if panel.spans is None:
            raise InputError(WRONG_PANEL)
        self.start, self.stop = panel.spans.T
        self.stratum, self.absorbed = strata(panel)
        if not stratified:
            self.stratum, self.absorbed = np.zeros_like(self.stratum), 0
        failed = np.flatnonzero(panel.outcome == 1)
        self.failed = failed[np.argsort(self.stop[failed], kind="stable")]
        self.times = self.stop[self.failed]
        together = self.stratum[self.failed, None] == self.stratum
        tied = (self.times[:, None] == self.times) & together[:, self.failed]
        self.shares = tied / tied.sum(axis=1)  # (E, E): of each event, that each failed row takes
        at_risk = (self.start < self.times[:, None]) & (self.times[:, None] <= self.stop)
        self.weights = (at_risk & together) * 1.0
        self.weights[:, self.failed] -= np.tril(tied, -1).sum(axis=1)[:, None] * self.shares
