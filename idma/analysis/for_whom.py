"""One sentence on for whom the effect is strongest, from the firmest evidence that says so.

That is a modifier named beforehand, or else any covariate after correction for all, or else a
covariate in which the subgroups differ.
"""

import numpy as np
import pandas as pd

from idma.model.result import Result
from idma.model.sensitivity.tables import is_about_visits
from idma.model.tuning import FDR_LEVEL, GUARD_LEVEL

EFFECTS = {
    "indirect": "The indirect effect",
    "total": "The total effect",
    "mediator": "The effect through {}",
    "first_path": "The response of {}",
}


def for_whom(
    result: Result,
    modifiers: pd.DataFrame,
    sizes: pd.DataFrame,
    profiles: pd.DataFrame,
    covariates: pd.DataFrame,
) -> str:
    return (
        _by_modifier(modifiers)
        or _by_covariate(result, covariates)
        or _by_subgroup(sizes, profiles, covariates)
        or "Nothing that was measured tells for whom the effect is strongest"
        + (": the study names no covariates." if covariates.columns.empty else ".")
    )


def _by_modifier(modifiers: pd.DataFrame) -> str:
    effect = "indirect" if (modifiers["effect"] == "indirect").any() else "total"
    rows = modifiers[(modifiers["effect"] == effect) & (modifiers["p_modifier"] < GUARD_LEVEL)]
    if rows.empty:
        return ""
    rows = rows[rows["p_modifier"] == rows["p_modifier"].min()].dropna(subset="estimate")
    ranked = rows.sort_values("estimate", key=abs)
    weakest, strongest = ranked.iloc[0], ranked.iloc[-1]
    decimals = max(1 - int(np.floor(np.log10(strongest["upper"] - strongest["lower"]))), 0)
    most, least = (
        f"{row['estimate']:.{decimals}f}".replace("-", "−") for row in (strongest, weakest)
    )
    return (
        f"{EFFECTS[effect]} is strongest where {strongest['modifier']} is {strongest['stratum']}: "
        f"{most}, against {least} where it is {weakest['stratum']} (named beforehand)."
    )


def _by_covariate(result: Result, covariates: pd.DataFrame) -> str:
    if result.scrutiny is None:
        return ""
    table = result.moderators()
    clear = table[(table["q_value"] < FDR_LEVEL) & ~is_about_visits(table["covariate"])]
    for effect, words in EFFECTS.items():
        rows = clear[clear["effect"] == effect]
        if len(rows):
            row = rows.loc[rows["p_value"].idxmin()]
            rising = row["estimate"] * _average(result, effect, row["mediator"]) > 0
            return (
                f"{words.format(row['mediator'])} is strongest where "
                f"{_side(row['covariate'], rising, covariates)} (q < {FDR_LEVEL})."
            )
    return ""


def _by_subgroup(sizes: pd.DataFrame, profiles: pd.DataFrame, covariates: pd.DataFrame) -> str:
    clear = profiles[profiles["q_value"] < FDR_LEVEL].merge(sizes.dropna(), on="group")
    if clear.empty or not clear["indirect"].any():
        return ""
    strongest = clear[clear["indirect"].abs() == clear["indirect"].abs().max()]
    row = strongest.loc[strongest["difference"].abs().idxmax()]
    return (
        f"The effect is strongest in subgroup {row['group']}, which has more people for whom "
        f"{_side(row['covariate'], row['difference'] > 0, covariates)} (q < {FDR_LEVEL})."
    )


def _average(result: Result, effect: str, mediator: object) -> float:
    if effect == "first_path":
        return result.paths().set_index("mediator").at[mediator, "alpha"]
    table = result.population()
    rows = (table["effect"] == effect) & table["visit"].isna()
    if effect == "mediator":
        rows &= table["mediator"] == mediator
    return table.loc[rows, "estimate"].iloc[0]


def _side(column: str, higher: bool, covariates: pd.DataFrame) -> str:
    """Words for the higher or the lower end of a column of the model."""
    for name, values in covariates.items():
        levels = np.unique(values.dropna())
        if name == column and len(levels) == 2:
            return f"{name} is {levels[int(higher)]:g}"
        if name != column and column in [f"{name}={level}" for level in levels]:
            level = column.removeprefix(f"{name}=")
            others = levels[levels != level]
            rest = others[0] if len(others) == 1 else f"not {level}"
            return f"{name} is {level if higher else rest}"
    return f"{column} is {'higher' if higher else 'lower'}"
