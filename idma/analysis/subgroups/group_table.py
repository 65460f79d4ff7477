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
    All three tables are in the order of the panel's rows.
    """
    sites = effects["mediator"].head(len(effects) // len(members)).tolist()
    by_site = effects["effect"].to_numpy().reshape(len(members), len(sites))
    values = pd.DataFrame(np.hstack([individuals[_TOTALS], by_site]))
    names = pd.DataFrame(
        {"effect": _TOTALS + ["mediator"] * len(sites), "mediator": [np.nan] * 2 + sites}
    )
    rows = members.assign(subject=pd.factorize(members["subject"])[0]).astype({"visit": "str"})
    rows = rows if members["group"].notna().any() else rows[:0]
    overall = rows.assign(group=rows["main_group"], visit=rows["visit"].where([False] * len(rows)))
    rows = pd.concat([overall, rows.dropna(subset="group")]).join(values)
    cells = rows.groupby(_KEYS, dropna=False, sort=False)
    table = cells["subject"].nunique().reset_index(name="subjects").merge(names, how="cross")
    return table.assign(estimate=cells[list(values)].mean().to_numpy().ravel())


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
