"""Cell fractions from a reference, by constrained least squares."""

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.prepare.sites.arrays import Arrays
from idma.read.annotation import read_reference, require_overlap
from idma.read.formats.sheet import Reading
from idma.read.ids import positions_in

_MOST_SITES = 10_000
_SITES_PER_TYPE = 3


def estimate_fractions(
    arrays: Arrays, samples: np.ndarray, path: str, reading: Reading
) -> pd.DataFrame:
    """One row for each of these samples, from all the reference's sites, filtered or not."""
    if not arrays.is_methylation:
        raise InputError(
            "`cell_reference` needs a matrix of methylation. Remove it, or set `values`."
        )
    reference = read_reference(path, reading, arrays.keys)
    require_overlap(path, reference.index, arrays.keys)
    rows = positions_in(arrays.keys, reference.index)
    sites = np.flatnonzero(rows >= 0)
    profiles = reference.to_numpy()[rows[sites]]
    if len(sites) < len(reference) / 2:
        reading.notes.warn(
            f"The matrix has only {len(sites):,} of the cell reference's {len(reference):,} sites, "
            "so the cell fractions are less sure."
        )
    chosen = np.sort(np.argsort(-profiles.var(axis=1), kind="stable")[:_MOST_SITES])
    betas = arrays.read(sites[chosen])[samples]
    fewest, needed = (~np.isnan(betas)).sum(axis=1).min(), _SITES_PER_TYPE * reference.shape[1]
    if fewest < needed:
        raise InputError(
            f"{path}: an array has values at only {fewest} of its sites, and at least {needed} are "
            "needed. Give the matrix before any filtering of sites, and a reference for that array."
        )
    return pd.DataFrame(
        [fractions(profiles[chosen], row) for row in betas], columns=reference.columns
    )


def fractions(profiles: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """The w >= 0 with sum 1 that minimises |R w - b| over the observed sites.

    With sum 1, R w - b = (R - b 1')w. Non-negative least squares on that matrix, above a row of
    ones whose target is 1, gives a multiple of the solution.
    """
    from scipy.optimize import nnls  # Slow to import, and few studies need it.

    seen = ~np.isnan(betas)
    system = np.vstack([profiles[seen] - betas[seen, None], np.ones(profiles.shape[1])])
    weights = nnls(system, np.append(np.zeros(seen.sum()), 1))[0]
    return weights / weights.sum()
