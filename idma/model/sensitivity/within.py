"""Effects from each person's changes between visits, beside those from people's means.

Taking away a subject's mean takes away all that is stable about them, so nothing stable confounds
the first. The two use separate parts of the data, and estimate the same thing if nothing does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from idma.model.sensitivity.cohort import FEWEST_SUBJECTS, Cohort
from idma.numerics.clustered import Estimate, pooled_freedom
from idma.numerics.linear import residualise, span
from idma.numerics.slopes import Slopes

SPARE_ROWS = 10  # beyond the number of coefficients


class Path(NamedTuple):
    value: np.ndarray  # (k,)
    influence: np.ndarray  # (G, k)
    freedom: np.ndarray  # (k,)

    @property
    def variance(self) -> np.ndarray:
        return np.sum(self.influence**2, axis=0)

    def columns(self) -> dict[str, np.ndarray]:
        """Missing where nothing could be estimated."""
        found = Estimate(self.value, self.variance, self.freedom).columns()
        return {name: np.where(self.variance > 0, found[name], np.nan) for name in found}

    def times(self, other: "Path") -> "Path":
        own, others = self.influence * other.value, other.influence * self.value
        shares = [(np.sum(own**2, 0), self.freedom), (np.sum(others**2, 0), other.freedom)]
        return Path(self.value * other.value, own + others, pooled_freedom(*shares))

    def p_equals(self, other: "Path") -> np.ndarray:
        freedom = pooled_freedom((self.variance, self.freedom), (other.variance, other.freedom))
        difference = Path(self.value - other.value, self.influence - other.influence, freedom)
        return np.where(self.variance * other.variance > 0, difference.columns()["p_value"], np.nan)


class Paths(NamedTuple):
    total: Path
    first: Path  # from the exposure to each mediator's part of the outcome
    second: Path


def why_not_within(cohort: Cohort) -> str:
    """Why there is no estimate within people, or nothing if there is one."""
    visit_grid = cohort.visit_grid
    if visit_grid.rows == visit_grid.subjects:
        return "No subject has an outcome at two visits."
    changes = _part(visit_grid.within, cohort.exposure)
    changing = cohort.subjects_with(np.abs(changes[:, 0]) > 1e-8 * np.abs(cohort.exposure).max())
    if not changing:
        return "The exposure does not change within subjects."
    if changing < FEWEST_SUBJECTS:
        units = "clusters" if visit_grid.clusters.grouped else "subjects"
        return f"The exposure changes in fewer than {FEWEST_SUBJECTS} {units}."
    own = residualise(changes, span(_part(visit_grid.within, cohort.first_design)))
    if np.linalg.norm(own) < 1e-5 * np.linalg.norm(changes):
        return "The exposure changes only in step with the visits or the covariates."
    return ""


def within_and_between(cohort: Cohort) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each mediator, and one for the total effect."""
    visit_grid = cohort.visit_grid
    within = _paths(cohort, visit_grid.within, visit_grid.rows - visit_grid.subjects)
    between = _paths(cohort, visit_grid.between, visit_grid.subjects)
    # Each path is compared apart, as the error of one would hide a difference in the other.
    either = np.fmin(within.first.p_equals(between.first), within.second.p_equals(between.second))
    return (
        _side_by_side(
            within.first.times(within.second),
            between.first.times(between.second),
            np.minimum(2 * either, 1),
        ),
        _side_by_side(within.total, between.total, within.total.p_equals(between.total)),
    )


def change_against_level(cohort: Cohort, values: np.ndarray) -> float:
    """The p-value that the outcome has one slope on each of these sites, within and between people.

    Each site is taken alone (Mundlak 1978), so none need be named, and the exposure need not
    change. The variance is that under the null, which keeps the far tail safe for Bonferroni.
    """
    visit_grid, clusters = cohort.visit_grid, cohort.visit_grid.clusters
    held = np.hstack([cohort.total_design, cohort.exposure, cohort.background, cohort.varying])
    repeated = cohort.subjects_with(visit_grid.counts[visit_grid.subject] > 1)
    parts = []
    for keep, rows in (
        (visit_grid.within, visit_grid.rows - visit_grid.subjects),
        (visit_grid.between, visit_grid.subjects),
    ):
        known = span(_part(keep, held))
        if repeated < FEWEST_SUBJECTS or rows - known.shape[1] < SPARE_ROWS or not values.size:
            return np.nan
        sites, outcome = (residualise(_part(keep, v), known) for v in (values, cohort.outcome))
        parts.append((sites, outcome, np.sum(sites**2, axis=0)))
    sizes = np.array([size for *_, size in parts])
    told = (sizes > 1e-8 * np.sum(values**2, axis=0)).all(axis=0)
    common = sum(outcome.T @ sites for sites, outcome, _ in parts) / (sizes.sum(axis=0) + 1e-300)
    within, between = (
        clusters.sum_rows(sites * (outcome - common * sites))[:, told] / size[told]
        for sites, outcome, size in parts
    )
    shares = between - within
    found = Path(shares.sum(axis=0), shares, np.array(clusters.freedom)).columns()["p_value"]
    return float(min(np.nanmin(found, initial=1) * max(len(found), 1), 1))


def _paths(cohort: Cohort, keep: Callable[[np.ndarray], np.ndarray], rows: int) -> Paths:
    """`keep` takes one part of the variation, which has this many independent `rows`."""

    def slopes(regressors: np.ndarray, adjusted: list[np.ndarray], values: np.ndarray) -> Path:
        line = Slopes(
            _part(keep, regressors), _part(keep, np.hstack(adjusted)), cohort.visit_grid, 1
        )
        values, enough = _part(keep, values), rows - line.basis.shape[1] >= SPARE_ROWS
        influence = line.influence(values).reshape(cohort.visit_grid.clusters.count, -1)
        freedom = np.repeat(line.freedom, values.shape[1])
        return Path(line.of(values).ravel(), influence if enough else 0 * influence, freedom)

    def of_mediators(path: Path) -> Path:
        return Path(*(part[..., cohort.named] for part in path))

    exposure, outcome, design = cohort.exposure, cohort.outcome, [cohort.first_design]
    total = slopes(exposure, [cohort.total_design], outcome)
    if not len(cohort.named):
        return Paths(total, of_mediators(total), of_mediators(total))
    held = [cohort.second_design, exposure, cohort.background, cohort.varying]
    first, second = slopes(exposure, design, cohort.parts), slopes(cohort.parts, held, outcome)
    return Paths(total, of_mediators(first), of_mediators(second))


def _part(keep: Callable[[np.ndarray], np.ndarray], columns: np.ndarray) -> np.ndarray:
    """What is left of a column by rounding alone is set to zero."""
    kept = keep(columns)
    return kept * (np.linalg.norm(kept, axis=0) > 1e-8 * np.linalg.norm(columns, axis=0))


def _side_by_side(within: Path, between: Path, p_values: np.ndarray) -> pd.DataFrame:
    table = {}
    for name, path in ("within", within), ("between", between):
        found = path.columns()
        table[f"{name}_effect"] = found["estimate"]
        table |= {f"{name}_{bound}": found[bound] for bound in ("lower", "upper")}
    return pd.DataFrame(table | {"p_within_between": p_values})
