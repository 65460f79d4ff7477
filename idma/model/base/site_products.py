"""The products with the mediator matrix M that the estimators need, each one pass over it."""

import numpy as np

from idma.sites import Sites, blocks


def cross(sites: Sites, rows: np.ndarray, task: str) -> np.ndarray:
    """M'V: (p, k) from V of shape (N, k)."""
    product = np.empty((sites.shape[1], rows.shape[1]))
    for columns, block in blocks(sites, task):
        product[columns] = block.T @ rows.astype(block.dtype)
    return product


def combine(sites: Sites, weights: np.ndarray, task: str) -> np.ndarray:
    """MW: (N, k) from W of shape (p, k)."""
    product = np.zeros((sites.shape[0], weights.shape[1]))
    for columns, block in blocks(sites, task):
        product += block @ weights[columns].astype(block.dtype)
    return product


def read_sites(sites: Sites, positions: np.ndarray) -> np.ndarray:
    if not len(positions):
        return np.empty((sites.shape[0], 0))
    return np.asarray(sites.read(positions), float)
