"""Columns on which a site has a slope if its response differs between people or visits.

Let d be an array's departure from the average response. If a site's response differs with it,

    Cov(M_it, d_iu) = stable + x_it x_iu · Var(response).

So the site follows Σ_u c_itu d_iu, where c is the centred rank of x_it x_iu. A site that only
shares background with responders does not. Noise that grows with x enters at u = t alone, so that
term is left out where people's other visits can take its place.
"""

import numpy as np
import pandas as pd

from idma.data.visit_grid import VisitGrid
from idma.model.tuning import PULLED_IN_SHARE


def departure_columns(
    departures: np.ndarray, exposure: np.ndarray, visit_grid: VisitGrid, personal: bool
) -> np.ndarray:
    """(N, r) from the d (N, r). A `personal` response is expected to show at other visits too."""
    limit = np.quantile(np.abs(departures), 1 - PULLED_IN_SHARE, axis=0) + 1e-300
    clipped = visit_grid.grid(np.clip(departures / limit, -1, 1))
    doses, same_visit = visit_grid.grid(exposure), np.eye(visit_grid.visits, dtype=bool)
    exposed = np.count_nonzero(doses, axis=1)
    mostly_repeated = exposed[exposed > 1].sum() > exposed[exposed == 1].sum()
    pairs = visit_grid.seen[:, :, None] & visit_grid.seen[:, None, :]
    pairs &= ~same_visit if personal and mostly_repeated else same_visit
    ranks, products = np.zeros(pairs.shape), doses[:, :, None] * doses[:, None, :]
    # Rounding must not break a tie, such as 2 · 3 and 1 · 6.
    ranks[pairs] = pd.Series((products[pairs] / np.abs(products).max()).round(9)).rank()
    # Each pair of visits has a stable covariance of its own.
    ranks -= pairs * ranks.sum(axis=0) / np.maximum(pairs.sum(axis=0), 1)
    columns = visit_grid.observed(ranks @ clipped)
    return columns / (np.abs(columns).max(axis=0) + 1e-300)
