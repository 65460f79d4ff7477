"""The largest eigenpairs of a matrix that is known only by its products, in few of them.

Each product is a pass over a whole array, and costs about the same for one vector as for twenty.
So this is block Lanczos iteration: the best pairs within the span of V, GV, G²V and so on.
"""

from collections.abc import Callable

import numpy as np

SPARE_VECTORS = 9  # They widen the gap below the last pair that is wanted.
# A pair just above the noise can take five products to show at all.
FEWEST_PRODUCTS, MOST_PRODUCTS = 5, 20
TOLERANCE = 1e-3  # of |Gv - λv| / λ
# Closer than this to the spare vectors' values, pairs are noise, which has no directions to find.
DISTINCT = 1.2


def leading_eigenpairs(
    times: Callable[[np.ndarray], np.ndarray], size: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """`count` values, descending, and their vectors, of a positive semi-definite G."""
    width = count + SPARE_VECTORS
    basis = images = np.empty((size, 0))
    fresh = np.random.default_rng(0).standard_normal((size, width))
    for products in range(1, MOST_PRODUCTS + 1):
        for _ in range(2):  # The second removes what rounding left.
            fresh = np.linalg.qr(fresh - basis @ (basis.T @ fresh)).Q
        basis, fresh = np.hstack([basis, fresh]), times(fresh)
        images = np.hstack([images, fresh])
        values, axes = np.linalg.eigh(basis.T @ images)
        floor, values, axes = values[-width], values[::-1][:count], axes[:, ::-1][:, :count]
        misfit = np.linalg.norm(images @ axes - basis @ axes * values, axis=0)
        distinct = values > max(DISTINCT * floor, 1e-6 * values[0])
        if products >= FEWEST_PRODUCTS and (misfit < TOLERANCE * values)[distinct].all():
            break
    return values, basis @ axes
