"""Subgroups of a finished fit, and the table of individual effects that names them."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from idma.analysis.subgroups import clustering as subgroups
from idma.analysis.subgroups.group_paths import compare_groups
from idma.analysis.subgroups.group_table import group_table, paths_by_visit
from idma.model.result import load
from idma.store.prepared import read_panel
from idma.store.results import write_result

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `subgroups` and `seed`. Without evidence of individual effects, nobody has a group."""
    panel = read_panel(work / "prepared")
    result = load(work.parent / "fit.npz")
    groups = np.full(len(panel.subject), subgroups.NO_GROUP)
    if result.heterogeneous:
        points = subgroups.effect_coordinates(result.factors, result.exposure_path.loadings)
        groups = subgroups.find_groups(
            points, panel, config["subgroups"]["clusters"], config["seed"]
        )
    log.info("Formed %d subgroups.", groups.max())

    selected = result.mediators().reset_index(drop=True).query("selected")
    leading = selected.sort_values(["p_value", "mediator"]).index.to_numpy()
    paths, tests = compare_groups(panel, groups, leading, result.outcome)
    by_visit = paths_by_visit(panel, groups, leading, result.outcome)
    members = subgroups.membership(groups, panel)
    tables = {
        "groups": members,
        "transitions": subgroups.transitions(groups, panel),
        "group_paths": paths,
        "visit_paths": by_visit,
        "group_tests": tests,
    }
    individuals = result.individuals().merge(members, on=["subject", "visit"], validate="1:1")
    tables["individuals"] = individuals
    tables["subgroups"] = group_table(individuals, pd.concat([paths, by_visit]))
    for name, table in tables.items():
        write_result(work, name, table, result.outcome)
