"""Averages over subjects, which a report can show even where it must not show the subjects."""

import numpy as np
import pandas as pd

from idma.report.findings import SMALLEST_CELL

_MOST_LEVELS = 6
_RESIDUAL_BINS = 10


def group_sizes(individuals: pd.DataFrame) -> pd.DataFrame:
    """For each visit and group, its subjects and each factor's mean and SD."""
    cells = individuals.groupby(["visit", "group"])
    factors = cells[factor_columns(individuals)]
    parts = [cells.size().rename("subjects"), factors.mean(), factors.std().add_suffix("_sd")]
    return pd.concat(parts, axis=1).reset_index()


def factor_columns(table: pd.DataFrame) -> list[str]:
    return list(table.filter(regex=r"^factor_\d+$"))


def group_profile(individuals: pd.DataFrame, variables: pd.DataFrame) -> pd.DataFrame:
    """Each variable's mean and SD by group; for a text variable, the share of each common level."""
    group, subject = individuals["group"], individuals["subject"]
    parts = []
    for variable, values in variables.items():
        for level, numbers in _as_numbers(values, subject).items():
            cells = numbers.groupby(group).agg(mean="mean", sd="std")
            cells["subjects"] = subject.where(numbers.notna()).groupby(group).nunique()
            parts.append(cells.reset_index().assign(variable=variable, level=level))
    return pd.concat(parts, ignore_index=True)


def residual_bins(residuals: pd.DataFrame) -> pd.DataFrame:
    """The residuals' mean and SD in equally full bins of the fitted value."""
    rows = residuals.dropna(subset=["fitted", "residual"]).sort_values("fitted")
    count = np.clip(len(rows) // (2 * SMALLEST_CELL), 1, _RESIDUAL_BINS)
    return rows.groupby(np.arange(len(rows)) * count // len(rows)).agg(
        fitted=("fitted", "mean"),
        mean=("residual", "mean"),
        sd=("residual", "std"),
        subjects=("subject", "nunique"),
    )


def _as_numbers(values: pd.Series, subject: pd.Series) -> dict[str, pd.Series]:
    if pd.api.types.is_numeric_dtype(values):
        return {"": values.astype(float)}
    # A rare level, such as a family's id, would point to its few subjects.
    holders = subject.groupby(values).nunique()
    common = holders[holders >= SMALLEST_CELL].nlargest(_MOST_LEVELS).sort_index()
    return {str(level): (values == level).astype(float) for level in common.index}
