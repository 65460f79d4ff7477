"""Covariates that the exposure may move, such as cell fractions, and the total without them.

No data tell such a covariate from a confounder. So this only points to those that it could be.
"""

import re

import numpy as np

from idma.data.visit_grid import VisitGrid
from idma.model.measure.quantity import Quantity
from idma.model.measure.sample import Sample
from idma.model.tuning import GUARD_LEVEL, WARNING_LEVEL

# No exposure moves these. PC1, PC2, ... are the usual names of ancestry.
UNMOVABLE = re.compile(r"(?<![a-z])(age|year|birth|date|pc\d)", re.IGNORECASE)


def moved_covariates(sample: Sample) -> np.ndarray:
    """Marks those that go with the exposure, if the total is clearly another without them."""
    moved = _movable(sample)
    if moved.any():
        slopes = sample.without_covariates(moved).first_paths(sample.panel.covariates[:, moved])
        moved[moved] = slopes.columns()["p_value"] < GUARD_LEVEL
    if moved.any():
        change = total_without(sample, moved) - sample.total.coefficients[:1]
        moved &= change.columns()["p_value"] < WARNING_LEVEL
    return moved


def total_without(sample: Sample, covariates: np.ndarray) -> Quantity:
    return sample.without_covariates(covariates).total.coefficients[:1]


def _movable(sample: Sample) -> np.ndarray:
    """Not a category, nor fixed in people whose exposure changes."""
    panel = sample.panel
    graded = [len(np.unique(column)) > 2 for column in panel.covariates.T]
    named = [not UNMOVABLE.search(str(name)) for name in panel.covariate_names]
    values = np.column_stack([panel.exposure, panel.covariates])
    changes = (values != VisitGrid.of(panel).previous(values)).any(axis=0)
    return np.array(graded, bool) & np.array(named, bool) & (changes[1:] | ~changes[0])
