"""The products with the mediator matrix M that the estimators need, each one pass over it."""

import numpy as np

from idma.data.sites import Sites, map_blocks, per_site


def cross(sites: Sites, rows: np.ndarray, task: str) -> np.ndarray:
    """M'V: (p, k) from V of shape (N, k)."""
    product = per_site(lambda _, block: block.T @ rows.astype(block.dtype), sites, task)
    return product.astype(float, copy=False)


def combine(sites: Sites, weights: np.ndarray, task: str) -> np.ndarray:
    """MW: (N, k) from W of shape (p, k)."""
    parts = map_blocks(lambda own, block: block @ weights[own].astype(block.dtype), sites, task)
    return sum(parts, np.zeros((sites.shape[0], weights.shape[1])))


def read_sites(sites: Sites, positions: np.ndarray) -> np.ndarray:
    if not len(positions):
        return np.empty((sites.shape[0], 0))
    return np.asarray(sites.read(positions), float)
