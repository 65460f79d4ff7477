"""The list of result tables: which rule writes each, its units, and whether it may be shared.

The rules' outputs, the conversion to the user's units and what may be shared all follow from it.
Snakemake imports this module, so it stays free of pandas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

_BOUNDS = "se", "lower", "upper"
_WITHIN_BETWEEN = [
    f"{part}_{name}" for part in ("within", "between") for name in ("effect", "lower", "upper")
]


@dataclass(frozen=True)
class Table:
    """The last four fields name columns by their unit. A table may lack some of them."""

    rule: str
    holds: str = ""  # With these words it is results/NAME.tsv too, and not only for later steps.
    private: bool = True  # False promises that no row is about one person.
    effect: Sequence[str] = ()  # outcome per exposure
    first_path: Sequence[str] = ()  # the row's `mediator` per exposure
    second_path: Sequence[str] = ()  # outcome per the row's `mediator`
    outcome: Sequence[str] = ()


_PATHS: dict = {"first_path": ("alpha", "alpha_se"), "second_path": ("beta", "beta_se")}

TABLES = {
    "population": Table(
        "infer",
        "The effects averaged over subjects, over all visits and at each.",
        private=False,
        effect=("estimate", *_BOUNDS),
    ),
    "mediators": Table(
        "infer",
        "Each site's paths and effect. It is a mediator if its q_value is below 0.05.",
        private=False,
        effect=("mean_effect", *_BOUNDS),
        **_PATHS,
    ),
    "signals": Table(
        "infer",
        "Sets of correlated sites. One of a set is a mediator if its q_value is below 0.05.",
        private=False,
    ),
    "checks": Table(
        "infer",
        "For each mediator: could it be confounding, or follow the outcome?",
        private=False,
        effect=_WITHIN_BETWEEN,
    ),
    "moderators": Table(
        "infer",
        "How each average effect changes with each covariate and over the visits.",
        private=False,
        effect=("estimate", *_BOUNDS),
    ),
    "effects": Table(
        "infer",
        "The effect through each selected site, for each subject and visit.",
        effect=("effect", *_BOUNDS),
        **_PATHS,
    ),
    "individuals": Table(
        "cluster",
        "The factors, the effects and the subgroup of each subject at each visit.",
        effect=[
            f"{part}{end}" for part in ("direct", "indirect") for end in ("", "_lower", "_upper")
        ],
    ),
    "detectable": Table("infer", private=False, effect=("effect",)),
    "residuals": Table("infer", outcome=("fitted", "residual")),
    "total": Table("infer", private=False, effect=_WITHIN_BETWEEN),
    "validation": Table("infer", private=False),
    "attrition": Table("infer", private=False),
    "leavers": Table("infer", private=False),
    "dose": Table("infer", private=False),
    "scree": Table("infer", private=False),
    "models": Table("infer", private=False),
    "permutation": Table("infer", private=False),
    "truth": Table("infer", private=False),
    "truth_mediators": Table("infer", private=False),
    "regions": Table(
        "fit",
        "Each run of correlated neighbouring sites. It mediates if its q_value is below 0.05.",
        private=False,
    ),
    "region_sites": Table("fit", "The sites of each region.", private=False),
    "modifiers": Table(
        "fit",
        "The effects in each stratum of each named modifier, and the test that they differ.",
        private=False,
        effect=("estimate", *_BOUNDS),
    ),
    "hypotheses": Table(
        "hypotheses",
        "The paths and the effect of each site, score, set or column that was named beforehand.",
        private=False,
    ),
    "cells": Table(
        "hypotheses", "The total, split between cell fractions, sites and the rest.", private=False
    ),
    "subgroups": Table(
        "cluster", "Each subgroup's effects and paths. They describe the study and confirm nothing."
    ),
    "groups": Table("cluster"),
    "group_sizes": Table("cluster", private=False),
    "group_effects": Table("cluster", private=False),
    "group_profiles": Table("cluster", private=False),
    "transitions": Table("cluster"),
    "group_paths": Table("cluster"),
    "visit_paths": Table("cluster"),
    "group_tests": Table("cluster"),
    "comparison": Table(
        "compare",
        "Each method's errors on training (rmse) and held-out subjects (pmse). Lower is better.",
        private=False,
    ),
    "stability": Table("compare", private=False),
    "found": Table("compare", private=False),
    "predictions": Table("predict", "The factors, effects and expected outcome of the new people."),
}


def written_by(rule: str) -> list[str]:
    return [name for name, table in TABLES.items() if table.rule == rule]
