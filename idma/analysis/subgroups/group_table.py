"""The subgroups' sizes and effects, over all visits and at each."""

import numpy as np
import pandas as pd

from idma.analysis.subgroups.group_paths import compare_groups
from idma.data.panel import Panel
from idma.model.tuning import FEWEST_CLUSTERS

COLUMNS = ["group", "visit", "subjects", "effect", "mediator", "estimate", "se", "p_value"]
_KEYS = ["group", "visit"]
_TOTALS = ["indirect", "direct"]


def paths_by_visit(
    panel: Panel, groups: np.ndarray, sites: np.ndarray, kind: str = "continuous"
) -> pd.DataFrame:
    """As `compare_groups` gives them, from each visit alone."""
    tables = [
        compare_groups(panel.take(rows), groups[rows], sites, kind)[0].assign(visit=visit)
        for visit, rows in zip(
            panel.visits, np.equal.outer(range(len(panel.visits)), panel.visit), strict=True
        )
    ]
    return pd.concat(tables, ignore_index=True)


def group_means(
    members: pd.DataFrame, individuals: pd.DataFrame, effects: pd.DataFrame
) -> pd.DataFrame:
    """Each group's mean individual effects, whole and through each site, with its `subjects`.

    Over all visits (`visit` missing) a person counts once, in their `main_group`. Those who were
    never exposed have no `group`, and rows of their own, so that the sizes add up.
    """
    rows = ["subject", "visit"]
    totals = individuals.melt(rows, _TOTALS, var_name="effect", value_name="estimate")
    sites = effects[[*rows, "mediator"]].assign(effect="mediator", estimate=effects["effect"])
    long = pd.concat([totals, sites]).merge(members, on=rows).astype({"visit": "str"})
    long = long if members["group"].notna().any() else long[:0]
    overall = long.assign(group=long["main_group"], visit=long["visit"].where([False] * len(long)))
    cells = pd.concat([overall, long.dropna(subset="group")]).groupby(
        [*_KEYS, "effect", "mediator"], dropna=False, sort=False
    )
    return cells.agg(subjects=("subject", "nunique"), estimate=("estimate", "mean")).reset_index()


def group_table(means: pd.DataFrame, paths: pd.DataFrame) -> pd.DataFrame:
    """`means` and `paths` as one long table."""
    slopes = paths.dropna(subset="group").assign(effect=lambda rows: rows["path"] + "_path")
    sizes = means[[*_KEYS, "subjects"]].drop_duplicates()
    table = pd.concat([means, slopes.astype({"visit": "str"}).merge(sizes, on=_KEYS)])
    return table.sort_values("group", kind="stable")[COLUMNS]


def group_sizes(means: pd.DataFrame) -> pd.DataFrame:
    overall = _shareable(means)
    indirect, direct = (overall[overall["effect"] == name] for name in _TOTALS)
    table = indirect[["group", "subjects"]].assign(
        share=indirect["subjects"] / indirect["subjects"].sum(),
        indirect=indirect["estimate"],
        direct=direct["estimate"].to_numpy(),
    )
    return table.reset_index(drop=True)


def group_effects(means: pd.DataFrame, named: pd.Series) -> pd.DataFrame:
    """Through each site of the outcome model. `named` lists those that are mediators."""
    table = _shareable(means).dropna(subset=["group", "mediator", "estimate"])
    table = table[["group", "mediator", "estimate"]].assign(named=table["mediator"].isin(named))
    return table.reset_index(drop=True)


def _shareable(means: pd.DataFrame) -> pd.DataFrame:
    """Over all visits. The mean of a few people would come close to their own values."""
    overall = means[means["visit"].isna()].sort_values("group", kind="stable")
    return overall.assign(
        estimate=overall["estimate"].where(overall["subjects"] >= FEWEST_CLUSTERS)
    )
