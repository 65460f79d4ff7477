"""Principal components of the mediator matrix, and the size that noise alone gives them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from idma.model.base.site_products import read_sites
from idma.sites import Sites, blocks

DENSE_EIGEN_LIMIT = 1000  # Beyond this order, Lanczos iteration is the quicker.
NOISE_MARGIN = 1.15  # Estimated site variances and heavy tails push noise past its textbook edge.


class Components(NamedTuple):
    vectors: np.ndarray  # (N, k), orthonormal
    eigenvalues: np.ndarray  # (k,), descending
    total: float  # the sum of all eigenvalues


def leading_components(
    sites: Sites, on_rows: Callable[[np.ndarray], np.ndarray], weights: np.ndarray, count: int
) -> Components:
    """Principal components of R M diag(weights), for a linear map R of the rows.

    It works on the Gram matrix of the shorter side, and leaves out components of size zero.
    """
    rows, columns = sites.shape
    if columns <= rows:
        matrix = on_rows(read_sites(sites, np.arange(columns)) * weights)
        gram = matrix.T @ matrix
    else:
        gram = on_rows(on_rows(_row_gram(sites, weights)).T)
    eigenvalues, vectors = _largest_eigenpairs(gram, min(count, len(gram)))
    kept = eigenvalues > 1e-9 * eigenvalues[0]
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    if columns <= rows:
        vectors = matrix @ vectors / np.sqrt(eigenvalues)
    return Components(vectors, eigenvalues, float(np.trace(gram)))


def noise_edge(rows: int, columns: int) -> float:
    """A little above the largest eigenvalue that independent noise of variance 1 gives."""
    return (NOISE_MARGIN * (np.sqrt(rows) + np.sqrt(columns))) ** 2


def _row_gram(sites: Sites, weights: np.ndarray) -> np.ndarray:
    rows = sites.shape[0]
    gram = np.zeros((rows, rows))
    # Adding into the Gram matrix costs N² a block, so blocks must be wide when N is large.
    for columns, block in blocks(sites, "principal components", min_sites=min(rows, 2048)):
        weighted = block * weights[columns].astype(block.dtype)
        gram += weighted @ weighted.T
    return gram


def _largest_eigenpairs(gram: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    size = len(gram)
    if size <= DENSE_EIGEN_LIMIT:
        values, vectors = eigh(gram, subset_by_index=(size - count, size - 1))
    else:
        start = np.random.default_rng(0).standard_normal(size)
        values, vectors = eigsh(gram, count, which="LA", v0=start, tol=1e-6)
    return values[::-1], vectors[:, ::-1]
