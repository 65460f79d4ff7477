"""One visit's data, and the least squares that every baseline does on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from idma.errors import InputError
from idma.numerics.linear import span

MIN_SUBJECTS = 10


class LeastSquares:
    """Regressions of any number of columns on one design."""

    def __init__(self, design: np.ndarray):
        self.design = design
        # Equal column norms keep a covariate in small units from being taken for rounding error.
        norms = np.linalg.norm(design, axis=0)
        norms[norms == 0] = 1
        self.projector = np.linalg.pinv(design / norms, rtol=1e-10) / norms[:, None]

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        return self.projector.astype(values.dtype) @ values

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return values - self.design.astype(values.dtype) @ self.coefficients(values)

    def t_statistics(self, values: np.ndarray) -> tuple[np.ndarray, int]:
        """Each coefficient over its standard error, and their degrees of freedom."""
        freedom = len(self.design) - self.design.shape[1]
        variance = (self.residuals(values) ** 2).sum(axis=0) / freedom
        spread = np.multiply.outer((self.projector**2).sum(axis=1), variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(self.coefficients(values) / np.sqrt(spread)), freedom


@dataclass(frozen=True)
class Visit:
    """The subjects of one visit who have an outcome."""

    exposure: np.ndarray  # (n,)
    outcome: np.ndarray  # (n,)
    covariates: np.ndarray  # (n, q), none of which repeats what the others say
    covariate_columns: list[int]  # where they stood among the covariates given

    @classmethod
    def checked(cls, exposure: np.ndarray, outcome: np.ndarray, covariates: np.ndarray) -> "Visit":
        needed = max(MIN_SUBJECTS, covariates.shape[1] + 5)
        if len(outcome) < needed:
            raise InputError(f"Fewer than {needed} subjects have an outcome, which is too few.")
        for name, values in ("exposure", exposure), ("outcome", outcome):
            if not varies(values):
                raise InputError(f"The {name} is constant, so no mediation can be estimated.")
        kept = _independent(np.column_stack([covariates, exposure, outcome]))
        if kept[-2:] != [covariates.shape[1], covariates.shape[1] + 1]:
            raise InputError(
                "The exposure or the outcome is a linear function of the other columns. "
                "Leave out the covariate that repeats it."
            )
        return cls(exposure, outcome, covariates[:, kept[:-2]], kept[:-2])

    @cached_property
    def plain(self) -> LeastSquares:
        """The regression on 1, x and Z."""
        return LeastSquares(self.design(self.exposure, self.covariates))

    @cached_property
    def screening_columns(self) -> np.ndarray:
        """Rows that give a site's slope on x, its product with y's residual, and its fit."""
        plain = self.plain
        return np.vstack([plain.projector[1], plain.residuals(self.outcome), span(plain.design).T])

    @staticmethod
    def design(exposure: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(exposure)), exposure, covariates])


def read_visit(
    x: ArrayLike, m: ArrayLike, y: ArrayLike, z: ArrayLike | None
) -> tuple[Visit, np.ndarray, np.ndarray]:
    """A user's arrays as a visit, its mediators, and the rows that have both x and y."""
    exposure = _columns(x, "x")
    n = len(exposure)
    mediators, outcome = _columns(m, "m", n), _columns(y, "y", n)
    covariates = np.empty((n, 0)) if z is None else _columns(z, "z", n)
    if exposure.shape[1] != 1 or outcome.shape[1] != 1 or not mediators.shape[1]:
        raise InputError("Give one visit: x and y of shape (n,), and m of shape (n, mediators).")
    rows = np.flatnonzero(~np.isnan(exposure + outcome))
    mediators, covariates = mediators[rows] if len(rows) < n else mediators, covariates[rows]
    for name, values in ("m", mediators), ("z", covariates):
        for column in np.flatnonzero(np.isnan(values).any(axis=0))[:1]:
            raise InputError(f"Column {column} of {name} has missing values. Impute them.")
    return Visit.checked(exposure[rows, 0], outcome[rows, 0], covariates), mediators, rows


def standardise(values: np.ndarray) -> np.ndarray:
    """As R's `scale`: the SD has n - 1."""
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def _columns(values: ArrayLike, name: str, rows: int | None = None) -> np.ndarray:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
    if numbers.ndim not in (1, 2) or rows not in (None, len(numbers)):
        raise InputError(f"{name} must have one row per subject, not the shape {numbers.shape}.")
    if np.isinf(numbers).any():
        raise InputError(f"{name} must not hold infinite values.")
    return numbers[:, None] if numbers.ndim == 1 else numbers


def _independent(table: np.ndarray) -> list[int]:
    """The columns that are neither constant nor linear functions of those before them."""
    kept: list[int] = []
    for column in range(table.shape[1]):
        if varies(table[:, column]):
            trial = standardise(table[:, [*kept, column]])
            if np.linalg.matrix_rank(trial, rtol=1e-8) > len(kept):
                kept.append(column)
    return kept
