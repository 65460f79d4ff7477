"""Subgroups of people with similar factors, found at each visit and followed over the visits."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.tuning import GUARD_LEVEL

NO_GROUP = 0
MOST_AUTOMATIC_GROUPS = 5
# A visit with fewer people than this for each group borrows the centres of the whole study.
PEOPLE_PER_CENTRE = 10
_SILHOUETTE_POINTS, _CENTRE_POINTS = 2000, 20_000  # More only cost time.


def effect_coordinates(factors: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Factors in axes where distance is |A (f - f')|, so that their rotation does not matter."""
    weights, axes = np.linalg.eigh(loadings.T @ loadings)
    points = factors @ (axes * np.sqrt(np.maximum(weights, 0)))[:, ::-1]
    # An axis has no sign of its own: point it the way the factor that it follows most does.
    leading = np.abs(axes).argmax(axis=0)
    return points * np.sign(axes[leading, np.arange(len(axes))])[::-1]


def find_groups(points: np.ndarray, panel: Panel, clusters: int | str, seed: int) -> np.ndarray:
    """Each row's group, 1 to k in the order of the first coordinate.

    An unexposed visit says nothing about the factors, so it does not shape the groups, and a
    subject who was never exposed has NO_GROUP. "auto" gives one group if none are distinct.
    """
    exposed = panel.exposure != 0
    pooled = _pooled_centres(points[exposed], clusters, seed)
    if (
        clusters == "auto"
        and valley_p(points[exposed], panel.subject[exposed], pooled) > GUARD_LEVEL
    ):
        pooled = points[exposed].mean(axis=0, keepdims=True)
    groups = np.full(len(points), NO_GROUP)
    for visit in range(len(panel.visits)):
        rows = panel.visit == visit
        centres = _visit_centres(points[rows & exposed], pooled, seed)
        groups[rows] = 1 + cdist(points[rows], centres).argmin(axis=1)
    ever_exposed = np.bincount(panel.subject, exposed) > 0
    return np.where(ever_exposed[panel.subject], groups, NO_GROUP)


def valley_p(points: np.ndarray, subject: np.ndarray, centres: np.ndarray) -> float:
    """Against one smooth range: do the points thin out between any centre and its nearest other?

    Three equal windows lie along the line between two centres, on each and midway. With a single
    peak the middle one holds at least as many as one end, however skewed the range is.
    """
    if len(centres) < 2:
        return 1.0
    nearest = cdist(centres, centres).argsort(axis=1)[:, 1]
    pairs = np.unique(np.sort(np.column_stack([np.arange(len(centres)), nearest])), axis=0)
    p_values = []
    for start, end in centres[pairs]:
        window = np.round(2 * (points - start) @ (end - start) / np.sum((end - start) ** 2))
        excess = [np.bincount(subject, 1.0 * (window == k) - (window == 1)) for k in (0, 2)]
        p_values.append(ndtr(-min(own.sum() / (np.linalg.norm(own) or 1) for own in excess)))
    return min(len(pairs) * min(p_values), 1.0)


def main_groups(groups: np.ndarray, panel: Panel) -> np.ndarray:
    """Each row's subject's usual group. A visit counts by x², which is how much it tells."""
    votes = np.zeros((len(panel.subjects), groups.max() + 1))
    np.add.at(votes, (panel.subject, groups), panel.exposure**2)
    return votes.argmax(axis=1)[panel.subject]


def membership(groups: np.ndarray, panel: Panel) -> pd.DataFrame:
    """Each row's `group`, whether its subject is `dynamic` (in several), and their main one."""
    group = pd.Series(groups, dtype="Int64").mask(groups == NO_GROUP)
    distinct = group.groupby(panel.subject).transform("nunique")
    return pd.DataFrame(
        {
            "subject": panel.subjects[panel.subject],
            "visit": panel.visits[panel.visit],
            "group": group,
            "dynamic": (distinct > 1).astype("boolean").mask(group.isna()),
            "main_group": pd.Series(main_groups(groups, panel), dtype="Int64").mask(group.isna()),
        }
    )


def transitions(groups: np.ndarray, panel: Panel) -> pd.DataFrame:
    """How many subjects went from each group to each, between one attended visit and their next."""
    before = np.flatnonzero((np.diff(panel.subject) == 0) & (groups[:-1] != NO_GROUP))
    moves = pd.DataFrame(
        {
            "from_visit": panel.visit[before],
            "to_visit": panel.visit[before + 1],
            "from_group": groups[before],
            "to_group": groups[before + 1],
        }
    )
    counts = moves.groupby(list(moves.columns)).size().reset_index(name="subjects")
    return counts.assign(
        from_visit=panel.visits[counts["from_visit"]], to_visit=panel.visits[counts["to_visit"]]
    )


def _pooled_centres(points: np.ndarray, clusters: int | str, seed: int) -> np.ndarray:
    distinct = len(np.unique(points, axis=0))
    count = _best_count(points, distinct, seed) if clusters == "auto" else int(clusters)
    if count > distinct:
        raise InputError(
            f"subgroups.clusters is {count}, but the exposed visits have only {distinct} "
            "different factor values. Lower it, or set it to auto."
        )
    centres = _centres(points, count, seed)
    return centres[np.argsort(centres[:, 0])]


def _best_count(points: np.ndarray, distinct: int, seed: int) -> int:
    """The number of groups with the widest mean silhouette."""
    spaced = _in_order(points, _SILHOUETTE_POINTS)
    widths = {}
    for count in range(2, min(MOST_AUTOMATIC_GROUPS, distinct, len(spaced) - 1) + 1):
        nearest = cdist(spaced, _centres(points, count, seed)).argmin(axis=1)
        widths[count] = silhouette_score(spaced, nearest)
    return max(widths, key=widths.__getitem__, default=1)


def _visit_centres(points: np.ndarray, pooled: np.ndarray, seed: int) -> np.ndarray:
    """One visit's own centres, in the order that best matches the whole study's."""
    if len(np.unique(points, axis=0)) < PEOPLE_PER_CENTRE * len(pooled):
        return pooled
    centres = _centres(points, len(pooled), seed)
    # With squared distances, a shift of the whole visit leaves the best match unchanged.
    _, order = linear_sum_assignment(cdist(pooled, centres, "sqeuclidean"))
    return centres[order]


def _centres(points: np.ndarray, count: int, seed: int) -> np.ndarray:
    means = KMeans(count, n_init=10, tol=0, random_state=seed)
    return means.fit(_in_order(points, _CENTRE_POINTS)).cluster_centers_


def _in_order(points: np.ndarray, most: int) -> np.ndarray:
    """Sorted, so that random starts do not depend on the order of the subjects, and thinned."""
    return points[np.argsort(points[:, 0], kind="stable")][:: -(-len(points) // most)]
