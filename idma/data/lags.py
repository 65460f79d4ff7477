"""The exposure from an earlier visit than the array's, and the outcome from a later one.

`step` counts along the study's whole schedule, so a lag never crosses a missed visit.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DIRECTIONS = {"exposure": -1, "outcome": 1}


def lagged(
    values: pd.Series, subject: ArrayLike, step: ArrayLike, role: str, lag: int
) -> pd.Series:
    """For each row, the value of its subject at the visit that the lag reaches.

    Where that visit has several rows, it is their mean, or of words the first.
    """
    subject, step = np.asarray(subject), np.asarray(step)
    by_visit = values.groupby([subject, step])
    known = by_visit.mean() if pd.api.types.is_float_dtype(values) else by_visit.first()
    wanted = pd.MultiIndex.from_arrays([subject, step + DIRECTIONS[role] * lag])
    return known.reindex(wanted).set_axis(values.index)


def unpaired(rows: pd.DataFrame, role: str) -> pd.Series:
    """Of rows with a visit and lagged values, those that this role's lag leaves without a use.

    One whose later visit was missed still serves the mediator model, as others at its visit do.
    """
    if role == "exposure":
        return rows["exposure"].isna()
    return ~rows["visit"].isin(rows.dropna(subset=["exposure", "outcome"])["visit"])
