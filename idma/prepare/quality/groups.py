"""Groups of arrays, such as plates, that differ in the visit, the exposure or the outcome."""

import numpy as np
import pandas as pd

from idma.prepare.quality.summaries import association
from idma.prepare.samples.coding import is_text
from idma.prepare.samples.rows import SampleRows
from idma.text.notes import Notes

_LEVEL = 1e-3
_ENOUGH = 0.1  # The share of the variance, beyond chance, from which the groups matter
_COINCIDE, _MOST = 0.6, 0.8


def warn_of_batch(
    design: SampleRows, batch: pd.Series, name: str, columns: dict, notes: Notes
) -> None:
    if batch.nunique() < 2:
        return
    rows, visit = design.rows, design.rows["visit"].cat.codes
    times = [visit, *(visit == code for code in visit.unique())]  # their order, and each alone
    if any(_explained(time * 1.0, batch, rows["sample"]) > _COINCIDE for time in times):
        notes.warn(
            f"Visit and {name} largely coincide, so a change over time cannot be told from a "
            "batch effect."
        )
    # A chip among the covariates also adjusts for the plate that it lies on.
    indicators = [values for _, values in design.covariates.items() if is_text(values)]
    is_adjusted = any(batch.groupby(levels).nunique().max() == 1 for levels in indicators)
    for role in "exposure", "outcome":
        share = _explained(rows[role], batch, rows["subject"])
        found = f"{columns[role]} follows the batch: {name} explains {share:.0%} of its variance"
        if is_adjusted and share > _MOST and role == "exposure":
            notes.warn(f"{found}. Adjusted for the batch, little is left to compare.")
        elif not is_adjusted and share > _ENOUGH:
            notes.warn(
                f"{found}, so a batch effect can pass for mediation. List the column of batches "
                "under both `columns.batch` and `columns.covariates`."
            )


def warn_of_numbered_groups(rows: pd.DataFrame, covariates: pd.DataFrame, notes: Notes) -> None:
    """Whole numbers that confound, but not along a line, are likely to be labels."""
    for name, codes in covariates.items():
        if is_text(codes) or (codes % 1 > 0).any() or codes.nunique() < 3:
            continue
        shares = [
            _explained(rows[r], codes, rows["subject"], True) for r in ("exposure", "outcome")
        ]
        if min(shares) > _ENOUGH / 2:
            notes.warn(
                f"{name} is fitted as a straight line, but the exposure and the outcome both "
                "differ between its values in a way that no line follows. If its numbers are "
                "labels, list it under `columns.categorical`."
            )


def _explained(
    values: pd.Series, groups: pd.Series, subject: pd.Series, beyond_line: bool = False
) -> float:
    """The groups' adjusted R squared, or 0 if it may be chance. A subject counts once in each."""
    means = values.groupby([groups, subject]).mean().dropna()
    level, y = means.index.get_level_values(0), means.to_numpy()
    if not 1 < level.nunique() < len(y) or np.ptp(y) == 0:
        return 0
    if beyond_line:
        y = y - np.polynomial.Polynomial.fit(level, y, 1)(level.to_numpy())
    share, p_value = association(y, pd.Series(level, dtype="str"))
    return 1 - (1 - share) * (len(y) - 1) / (len(y) - level.nunique()) if p_value < _LEVEL else 0
