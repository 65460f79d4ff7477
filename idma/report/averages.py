"""Averages over subjects, which can be shown even where the subjects must not be."""

import numpy as np
import pandas as pd

from idma.report.findings import SMALLEST_CELL

MOST_LEVELS = 8  # A text column with more may hold ids, such as a family's.
_RESIDUAL_BINS = 10


def averages(tables: dict[str, pd.DataFrame], study: dict) -> dict[str, pd.DataFrame]:
    individuals, effects = tables["individuals"], tables["effects"]
    grouped = individuals.dropna(subset="group")
    own_effects = effects[of_subjects(effects, grouped)].groupby("mediator")["effect"]
    losses = tables["excluded"].groupby(["kind", "reason"], sort=False).size()
    return {
        "losses": losses.reset_index(name="count"),
        "baseline": baseline(tables["samples"], study),
        "factor_means": _factor_means(grouped),
        "residual_bins": _residual_bins(tables["residuals"]),
        "spreads": pd.DataFrame(
            {"lower": own_effects.quantile(0.1), "upper": own_effects.quantile(0.9)}
        ).reset_index(),
    }


def of_subjects(table: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Marks the rows whose subject is among the `others`. On text, `isin` is ten times slower."""
    return pd.Index(others["subject"].unique()).get_indexer(table["subject"]) >= 0


def factor_columns(table: pd.DataFrame) -> list[str]:
    return list(table.filter(regex=r"^factor_\d+$"))


def baseline(samples: pd.DataFrame, study: dict) -> pd.DataFrame:
    """Each variable at a subject's first visit, in all subjects and in two halves by exposure.

    A row has `half` (all, low or high), `cut`, `variable`, `level`, and `subjects`, `mean` and
    `sd` of those with a value. For a level, `mean` is its share and `holders` its count.
    """
    subjects = samples.groupby("subject", sort=False)
    first = samples.drop_duplicates("subject").set_index("subject")
    first = first.drop(columns=["visit", "sample"]).assign(**{"": subjects.size()})
    if study["outcome_levels"]:
        first["outcome"] = subjects["outcome"].max()
    dose = subjects["exposure"].mean()
    cut = 0.0 if study["exposure_binary"] else float(f"{dose.median():.2g}")
    if not dose.min() <= cut < dose.max():
        cut = float(dose[dose < dose.max()].median()) if dose.nunique() > 1 else dose.max()
    rows = []
    for half, members in {"all": dose.notna(), "low": dose <= cut, "high": dose > cut}.items():
        for variable, values in first.items():
            for level, numbers in _as_numbers(values).items():
                own = numbers[members].dropna()
                rows.append(
                    {"half": half, "cut": cut, "variable": variable, "level": level}
                    | {"subjects": len(own), "mean": own.mean(), "sd": own.std()}
                    | {"holders": own.sum() if level else np.nan}
                )
    return pd.DataFrame(rows)


def _as_numbers(values: pd.Series) -> dict[str, pd.Series]:
    if pd.api.types.is_numeric_dtype(values):
        return {"1" if values.dropna().isin([0, 1]).all() and values.name else "": values}
    levels = sorted(values.dropna().unique())
    if len(levels) > MOST_LEVELS:
        return {}
    return {str(level): (values == level).astype(float).where(values.notna()) for level in levels}


def _factor_means(individuals: pd.DataFrame) -> pd.DataFrame:
    """For each visit and group, its subjects and each factor's mean and SD."""
    cells = individuals.groupby(["visit", "group"])
    factors = cells[factor_columns(individuals)]
    parts = [cells.size().rename("subjects"), factors.mean(), factors.std().add_suffix("_sd")]
    return pd.concat(parts, axis=1).reset_index()


def _residual_bins(residuals: pd.DataFrame) -> pd.DataFrame:
    """The residuals' mean and SD in equally full bins of the fitted value."""
    rows = residuals.dropna(subset=["fitted", "residual"]).sort_values("fitted")
    count = np.clip(len(rows) // (2 * SMALLEST_CELL), 1, _RESIDUAL_BINS)
    return rows.groupby(np.arange(len(rows)) * count // len(rows)).agg(
        fitted=("fitted", "mean"),
        mean=("residual", "mean"),
        sd=("residual", "std"),
        subjects=("subject", "nunique"),
    )
