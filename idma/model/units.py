"""From the standardised scale on which the workflow fits, back to the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from idma.data.scaling import Scaling
from idma.model.result import Result
from idma.store.catalogue import TABLES

_PART_OF = {"paths": "mediators"}  # The workflow writes the two as one table.


def in_user_units(result: Result, scaling: Scaling) -> Result:
    """Converts the tables. The fitted model, which predicts new people, stays standardised."""
    sites = pd.Index(result.tables.mediators["mediator"])

    def converted(holder: Any) -> Any:
        tables = {
            name: table_in_user_units(_PART_OF.get(name, name), table, scaling, sites)
            for name, table in vars(holder).items()
            if isinstance(table, pd.DataFrame)
        }
        return replace(holder, **tables)

    dose = result.dose
    if dose:
        in_doses = dose.bands[["dose", "response", "lower", "upper"]] * scaling.exposure_scale
        dose = replace(dose, bands=dose.bands.assign(**in_doses))
    scrutiny = result.scrutiny and converted(result.scrutiny)
    people = result.people and replace(
        result.people, leavers=_means(result.people.leavers, scaling)
    )
    tables = converted(result.tables)
    return replace(result, tables=tables, dose=dose, scrutiny=scrutiny, people=people)


def table_in_user_units(
    name: str, table: pd.DataFrame, scaling: Scaling, sites: pd.Index
) -> pd.DataFrame:
    """By the catalogue's entry for `name`. `sites` are the panel's mediators."""
    if table.empty:
        return table
    entry, site = TABLES[name], _site_scales(table, scaling, sites)
    effect: Any = scaling.outcome_scale / scaling.exposure_scale
    first, second = site / scaling.exposure_scale, scaling.outcome_scale / site
    if "effect" in table and not pd.api.types.is_numeric_dtype(table["effect"]):
        # The column says what each row estimates, which may be one path alone.
        is_path = [table["effect"] == path for path in ("first_path", "second_path")]
        effect = np.select(is_path, [first, second], effect)
    factors = (
        dict.fromkeys(entry.effect, effect)
        | dict.fromkeys(entry.first_path, first)
        | dict.fromkeys(entry.second_path, second)
        | dict.fromkeys(entry.outcome, scaling.outcome_scale)
    )
    table = table.assign(**{c: table[c] * factor for c, factor in factors.items() if c in table})
    if "fitted" in entry.outcome:
        table["fitted"] += scaling.outcome_centre
    return table


def _site_scales(table: pd.DataFrame, scaling: Scaling, sites: pd.Index) -> np.ndarray:
    """Of each row's mediator, and NaN for a row that names none."""
    if "mediator" not in table:
        return np.full(len(table), np.nan)
    if sites.equals(pd.Index(table["mediator"])):
        return scaling.site_scale
    named = sites.isin(table["mediator"].dropna().unique())  # A whole array is slow to index.
    return np.append(scaling.site_scale[named], np.nan)[sites[named].get_indexer(table["mediator"])]


def _means(leavers: pd.DataFrame, scaling: Scaling) -> pd.DataFrame:
    """Each row has the unit of its variable. Covariates are never standardised."""
    roles = [leavers["variable"] == role for role in ("exposure", "outcome")]
    scale = np.select(roles, [scaling.exposure_scale, scaling.outcome_scale], 1)
    centre = roles[1] * scaling.outcome_centre
    return leavers.assign(**{who: leavers[who] * scale + centre for who in ("leavers", "stayers")})
