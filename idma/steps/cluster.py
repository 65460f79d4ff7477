"""Who responds: the subgroups of a finished fit, and the table of individuals that names them."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from idma.analysis.for_whom import for_whom
from idma.analysis.subgroups import clustering as subgroups
from idma.analysis.subgroups import group_table
from idma.analysis.subgroups.group_paths import compare_groups
from idma.analysis.subgroups.profiles import group_profiles
from idma.model.people.tables import with_evidence
from idma.model.result import load
from idma.model.tuning import FDR_LEVEL
from idma.store.prepared import read_covariates, read_panel
from idma.store.results import read_result, write_result
from idma.store.tables import write_json

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `subgroups` and `seed`. Without evidence of individual effects, nobody has a group."""
    panel, covariates = read_panel(work / "prepared"), read_covariates(work / "prepared")
    result = load(work.parent / "fit.npz")
    groups = np.full(len(panel.subject), subgroups.NO_GROUP)
    if result.heterogeneous:
        points = subgroups.effect_coordinates(result.factors, result.exposure_path.loadings)
        groups = subgroups.find_groups(
            points, panel, config["subgroups"]["clusters"], config["seed"]
        )
    log.info("Subgroups: %d.", groups.max())

    selected = result.mediators().reset_index(drop=True).query("selected")
    leading = selected.sort_values(["p_value", "mediator"]).index.to_numpy()
    main, members = subgroups.main_groups(groups, panel), subgroups.membership(groups, panel)
    paths, tests = compare_groups(panel, main, leading, result.outcome)
    by_visit = paths.assign(visit=panel.visits[0])
    if len(panel.visits) > 1:
        by_visit = group_table.paths_by_visit(panel, groups, leading, result.outcome)
    means = group_table.group_means(members, result.individuals(), result.effects())
    named = selected.loc[selected["q_value"] < FDR_LEVEL, "mediator"]
    individuals = result.individuals().merge(members, on=["subject", "visit"], validate="1:1")
    by_group = group_table.group_table(means, pd.concat([paths, by_visit]))
    tables = {
        "groups": members,
        "transitions": subgroups.transitions(groups, panel),
        "group_paths": paths,
        "visit_paths": by_visit,
        "group_tests": tests,
        "group_sizes": group_table.group_sizes(means),
        "group_effects": group_table.group_effects(means, named),
        "group_profiles": group_profiles(panel, main, covariates),
        "individuals": with_evidence(individuals, result.people),
        "subgroups": with_evidence(by_group, result.people),
    }
    for name, table in tables.items():
        write_result(work, name, table, result.outcome)
    described = tables["group_sizes"], tables["group_profiles"], covariates
    sentence = for_whom(result, read_result(work, "modifiers"), *described)
    write_json({"sentence": sentence}, work / "tables" / "who.json")
