"""The baselines for a user's arrays: x (n,), m (n, p), y (n,) and covariates z (n, q).

Subjects whose x or y is NaN are left out. A visit that cannot be analysed, such as one with a
constant exposure, raises `InputError`. `mediator` is always the column number in m.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from idma.comparison.baselines.classic import fit_classic
from idma.comparison.baselines.mixture import fit_hima2
from idma.comparison.baselines.screening import Scores, best, screening_size
from idma.comparison.baselines.subgrouped import MOST_MEDIATORS, fit_subgrouped
from idma.comparison.baselines.visit import read_visit
from idma.errors import InputError


def hima(
    x: ArrayLike, m: ArrayLike, y: ArrayLike, z: ArrayLike | None = None, penalty: str = "mcp"
) -> pd.DataFrame:
    """HIMA's candidates under MCP or SCAD: mediator, alpha, beta, p_value, significant.

    As in R, alpha and beta are for x and m in standard deviations, beta is the penalised one,
    and `p_value` is the larger of the two paths', before the Bonferroni correction.
    """
    if str(penalty).lower() not in ("mcp", "scad"):
        raise InputError(f"penalty must be 'mcp' or 'scad', not {penalty!r}.")
    visit, mediators, rows = read_visit(x, m, y, z)
    kept = best(Scores.of_matrix(visit, mediators).outcome, screening_size(len(rows)))
    return fit_classic(visit, mediators[:, kept], penalty.lower()).table(kept)


def hima2(
    x: ArrayLike,
    m: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    seed: int = 0,
    lambdas: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """HIMA2's candidates, which are all the screened mediators, in the columns of `hima`.

    `significant` is at a false discovery rate of 0.05. `lambdas`, the nodewise one and the
    initial one, replace the cross-validation whose folds `seed` draws.
    """
    if lambdas is not None and (np.shape(lambdas) != (2,) or not min(lambdas) > 0):
        raise InputError(f"lambdas must be two positive numbers, not {lambdas!r}.")
    visit, mediators, rows = read_visit(x, m, y, z)
    kept = best(Scores.of_matrix(visit, mediators).product, screening_size(len(rows)))
    return fit_hima2(visit, mediators[:, kept], seed, lambdas).table(kept)


def ghima(
    x: ArrayLike, m: ArrayLike, y: ArrayLike, z: ArrayLike | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """The gHIMA-style non-zero effects: subject (row number), group, mediator, alpha, beta.

    They are in the units given, and x = 0 means unexposed. The method has no test.
    """
    visit, mediators, rows = read_visit(x, m, y, z)
    kept = best(Scores.of_matrix(visit, mediators).product, MOST_MEDIATORS)
    return fit_subgrouped(visit, mediators[:, kept], seed).table(kept, rows)
