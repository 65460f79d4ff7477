"""From the standardised scale on which the workflow fits, back to the user's units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from idma.data.scaling import Scaling
from idma.model.effects.tables import Tables
from idma.model.result import Result
from idma.model.sensitivity.tables import EFFECTS, Scrutiny


def in_user_units(result: Result, scaling: Scaling) -> Result:
    """Converts the tables. The fitted model, which predicts new people, stays standardised."""
    tables, sites = result.tables, scaling.site_scale
    effect = scaling.outcome_scale / scaling.exposure_scale
    alpha, beta = sites / scaling.exposure_scale, scaling.outcome_scale / sites
    rows = np.tile(result.outcome_path.selected, len(result.factors))
    bounds = ["se", "lower", "upper"]
    totals = list(tables.individuals.filter(regex="direct"))
    effects = _scaled(tables.effects, ["effect", *bounds], effect)
    residuals = _scaled(tables.residuals, ["fitted", "residual"], scaling.outcome_scale)
    converted = Tables(
        mediators=_scaled(tables.mediators, ["mean_effect", "lower", "upper"], effect),
        paths=_scaled(
            _scaled(tables.paths, ["alpha", "alpha_se"], alpha), ["beta", "beta_se"], beta
        ),
        effects=_scaled(_scaled(effects, ["alpha"], alpha[rows]), ["beta"], beta[rows]),
        individuals=_scaled(tables.individuals, totals, effect),
        population=_scaled(tables.population, ["estimate", *bounds], effect),
        residuals=residuals.assign(fitted=residuals["fitted"] + scaling.outcome_centre),
    )
    dose = result.dose
    if dose:
        in_doses = ["dose", "response", "lower", "upper"]
        dose = replace(dose, bands=_scaled(dose.bands, in_doses, scaling.exposure_scale))
    by_site = pd.Series(alpha, tables.mediators["mediator"])
    scrutiny = result.scrutiny and _scrutiny(result.scrutiny, effect, by_site)
    return replace(result, tables=converted, dose=dose, scrutiny=scrutiny)


def _scrutiny(scrutiny: Scrutiny, effect: float, first_paths: pd.Series) -> Scrutiny:
    rows = scrutiny.moderators
    is_path, factors = rows["effect"] == "first_path", np.full(len(rows), effect)
    factors[is_path] = first_paths.loc[rows.loc[is_path, "mediator"]]
    return Scrutiny(
        checks=_scaled(scrutiny.checks, EFFECTS, effect),
        moderators=_scaled(rows, ["estimate", "lower", "upper"], factors),
        total=_scaled(scrutiny.total, EFFECTS, effect),
    )


def _scaled(table: pd.DataFrame, columns: list[str], factor: float | np.ndarray) -> pd.DataFrame:
    return table.assign(**{column: table[column] * factor for column in columns})
