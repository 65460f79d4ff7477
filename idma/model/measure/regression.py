"""Weighted least squares and logistic regression by statsmodels, with errors clustered (CR2).

Rows of weight 0 take no part. statsmodels is imported on use, as that takes a second.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from idma.data.clusters import Clusters
from idma.errors import InputError
from idma.model.measure.quantity import Quantity
from idma.model.outcome.families.family import COLLINEAR
from idma.numerics.clustered import Clustered
from idma.numerics.linear import orthonormalising

# A log odds or log hazard that may be this large, for one SD of its column, has no finite optimum.
ENDLESS = 30


class NotEstimable(InputError):
    """These rows do not hold what a regression needs."""


@dataclass(frozen=True)
class Rows:
    """Who takes part in a regression, and how much."""

    weights: np.ndarray  # (N,)
    clusters: Clusters

    @property
    def used(self) -> np.ndarray:
        return self.weights > 0

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From the rows that take part to all N, with 0 for the others."""
        every = np.zeros((len(self.weights), *values.shape[1:]))
        every[self.used] = values
        return every

    def centred(self, values: np.ndarray) -> np.ndarray:
        return values - self.weights @ values / self.weights.sum()

    def mean(self, values: np.ndarray) -> Quantity:
        """Of (N,) values."""
        shares = self.weights / self.weights.sum()
        influence = self.clusters.sum_rows(shares * (values - shares @ values))
        freedom = np.array([float(self.clusters.freedom)])
        return Quantity(np.array([shares @ values]), influence[:, None], freedom)


@dataclass(frozen=True)
class Fit:
    """A regression on some `columns` and then a `design`, with coefficients in that order."""

    coefficients: Quantity
    design: np.ndarray
    rows: Rows
    residuals: np.ndarray  # (N,) the outcome less its expectation

    def mean_risk(self, columns: np.ndarray, horizon: float | None) -> tuple[Quantity, np.ndarray]:
        """The risk if the columns were these, and its derivative by each row's linear predictor."""
        columns = np.hstack([columns, self.design])
        risk = expit(columns @ self.coefficients.value)
        by_linear = self.rows.weights * risk * (1 - risk) / self.rows.weights.sum()
        by_coefficients = (by_linear @ columns)[:, None]
        return self.rows.mean(risk) + self.coefficients.error() @ by_coefficients, by_linear


def slopes(values: np.ndarray, exposure: np.ndarray, design: np.ndarray, rows: Rows) -> Quantity:
    """Of each column of `values` on the exposure."""
    from statsmodels.regression.linear_model import OLS

    root = np.sqrt(rows.weights[rows.used])[:, None]
    columns, values = (
        root * each[rows.used] for each in (np.column_stack([exposure, design]), values)
    )
    transform = orthonormalising(columns, COLLINEAR)
    basis = columns @ transform
    if basis.shape[1] <= orthonormalising(columns[:, 1:], COLLINEAR).shape[1]:
        raise NotEstimable("The exposure does not vary among those with the same covariates.")
    if len(basis) <= basis.shape[1]:
        raise NotEstimable("There are too few samples with an outcome for these covariates.")
    solution = OLS(values, basis, hasconst=False).fit().params.reshape(basis.shape[1], -1)
    errors, contrast = Clustered(basis, rows.clusters, rows.used), basis @ transform[:1].T
    influence = errors.sums(errors.corrected(contrast)[:, 0], values - basis @ solution)
    freedom = np.repeat(errors.freedom(contrast * root), values.shape[1])
    return Quantity(transform[0] @ solution, influence, freedom)


def least_squares(outcome: np.ndarray, columns: np.ndarray, design: np.ndarray, rows: Rows) -> Fit:
    from statsmodels.regression.linear_model import WLS

    weights, outcome = rows.weights[rows.used], outcome[rows.used]
    every, root = np.hstack([columns, design])[rows.used], np.sqrt(weights)
    transform = orthonormalising(root[:, None] * every, COLLINEAR)
    if len(every) <= transform.shape[1]:
        raise NotEstimable(
            f"{len(every)} samples with an outcome cannot bear {transform.shape[1]} coefficients. "
            "Name fewer mediators or covariates."
        )
    fit = WLS(outcome, every @ transform, weights, hasconst=False).fit()
    errors = _errors(root[:, None] * every, transform, root * fit.resid, rows, columns.shape[1])
    return Fit(Quantity(transform @ fit.params, *errors), design, rows, rows.spread(fit.resid))


def logistic(outcome: np.ndarray, columns: np.ndarray, design: np.ndarray, rows: Rows) -> Fit:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    weights, outcome = rows.weights[rows.used], outcome[rows.used]
    every = np.hstack([columns, design])[rows.used]
    transform = orthonormalising(every, COLLINEAR)
    with warnings.catch_warnings():  # Separation is told below, where it matters.
        warnings.simplefilter("ignore")
        model = GLM(outcome, every @ transform, Binomial(), var_weights=weights, hasconst=False)
        solution = transform @ model.fit(tol=1e-10).params
    linear = (every @ solution).clip(-40, 40)
    whitened = (np.sqrt(weights) / (2 * np.cosh(linear / 2)))[:, None] * every
    transform = transform @ orthonormalising(whitened @ transform, 1e-12)
    check_finite(solution, transform, columns[rows.used])
    sign = 2 * outcome - 1
    pearson = np.sqrt(weights) * sign * np.exp(-sign * linear / 2)
    errors = _errors(whitened, transform, pearson, rows, columns.shape[1])
    return Fit(Quantity(solution, *errors), design, rows, rows.spread(outcome - expit(linear)))


def check_finite(solution: np.ndarray, error_root: np.ndarray, columns: np.ndarray) -> None:
    """`error_root` times its transpose is the covariance of the `solution`."""
    varying = np.flatnonzero(np.ptp(columns, axis=0))
    centred = (columns - columns.mean(axis=0))[:, varying] / np.sqrt(len(columns))
    per_sd = np.linalg.norm(orthonormalising(centred, COLLINEAR), axis=1)
    reach = np.abs(solution[varying]) + np.linalg.norm(error_root[varying], axis=1)
    if (reach > ENDLESS * per_sd).any():
        raise NotEstimable(
            "Separation: the exposure, mediators and covariates tell without error who has the "
            "event, so effects have no finite size. Use fewer of them, or more subjects."
        )


def freedom_of(errors: Clustered, transform: np.ndarray, rows: Rows, count: int) -> np.ndarray:
    """Of the first `count` coefficients. Rows of great weight have errors to match."""
    contrasts = np.sqrt(rows.weights[rows.used])[:, None] * errors.basis @ transform[:count].T
    return np.r_[errors.freedom(contrasts), [rows.clusters.freedom] * (len(transform) - count)]


def _errors(
    whitened: np.ndarray, transform: np.ndarray, residual: np.ndarray, rows: Rows, count: int
) -> tuple[np.ndarray, np.ndarray]:
    errors = Clustered(whitened @ transform, rows.clusters, rows.used)
    influence = errors.sums(errors.corrected(residual[:, None])[:, 0], errors.basis) @ transform.T
    return influence, freedom_of(errors, transform, rows, count)
