"""Both paths of each mediator within each subgroup, and Z-tests between the subgroups.

The groups were found in the same data, so these p-values describe and do not confirm.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import ndtr

from idma.analysis.subgroups.clustering import NO_GROUP
from idma.analysis.subgroups.event_slopes import event_slopes
from idma.data.panel import Panel
from idma.numerics.linear import orthonormalising, residualise

FEWEST_SUBJECTS = 10  # A subject-clustered standard error means little with fewer.
ROWS_PER_SLOPE = 5
MOST_SITES = 20

_PATH_COLUMNS = ["mediator", "path", "group", "estimate", "se", "p_value"]
_TEST_COLUMNS = ["mediator", "path", "group_a", "group_b", "difference", "z", "p_value"]


def compare_groups(
    panel: Panel, groups: np.ndarray, sites: np.ndarray, kind: str = "continuous"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The slopes by group (missing for everyone together), and the tests of each pair of groups.

    `sites` are positions, the most important first: as many are used as the data can bear.
    """
    labels = np.unique(groups[groups != NO_GROUP])
    slopes = np.isfinite(panel.outcome).sum() // ROWS_PER_SLOPE
    sites = sites[: min(MOST_SITES, slopes // len(labels)) if len(labels) else 0]
    paths, tests = [], []
    if len(sites):
        values = panel.sites.read(sites).astype(float)
        values = np.nan_to_num(values - np.nanmean(values, axis=0))
        together = np.ones((len(groups), 1))
        for names, members in (labels, groups[:, None] == labels), ([None], together):
            for path, fits in (
                ("exposure", _exposure_slopes(panel, values, members * 1.0)),
                ("outcome", _outcome_slopes(panel, values, members * 1.0, kind)),
            ):
                for name, (slope, covariance) in zip(panel.mediators[sites], fits, strict=True):
                    paths += [(name, path, *row) for row in _slope_rows(names, slope, covariance)]
                    tests += [(name, path, *row) for row in _test_rows(names, slope, covariance)]
    return (
        pd.DataFrame(paths, columns=_PATH_COLUMNS)
        .dropna(subset="p_value")
        .astype({"group": "Int64"}),
        pd.DataFrame(tests, columns=_TEST_COLUMNS).dropna(),
    )


Slopes = tuple[np.ndarray, np.ndarray]  # one estimate a group, and their covariance


def _exposure_slopes(panel: Panel, values: np.ndarray, members: np.ndarray) -> list[Slopes]:
    """M_k ~ visit + Z + x:group. As in the model, the groups share the unexposed level."""
    exposure = members * panel.exposure[:, None]
    fits = _regress(values, exposure, _adjustment(panel, "mediator"), panel.subject)
    return _without_small_groups(fits, exposure != 0, panel.subject)


def _outcome_slopes(
    panel: Panel, values: np.ndarray, members: np.ndarray, kind: str
) -> list[Slopes]:
    """y ~ visit + Z + group + x:group + M:group, with all the sites in one regression."""
    rows = np.isfinite(panel.outcome)
    by_group = (values[:, :, None] * members[:, None, :]).reshape(len(values), -1)
    ungrouped = values * (1 - members.sum(axis=1, keepdims=True))
    others = np.hstack(
        [_adjustment(panel, "outcome"), members, members * panel.exposure[:, None], ungrouped]
    )
    subject = panel.subject[rows]
    if kind == "continuous":
        outcome = panel.outcome[rows, None]
        [(slope, covariance)] = _regress(outcome, by_group[rows], others[rows], subject)
    else:
        slope, covariance = event_slopes(kind, panel, by_group, others)
    by_site = np.arange(len(slope)).reshape(values.shape[1], -1)
    fits = [(slope[own], covariance[np.ix_(own, own)]) for own in by_site]
    return _without_small_groups(fits, members[rows], subject)


def _adjustment(panel: Panel, path: str) -> np.ndarray:
    return np.hstack([np.eye(len(panel.visits))[panel.visit], panel.covariates_of(path)])


def _regress(
    responses: np.ndarray, terms: np.ndarray, others: np.ndarray, subject: np.ndarray
) -> list[Slopes]:
    """Each response's slopes on `terms` given `others`, with a subject-clustered covariance."""
    design, count = np.hstack([terms, others]), terms.shape[1]
    to_basis, subjects = orthonormalising(design), np.count_nonzero(np.bincount(subject))
    rows, rank = len(design), to_basis.shape[1]
    if rank >= rows or subjects < FEWEST_SUBJECTS:
        return [(np.full(count, np.nan), np.full((count, count), np.nan))] * responses.shape[1]
    basis = design @ to_basis
    contrasts = basis @ to_basis[:count].T
    estimable = np.isclose(np.vecdot(contrasts.T, terms.T), 1)
    slopes = np.where(estimable, responses.T @ contrasts, np.nan)
    by_subject = csr_array((np.ones(rows), (subject, np.arange(rows))))
    shares = (by_subject @ (contrasts * left[:, None]) for left in residualise(responses, basis).T)
    correction = subjects / (subjects - 1) * (rows - 1) / (rows - rank)
    return [(slope, correction * u.T @ u) for slope, u in zip(slopes, shares, strict=True)]


def _without_small_groups(
    fits: list[Slopes], members: np.ndarray, subject: np.ndarray
) -> list[Slopes]:
    sizes = np.array([np.count_nonzero(np.bincount(subject, column != 0)) for column in members.T])
    return [(np.where(sizes >= FEWEST_SUBJECTS, slope, np.nan), rest) for slope, rest in fits]


def _slope_rows(groups: np.ndarray | list, slope: np.ndarray, covariance: np.ndarray) -> list:
    se = np.sqrt(np.diag(covariance))
    return list(zip(groups, slope, se, _two_sided(slope / se), strict=True))


def _test_rows(groups: np.ndarray | list, slope: np.ndarray, covariance: np.ndarray) -> list:
    rows = []
    for a, b in combinations(range(len(groups)), 2):
        # Subjects who change group make the two slopes dependent.
        variance = covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]
        z = (slope[a] - slope[b]) / np.sqrt(variance)
        rows.append((groups[a], groups[b], slope[a] - slope[b], z, _two_sided(z)))
    return rows


def _two_sided(z: np.ndarray) -> np.ndarray:
    return 2 * ndtr(-np.abs(z))
