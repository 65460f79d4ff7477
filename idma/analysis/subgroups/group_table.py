"""The subgroups' effects and paths as one long table, over all visits and at each."""

import numpy as np
import pandas as pd

from idma.analysis.subgroups.group_paths import compare_groups
from idma.data.panel import Panel

COLUMNS = ["group", "visit", "subjects", "effect", "mediator", "estimate", "se", "p_value"]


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


def group_table(individuals: pd.DataFrame, paths: pd.DataFrame) -> pd.DataFrame:
    """`individuals` has each row's `group`. A missing `visit` stands for all of them."""
    keys = ["group", "visit"]
    grouped = individuals.dropna(subset="group")
    cells = pd.concat([grouped.assign(visit=None), grouped]).groupby(keys, dropna=False, sort=False)
    means = cells[["indirect", "direct"]].mean().reset_index()
    effects = means.melt(keys, var_name="effect", value_name="estimate")
    slopes = paths.dropna(subset="group").assign(effect=lambda rows: rows["path"] + "_path")
    parts = [effects, slopes, cells["subject"].nunique().reset_index(name="subjects")]
    effects, slopes, sizes = (part.astype({"visit": "str"}) for part in parts)
    table = pd.concat([effects, slopes]).merge(sizes, on=keys)
    return table.sort_values("group", kind="stable")[COLUMNS]
