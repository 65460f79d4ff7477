"""How the members of the subgroups differ on the covariates, at each person's first visit."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from idma.analysis.subgroups.clustering import NO_GROUP
from idma.data.clusters import Clusters
from idma.data.follow_up import first_rows
from idma.data.panel import Panel
from idma.model.tuning import FEWEST_CLUSTERS
from idma.numerics.wald import q_values, wald_square

COLUMNS = ["covariate", "group", "mean", "difference", "p_value", "q_value"]


def group_profiles(panel: Panel, groups: np.ndarray, covariates: pd.DataFrame) -> pd.DataFrame:
    """`groups` are the main ones. `covariates` has the panel's rows, and may hold text and gaps."""
    first, clusters = first_rows(panel.subject), Clusters.of(panel)
    rows, p_values = [], {}
    for name, values in _indicators(covariates).items():
        z = values.to_numpy(float)
        known = first & (groups != NO_GROUP) & ~np.isnan(z)
        labels = [
            label
            for label in np.unique(groups[known])
            if clusters.count_among(known & (groups == label)) >= FEWEST_CLUSTERS
        ]
        known &= np.isin(groups, labels)
        if len(labels) < 2 or not np.ptp(z[known]):
            continue
        members = known[:, None] & (groups[:, None] == labels)
        p_values[name] = _score_test(np.where(known, z - z[known].mean(), 0), members, clusters)
        for label, inside in zip(labels, members.T, strict=True):
            difference = (z[inside].mean() - z[known & ~inside].mean()) / z[known].std(ddof=1)
            rows.append((name, label, z[inside].mean(), difference, p_values[name]))
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    q = dict(zip(p_values, q_values(list(p_values.values())), strict=True))
    return table.assign(q_value=table["covariate"].map(q))


def _indicators(covariates: pd.DataFrame) -> dict[str, pd.Series]:
    """Text gets a column for each level, or just one if there are two."""
    columns = {}
    for name, values in covariates.items():
        if pd.api.types.is_numeric_dtype(values):
            columns[str(name)] = values
            continue
        levels = sorted(values.dropna().unique())
        for level in levels[len(levels) == 2 :]:
            columns[f"{name}={level}"] = (values == level).astype(float).mask(values.isna())
    return columns


def _score_test(centred: np.ndarray, members: np.ndarray, clusters: Clusters) -> float:
    """Against equal means. Its variance is the null's, so a group of women only does no harm."""
    contrasts = (members - members.sum(axis=0) / members.sum())[:, 1:]
    shares = clusters.sum_rows(contrasts * centred[:, None])
    square = wald_square(shares.sum(axis=0)[None], (shares.T @ shares)[None])
    return float(chdtrc(contrasts.shape[1], square[0]))
