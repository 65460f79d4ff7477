"""All the checks of one fit."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.discovery.steps import Discovery
from idma.model.sensitivity.cohort import Cohort
from idma.model.sensitivity.confounding import confounding
from idma.model.sensitivity.direction import direction
from idma.model.sensitivity.moderators import moderators
from idma.model.sensitivity.pace import own_pace
from idma.model.sensitivity.tables import CHECK_COLUMNS, EFFECTS, Scrutiny
from idma.model.sensitivity.within import change_against_level, why_not_within, within_and_between
from idma.model.tuning import FDR_LEVEL

MOST_RESPONDERS = 200  # Each one more costs the others' tests some power.


def scrutinise(panel: Panel, found: Discovery, kind: str) -> Scrutiny:
    """`kind` is that of the outcome."""
    cohort, family = Cohort.of(panel, found), found.outcome.family
    parts, total = [pd.DataFrame({"mediator": cohort.names})], pd.DataFrame(index=[0])
    if family.is_linear:
        note = why_not_within(cohort)
    else:
        note = (
            "The checks of confounding and within people rest on a linear model of the outcome, "
            f"and do not hold for a {kind} one."
        )
        note += (
            " The event comes after the sample, so direction is not tested."
            if family.follows_samples
            else ""
        )
    if not note:
        by_site, total = within_and_between(cohort)
        parts.append(by_site)
    if len(cohort.named) and family.is_linear:
        parts += [confounding(cohort), own_pace(cohort)]
    # An event after the sample cannot have moved the site.
    if len(cohort.named) and not family.follows_samples:
        parts.append(direction(cohort, found))
    checks = pd.concat(parts, axis=1).reindex(columns=CHECK_COLUMNS)
    too_few = np.where(checks["within_effect"].isna(), "Too few changes within subjects.", "")
    checks["note"] = note or too_few
    words = dict.fromkeys(["covariate", "note", "pace"], "str")
    return Scrutiny(
        checks.astype({"reverse_possible": _truth_type(checks)} | words),
        moderators(cohort, family.is_linear),
        total.reindex(columns=[*EFFECTS, "p_within_between"]).assign(note=note),
        _p_change_level(cohort, found) if family.is_linear else None,
    )


def _p_change_level(cohort: Cohort, found: Discovery) -> float | None:
    """Over the sites that respond most clearly, and their sum by the sign of the response."""
    responding = found.sites[found.sites["q_exposure"] < FDR_LEVEL]
    leading = responding.nsmallest(MOST_RESPONDERS, "p_exposure").sort_index()
    values = read_sites(cohort.panel.sites, leading.index.to_numpy())
    values = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-300)
    signature = values @ np.sign(leading[["alpha"]].to_numpy())
    p_values = [change_against_level(cohort, each) for each in (values, signature)]
    return None if np.isnan(p_values).any() else min(2 * min(p_values), 1.0)


def _truth_type(checks: pd.DataFrame) -> str:
    return "boolean" if checks["reverse_possible"].isna().any() else "bool"
