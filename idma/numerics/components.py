"""Principal components of the mediator matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from idma.data.site_products import read_sites
from idma.data.sites import ColumnSubset, Sites, map_blocks
from idma.numerics.krylov import leading_eigenpairs

GRAM_LIMIT = 1000  # Beyond this order, a few passes over the sites cost less than a Gram matrix.


class Components(NamedTuple):
    vectors: np.ndarray  # (N, k), orthonormal
    eigenvalues: np.ndarray  # (k,), descending
    total: float  # the sum of all eigenvalues
    sites: int  # that they come from


class RowMap(NamedTuple):
    """A linear map R of the rows, and R'."""

    apply: Callable[[np.ndarray], np.ndarray]
    transposed: Callable[[np.ndarray], np.ndarray]


def leading_components(
    sites: Sites, on_rows: RowMap, weights: np.ndarray, squares: np.ndarray, count: int
) -> Components:
    """Principal components of R M diag(weights), without those of size zero.

    `squares` are those of the columns of R M. Sites of weight 0 are not read.
    """
    used, total = np.flatnonzero(weights), float(squares @ weights**2)
    if len(used) < len(weights):
        sites, weights = ColumnSubset(sites, used), weights[used]
    rows, columns = sites.shape
    if min(rows, columns) > GRAM_LIMIT:
        eigenvalues, vectors = leading_eigenpairs(
            lambda block: on_rows.apply(_gram_times(sites, weights, on_rows.transposed(block))),
            rows,
            count,
        )
    elif columns > rows:
        gram = on_rows.apply(on_rows.apply(_row_gram(sites, weights)).T)
        eigenvalues, vectors = _largest_eigenpairs(gram, count)
    else:
        matrix = on_rows.apply(read_sites(sites, np.arange(columns)) * weights)
        eigenvalues, axes = _largest_eigenpairs(matrix.T @ matrix, count)
        vectors = matrix @ axes / np.sqrt(np.maximum(eigenvalues, 1e-300))
    kept = eigenvalues > 1e-9 * eigenvalues[0]
    return Components(vectors[:, kept], eigenvalues[kept], total, columns)


def _row_gram(sites: Sites, weights: np.ndarray) -> np.ndarray:
    def part(columns: slice, block: np.ndarray) -> np.ndarray:
        weighted = block * weights[columns].astype(block.dtype)
        return weighted @ weighted.T

    # Adding into the Gram matrix costs N² a block, so blocks must be wide.
    parts = map_blocks(part, sites, "principal components", min_sites=4 * sites.shape[0])
    return sum(parts, np.zeros((sites.shape[0],) * 2))


def _gram_times(sites: Sites, weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """M diag(weights)² M'V, in one pass."""

    def part(columns: slice, block: np.ndarray) -> np.ndarray:
        products = block.T @ vectors.astype(block.dtype)
        return block @ (products * (weights[columns, None] ** 2).astype(block.dtype))

    return sum(map_blocks(part, sites, "principal components"), np.zeros(vectors.shape))


def _largest_eigenpairs(gram: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    size = len(gram)
    values, vectors = eigh(gram, subset_by_index=(max(size - count, 0), size - 1))
    return values[::-1], vectors[:, ::-1]
