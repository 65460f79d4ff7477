"""How strong an unmeasured cause of a site and the outcome must be to remove the site's effect.

With r the partial correlation of the two, and f = |r| / √(1 - r²):

    rho = r                                  (Imai, Keele and Yamamoto 2010)
    robustness = (√(f⁴ + 4f²) - f²) / 2      (Cinelli and Hazlett 2020)

On independent rows f is |t| / √df. With repeated visits that would count the rows as independent,
while r keeps its meaning, whether the cause is stable or changes from visit to visit.
"""

import numpy as np
import pandas as pd

from idma.model.sensitivity.cohort import Cohort
from idma.numerics.linear import residualise, span


def confounding(cohort: Cohort) -> pd.DataFrame:
    """robustness, rho, and the strongest covariate with its strength, for each mediator."""
    visits = np.eye(cohort.visit_grid.visits)[cohort.panel.visit]
    always = np.hstack([visits, cohort.exposure, cohort.background, cohort.varying])
    covariates = _covariates(cohort)
    both = np.hstack([cohort.parts, cohort.outcome])

    def unexplained(without: str | None) -> np.ndarray:
        kept = [columns for name, columns in covariates.items() if name != without]
        residual = residualise(both, span(always, *kept))
        return residual.T @ residual

    full = unexplained(None)
    precision = _inverse(full)
    rho = -precision[:-1, -1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])
    table = pd.DataFrame(
        {"robustness": _equal_strength(rho**2 / (1 - rho**2)), "rho": rho * cohort.signs}
    )
    if covariates:
        strengths = pd.DataFrame({name: _strength(full, unexplained(name)) for name in covariates})
        table["covariate"] = strengths.idxmax(axis=1)
        table["covariate_strength"] = strengths.max(axis=1)
    return table.iloc[cohort.named].reset_index(drop=True)


def _equal_strength(f_squared: np.ndarray) -> np.ndarray:
    """The share s of both residual variances that moves an estimate by f: s² / (1 - s) = f²."""
    return (np.sqrt(f_squared**2 + 4 * f_squared) - f_squared) / 2


def _strength(with_it: np.ndarray, without: np.ndarray) -> np.ndarray:
    """The most that a hidden cause as strong as this covariate could do, as `robustness` is scaled.

    From its partial R² with the site (d) and the outcome (y), Cinelli and Hazlett's bound is

        R²_m = d / (1 - d),    R²_y = (1 + R²_m) / (1 - R²_m) · y / (1 - y).

    The covariate's own R² would be too mild, as the hidden cause is left out while it is measured.
    The arguments are the residual cross-products of the sites and, last, the outcome.
    """

    def left(products: np.ndarray) -> tuple[np.ndarray, float]:
        return 1 / np.diag(_inverse(products[:-1, :-1])), 1 / _inverse(products)[-1, -1]

    (sites, outcome), (sites_without, outcome_without) = left(with_it), left(without)
    of_site = np.clip(sites_without / sites - 1, 0, 1 - 1e-6)
    of_outcome = np.clip((1 + of_site) / (1 - of_site) * (outcome_without / outcome - 1), 0, 1)
    return _equal_strength(of_outcome * of_site / (1 - of_site))


def _covariates(cohort: Cohort) -> dict[str, np.ndarray]:
    """Those of the outcome model. The levels of a text covariate, `name=level`, count together."""
    columns = cohort.panel.covariates - cohort.panel.covariates.mean(axis=0)
    outside = np.linalg.norm(residualise(columns, span(cohort.second_design)), axis=0)
    used = outside < 1e-5 * np.linalg.norm(columns, axis=0)
    names = np.array([str(name).partition("=")[0] for name in cohort.panel.covariate_names], str)
    return {str(name): columns[:, used & (names == name)] for name in np.unique(names[used])}


def _inverse(products: np.ndarray) -> np.ndarray:
    """The ridge keeps sites that repeat one another solvable."""
    return np.linalg.inv(products + np.diag(1e-12 * np.diag(products) + 1e-300))
