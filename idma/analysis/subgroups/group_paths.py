"""Both paths of each mediator within each subgroup, and Z-tests between the subgroups.

The groups were found in the same data, so these p-values describe and do not confirm.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from idma.analysis.subgroups.clustering import NO_GROUP
from idma.data.clusters import Clusters
from idma.data.design import Design
from idma.data.one_outcome import Averaging, person_means
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.measure.regression import NotEstimable
from idma.model.measure.sample import Sample
from idma.model.outcome.families.family import COLLINEAR
from idma.model.tuning import EVENTS_PER_COEFFICIENT, FEWEST_CLUSTERS
from idma.numerics.linear import orthonormalising
from idma.numerics.slopes import Slopes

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
        together = np.ones((len(groups), 1))
        for names, members in (labels, groups[:, None] == labels), ([None], together):
            for path, fits in (
                ("exposure", _exposure_slopes(panel, sites, members * 1.0)),
                ("outcome", _outcome_slopes(panel, sites, members * 1.0, kind)),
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


ByGroup = tuple[np.ndarray, np.ndarray]  # one estimate a group, and their covariance


def _exposure_slopes(panel: Panel, sites: np.ndarray, members: np.ndarray) -> list[ByGroup]:
    """M_k ~ visit + Z + x:group. As in the model, the groups share the unexposed level."""
    exposure, design = members * panel.exposure[:, None], Design(panel).first_path
    line, values = Slopes(exposure, design, VisitGrid.of(panel), 1), _centred(panel, sites)
    known = _estimable(exposure, design) & _large(panel, exposure != 0)
    errors = np.moveaxis(line.influence(values), 2, 0)
    slopes = np.where(known, line.of(values).T, np.nan)
    return [(slope, own.T @ own) for slope, own in zip(slopes, errors, strict=True)]


def _outcome_slopes(
    panel: Panel, sites: np.ndarray, members: np.ndarray, kind: str
) -> list[ByGroup]:
    """y ~ visit + Z + group + x:group + M:group, with all the sites in one regression."""
    if averaging := Averaging.of(panel):
        panel, members = person_means(panel), members[averaging.rows]
    sample, values = Sample.of(replace(panel, weight=None), kind), _centred(panel, sites)
    by_group = (values[:, :, None] * members[:, None, :]).reshape(len(values), -1)
    ungrouped = values * (1 - members.sum(axis=1, keepdims=True))
    others = np.hstack([members, members * panel.exposure[:, None], ungrouped])
    count, rows = by_group.shape[1], sample.rows.used
    slope, errors = np.full(count, np.nan), np.full((1, count), np.nan)
    if kind == "continuous" or sample.size >= EVENTS_PER_COEFFICIENT * count:
        with suppress(NotEstimable):
            found = sample.outcome_on(np.hstack([by_group, others])).coefficients[:count]
            beside = np.hstack([others, sample.design.second_path])
            known = _estimable(by_group[rows], beside[rows])
            known &= np.tile(_large(panel, (members != 0) & rows[:, None]), len(sites))
            slope, errors = np.where(known, found.value, np.nan), found.influence
    by_site = np.arange(count).reshape(len(sites), -1)
    return [(slope[own], errors[:, own].T @ errors[:, own]) for own in by_site]


def _centred(panel: Panel, sites: np.ndarray) -> np.ndarray:
    values = panel.sites.read(sites).astype(float)
    return np.nan_to_num(values - np.nanmean(values, axis=0))


def _estimable(terms: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of `terms` no other columns repeat."""
    columns = np.hstack([terms, others])
    transform = orthonormalising(columns, COLLINEAR)
    contrasts = columns @ transform @ transform[: terms.shape[1]].T
    return np.abs(np.sum(contrasts * terms, axis=0) - 1) < 1e-5


def _large(panel: Panel, members: np.ndarray) -> np.ndarray:
    clusters = Clusters.of(panel)
    return np.array([clusters.count_among(rows) >= FEWEST_CLUSTERS for rows in members.T])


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
