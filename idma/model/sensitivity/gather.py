"""All the checks of one fit."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.model.discovery.steps import Discovery
from idma.model.sensitivity.cohort import Cohort
from idma.model.sensitivity.confounding import confounding
from idma.model.sensitivity.direction import direction
from idma.model.sensitivity.moderators import moderators
from idma.model.sensitivity.tables import CHECK_COLUMNS, EFFECTS, Scrutiny
from idma.model.sensitivity.within import why_not_within, within_and_between


def scrutinise(panel: Panel, found: Discovery, kind: str) -> Scrutiny:
    """`kind` is that of the outcome."""
    cohort = Cohort.of(panel, found)
    parts, total = [pd.DataFrame({"mediator": cohort.names})], pd.DataFrame(index=[0])
    if kind == "continuous":
        note = why_not_within(cohort)
    else:
        note = (
            "The checks of confounding and within people rest on a linear model of the outcome, "
            f"and do not hold for a {kind} one."
        )
        note += (
            " The event comes after the sample, so direction is not tested."
            if kind == "survival"
            else ""
        )
    if not note:
        by_site, total = within_and_between(cohort)
        parts.append(by_site)
    if len(cohort.named) and kind == "continuous":
        parts.append(confounding(cohort))
    # An event after the sample cannot have moved the site.
    if len(cohort.named) and kind != "survival":
        parts.append(direction(cohort, found))
    checks = pd.concat(parts, axis=1).reindex(columns=CHECK_COLUMNS)
    too_few = np.where(checks["within_effect"].isna(), "Too few changes within subjects.", "")
    checks["note"] = note or too_few
    return Scrutiny(
        checks.astype({"reverse_possible": _truth_type(checks), "covariate": "str", "note": "str"}),
        moderators(cohort, kind == "continuous"),
        total.reindex(columns=[*EFFECTS, "p_within_between"]).assign(note=note),
    )


def _truth_type(checks: pd.DataFrame) -> str:
    return "boolean" if checks["reverse_possible"].isna().any() else "bool"
