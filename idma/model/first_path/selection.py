"""The choice of rank and kind of model, with what the rest of the fit needs from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.data.design import Adjustment
from idma.model.first_path.fit import PosteriorRule
from idma.model.first_path.permutation import PermutationTest
from idma.model.first_path.site_regression import SiteTotals
from idma.numerics.components import Components

SCREE_LENGTH = 15  # all the scores, and a few that were left out


@dataclass(frozen=True)
class Selection:
    rank: int
    kind: str
    reason: str
    scree: pd.DataFrame
    models: pd.DataFrame
    warnings: list[str]
    design: Adjustment
    totals: SiteTotals
    scores: np.ndarray  # (N, K)
    # The rest is for `adjusted` alone.
    ratio: float = 1.0
    rule: PosteriorRule | None = None
    heterogeneity: PermutationTest | None = None
    converged: bool = True


def scree_table(components: Components, threshold: float) -> pd.DataFrame:
    eigenvalues = components.eigenvalues[:SCREE_LENGTH]
    return pd.DataFrame(
        {
            "component": np.arange(1, len(eigenvalues) + 1),
            "eigenvalue": eigenvalues / threshold,
            "cumulative_share": np.cumsum(eigenvalues) / components.total,
            "threshold": 1.0,
        }
    )


def models_table(rows: list[tuple[str, int, float, bool]]) -> pd.DataFrame:
    types = {"kind": str, "rank": int, "bic": float, "chosen": bool}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
