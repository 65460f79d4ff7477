"""The individual estimates against arrays that they have not seen.

Each visit in turn is hidden, and the person's scores there are predicted from their other visits.
The rival gives everyone the average response, beside a regression on their own mean at those
visits. With o and p the observed and predicted scores less the rival's, along the response,

    slope = Σ o p / Σ p²,        gain = 1 - Σ (o - p)² / Σ o²,

over the exposed visits. The slope is 1 if the estimates are calibrated, and 0 if they are noise.
"""

import numpy as np
import pandas as pd

from idma.data.visit_grid import VisitGrid
from idma.model.first_path.mixed import MixedModel, Posterior, ScoreData
from idma.model.people.tables import BIN_COLUMNS, Validation
from idma.model.tuning import FEWEST_CLUSTERS
from idma.numerics.clustered import Estimate
from idma.numerics.linear import residualise, span

MOST_BINS = 10


def validate(model: MixedModel, data: ScoreData, visit_grid: VisitGrid) -> Validation | None:
    """None if too few people have a visit whose response the others say anything about."""
    repeated = visit_grid.counts[visit_grid.subject] > 1
    rows = repeated & (visit_grid.observed(data.exposure) != 0)
    if visit_grid.clusters.count_among(rows) < FEWEST_CLUSTERS:
        return None
    predicted, observed = _held_out(model, data, visit_grid)
    whitening = np.linalg.inv(np.linalg.cholesky(model.within + model.between))
    along = whitening.T @ np.linalg.qr(whitening @ model.slopes).Q
    levels = span(_levels(observed, visit_grid)[rows], np.ones(rows.sum()))
    own, missed = (
        residualise(part[rows] @ along, levels).ravel() for part in (predicted, observed)
    )
    if own @ own < 1e-9 * (missed @ missed):
        return None
    cluster = np.repeat(visit_grid.clusters.of_row[rows], along.shape[1])
    return Validation(
        *_ratio(own * missed, own**2, cluster),
        *_ratio(missed**2 - (missed - own) ** 2, missed**2, cluster),
        subjects=len(np.unique(visit_grid.subject[rows])),
        samples=int(rows.sum()),
        bins=_bins(own, missed, cluster),
    )


def _held_out(
    model: MixedModel, data: ScoreData, visit_grid: VisitGrid
) -> tuple[np.ndarray, np.ndarray]:
    """The scores less the average response, as predicted and as observed, (N, K)."""
    x, predicted = data.exposure[:, :, None], np.empty_like(data.scores)
    for visit in range(visit_grid.visits):
        posterior = Posterior(model, data.without(visit))
        own = (posterior.factors[:, visit] - model.means[visit]) @ model.slopes.T
        predicted[:, visit] = x[:, visit] * own + posterior.levels
    observed = data.scores - data.design @ model.fixed - x * (model.means @ model.slopes.T)
    return visit_grid.observed(predicted), visit_grid.observed(observed)


def _levels(scores: np.ndarray, visit_grid: VisitGrid) -> np.ndarray:
    """Columns for a person's mean at their other visits, which is trusted less if they are few."""
    others = visit_grid.counts[visit_grid.subject, None] - 1
    mean = ((others + 1) * visit_grid.between(scores) - scores) / np.maximum(others, 1)
    return np.hstack([mean, mean / np.maximum(others, 1)])


def _ratio(above: np.ndarray, below: np.ndarray, cluster: np.ndarray) -> tuple[float, float, float]:
    """Σ above / Σ below, with the bounds of its clustered interval."""
    value, (present, cluster) = above.sum() / below.sum(), np.unique(cluster, return_inverse=True)
    shares, freedom = np.bincount(cluster, above - value * below) / below.sum(), len(present) - 1
    variance = shares @ shares * len(present) / max(freedom, 1)
    found = Estimate(*np.array([[value], [variance], [freedom]])).columns()
    return float(value), float(found["lower"][0]), float(found["upper"][0])


def _bins(predicted: np.ndarray, observed: np.ndarray, cluster: np.ndarray) -> pd.DataFrame:
    count = min(MOST_BINS, len(np.unique(cluster)) // FEWEST_CLUSTERS)
    rows = []
    for part in np.array_split(np.argsort(predicted, kind="stable"), count):
        mean = _ratio(observed[part], np.ones(len(part)), cluster[part])
        rows.append((predicted[part].mean(), *mean, len(part)))
    return pd.DataFrame(rows, columns=BIN_COLUMNS)
