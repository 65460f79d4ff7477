"""Sure independence screening, from the regressions on one mediator at a time."""

import math
from dataclasses import dataclass

import numpy as np

from idma.comparison.baselines.visit import Visit
from idma.data.sites import InMemory, map_blocks, strongest


@dataclass(frozen=True)
class Scores:
    """How promising each site is, by two rules that ignore the sites' units.

    A site that x and Z explain fully, such as a constant one, scores -1 and is never kept.
    """

    outcome: np.ndarray  # orders sites as the p-value of M_j in y ~ M_j + x + Z does
    product: np.ndarray  # |alpha_j beta_j|

    @classmethod
    def of_block(cls, visit: Visit, block: np.ndarray) -> "Scores":
        block = block - block[0]  # A constant site becomes exactly zero, whatever its level.
        products = visit.screening_columns.astype(block.dtype) @ block
        alpha, cross, explained = np.abs(products[0]), np.abs(products[1]), products[2:]
        total = np.einsum("ij,ij->j", block, block)
        squares = total - np.einsum("kj,kj->j", explained, explained)
        usable = squares > 100 * np.finfo(block.dtype).eps * total
        squares[~usable] = 1
        product = alpha * cross / squares
        return cls(np.where(usable, cross / np.sqrt(squares), -1), np.where(usable, product, -1))

    @classmethod
    def of_matrix(cls, visit: Visit, mediators: np.ndarray) -> "Scores":
        parts = map_blocks(
            lambda _, block: cls.of_block(visit, block), InMemory(mediators), "screening"
        )
        return cls.joined(list(parts))

    @classmethod
    def joined(cls, parts: list["Scores"]) -> "Scores":
        return cls(
            np.concatenate([part.outcome for part in parts]),
            np.concatenate([part.product for part in parts]),
        )


def screening_size(n: int) -> int:
    return math.ceil(2 * n / math.log(n))


def best(scores: np.ndarray, count: int) -> np.ndarray:
    """The positions of the highest scores, in column order. Ties go to the earlier site."""
    chosen = strongest(scores, count)
    return np.sort(chosen[scores[chosen] >= 0])
