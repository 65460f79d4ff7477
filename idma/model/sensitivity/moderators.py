"""Whether the average effects differ with a measured covariate z, or over the visits.

    M_k = (a_k + a'_k z) x + ...        y = (c + c' z) x + Σ_k (b_k + b'_k z) M_k + ...

The effect through site k then changes by a'_k b_k + a_k b'_k for each unit of z. The regressions
hold no factors and their errors are clustered, so the tests stand whether or not people
also differ in ways that were not measured.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from idma.model.sensitivity.cohort import FEWEST_SUBJECTS, Cohort
from idma.model.sensitivity.tables import MODERATOR_COLUMNS, VISIT, is_about_visits
from idma.numerics.clustered import Estimate
from idma.numerics.linear import residualise, span
from idma.numerics.wald import q_values

ROWS_PER_COEFFICIENT = 3  # With fewer, only the total effect is tested.
MOST_SINGLE_VISITS = (
    10  # With more, only the trend: a test of each would bury the covariates' tests.
)

Tested = tuple[str, int | None, Estimate]  # the effect, and the mediator's place among the named


def moderators(cohort: Cohort, continuous: bool) -> pd.DataFrame:
    """On a scale of odds or hazards these regressions of y do not hold, and only a'_k is tested."""
    bends, rows = _bends(cohort), []
    for name, z in _candidates(cohort):
        for effect, site, found in (_effects if continuous else _first_paths)(cohort, z, bends):
            if found.variance > 0:
                mediator = None if site is None else cohort.names[site]
                rows.append((name, effect, mediator, *found))
    table = pd.DataFrame(rows, columns=[*MODERATOR_COLUMNS[:3], *Estimate._fields], dtype=object)
    columns = Estimate(*table[list(Estimate._fields)].to_numpy(float).T).columns()
    table = table.assign(**columns, q_value=q_values(columns["p_value"]))
    labels = "Int64" if pd.api.types.is_integer_dtype(cohort.names) else cohort.names.dtype
    return table[MODERATOR_COLUMNS].astype(
        {"covariate": "str", "effect": "str", "mediator": labels}
    )


def _candidates(cohort: Cohort) -> Iterator[tuple[str, np.ndarray]]:
    """The covariates, the trend over the visits, and each visit against the others.

    Two values are centred midway, where the slope in z is exactly the difference between them.
    """
    panel = cohort.panel
    names = pd.Series(list(map(str, panel.covariate_names)), dtype="str")
    names = names.mask(is_about_visits(names), "covariate " + names)
    columns = [*zip(names, panel.covariates.T, strict=True), (VISIT, 1.0 * panel.visit)]
    if 2 < len(panel.visits) <= MOST_SINGLE_VISITS:
        columns += [(f"{VISIT}={v}", 1.0 * (panel.visit == t)) for t, v in enumerate(panel.visits)]
    for name, z in columns:
        levels, counts = np.unique(z, return_counts=True)
        usual = z == levels[counts.argmax()]
        sides = [usual, ~usual] if len(levels) == 2 else [~usual]
        if all(_informative(cohort, side) for side in sides):
            yield name, (z - (levels.mean() if len(levels) == 2 else z.mean()))[:, None]


def _informative(cohort: Cohort, rows: np.ndarray) -> bool:
    """Enough of these subjects must have an exposure other than their commonest."""
    if not rows.any():
        return False
    doses, counts = np.unique(cohort.panel.exposure[rows], return_counts=True)
    differing = rows & (cohort.panel.exposure != doses[counts.argmax()])
    return cohort.subjects_with(differing) >= FEWEST_SUBJECTS


def _bends(cohort: Cohort) -> np.ndarray:
    """Where z goes with the dose, a response that curves would pass for one that z changes."""
    centred = cohort.exposure - cohort.exposure.mean()
    bends = np.hstack([centred**2, cohort.curve])
    own = residualise(bends, span(cohort.first_design, centred))
    return own[:, np.linalg.norm(own, axis=0) > 1e-6 * np.linalg.norm(bends, axis=0)]


def _first_paths(cohort: Cohort, z: np.ndarray, bends: np.ndarray) -> Iterator[Tested]:
    x = cohort.exposure
    line = cohort.slopes([x * z], [cohort.first_design, x, z, bends])
    found = line.estimate(cohort.values[:, cohort.named])
    for site, (value, variance) in enumerate(zip(found.value[0], found.variance[0], strict=True)):
        yield "first_path", site, Estimate(value, variance, found.freedom[0, 0])


def _effects(cohort: Cohort, z: np.ndarray, bends: np.ndarray) -> Iterator[Tested]:
    x, y, sites = cohort.exposure, cohort.outcome, cohort.values
    first = cohort.slopes([x, x * z], [cohort.first_design, z, bends])
    a, a_errors, freedom = first.of(sites), first.influence(sites), first.freedom[1]
    total = cohort.slopes([x * z], [cohort.total_design, x, z, bends]).estimate(y)
    if not total.variance.any():
        return
    yield "total", None, Estimate(*(part[0, 0] for part in total))

    held = [cohort.second_design, x, z, bends, cohort.background, cohort.background * z]
    count = sites.shape[1]
    coefficients = 2 * count + 1 + sum(columns.shape[1] for columns in held)
    if not len(cohort.named) or len(y) < ROWS_PER_COEFFICIENT * coefficients:
        return
    second = cohort.slopes([sites, sites * z, x * z], held)
    paths, path_errors = second.of(y)[:, 0], second.influence(y)[:, :, 0]
    yield "direct", None, _summed(paths[-1], path_errors[:, -1], second.freedom[-1])

    # Each is (2, s) or (G, 2, s). Reversing b's rows pairs a with b', and a' with b.
    b = paths[:-1].reshape(2, count)[::-1]
    b_errors = path_errors[:, :-1].reshape(-1, 2, count)[:, ::-1]
    change, change_errors = np.sum(a * b, axis=0), np.sum(a_errors * b + a * b_errors, axis=1)
    freedoms = np.minimum(freedom, second.freedom[count:-1])
    yield "indirect", None, _summed(change.sum(), change_errors.sum(axis=1), freedoms.min())
    for site, k in enumerate(cohort.named):
        yield "mediator", site, _summed(change[k], change_errors[:, k], freedoms[k])


def _summed(value: np.ndarray, influence: np.ndarray, freedom: np.ndarray) -> Estimate:
    return Estimate(value, influence @ influence, freedom)
