"""Whether a site and the outcome only drift together, because each person ages at their own pace.

The second path is estimated again with each person's own line over the visits taken out of every
column. A real effect keeps its size, and one that a shared trend made falls to zero.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from idma.model.sensitivity.cohort import Cohort
from idma.model.sensitivity.within import SPARE_ROWS
from idma.model.tuning import FEWEST_CLUSTERS, GUARD_LEVEL, MOSTLY_GONE
from idma.numerics.linear import residualise, span
from idma.numerics.slopes import Slopes

FEWEST_VISITS = 3  # A line goes through any two.


def own_pace(cohort: Cohort) -> pd.DataFrame:
    """For each mediator, the share of its effect that is left, and the verdict `pace`."""
    trends = _Trends(cohort)
    held = np.hstack([cohort.second_design, cohort.exposure, cohort.background, cohort.varying])
    columns = np.hstack([cohort.parts, held])
    spare = np.sum(np.maximum(cohort.visit_grid.counts - 2, 0)) - columns.shape[1]
    if cohort.subjects_with(trends.rows) < FEWEST_CLUSTERS or spare < SPARE_ROWS:
        return pd.DataFrame()
    line = Slopes(trends.removed(cohort.parts), trends.removed(held), cohort.visit_grid, 1)
    outcome = trends.removed(cohort.outcome)
    found = {name: part[:, 0] for name, part in line.estimate(outcome).columns().items()}

    share, p_values = found["estimate"], found["p_value"] / 2
    p_values = np.where(share > 0, p_values, 1 - p_values)
    left = residualise(cohort.outcome - cohort.parts @ share[:, None], span(held))
    # Unless people's outcomes have trends of their own, the check has only lost power.
    trending, clear = trends.p_value(left) <= GUARD_LEVEL, p_values <= GUARD_LEVEL
    fades = trending & ((~clear & (share < 1)) | (found["upper"] < MOSTLY_GONE))
    table = pd.DataFrame(
        {
            "pace": np.select([fades, clear], ["fades", "holds"], "unclear"),
            "pace_share": share,
            "pace_lower": found["lower"],
            "pace_upper": found["upper"],
            "p_pace": p_values,
        }
    )
    return table.where(pd.Series(found["se"] > 0), axis=0).iloc[cohort.named].reset_index(drop=True)


class _Trends:
    """Each subject's line in time: the visits' labels if they are numbers, or else their order."""

    def __init__(self, cohort: Cohort) -> None:
        self.visit_grid = visit_grid = cohort.visit_grid
        self.counts = visit_grid.counts[visit_grid.subject, None]
        self.rows = self.counts[:, 0] >= FEWEST_VISITS
        panel = cohort.panel
        schedule = panel.visits if panel.schedule is None else panel.schedule
        times = pd.to_numeric(schedule.astype(str), errors="coerce").to_numpy(float)
        times = times if (np.diff(times) > 0).all() else np.arange(len(times), dtype=float)
        centred = visit_grid.within(times[schedule.get_indexer(panel.visits)][panel.visit, None])
        self.time = centred / np.sqrt(visit_grid.between(centred**2) + 1e-300)

    def of(self, columns: np.ndarray) -> np.ndarray:
        return self.time * self.visit_grid.between(self.time * columns)

    def removed(self, columns: np.ndarray) -> np.ndarray:
        """What is left of a column by rounding alone is set to zero."""
        left = (self.visit_grid.within(columns) - self.of(columns)) * self.rows[:, None]
        return left * (np.linalg.norm(left, axis=0) > 1e-6 * np.linalg.norm(columns, axis=0))

    def p_value(self, values: np.ndarray) -> float:
        """Against trends that are no larger than the noise around them would give."""
        excess = self.of(values) ** 2 - self.removed(values) ** 2 / np.maximum(self.counts - 2, 1)
        clusters = self.visit_grid.clusters
        shares = clusters.sum_rows(excess[:, 0] * self.rows)
        freedom = clusters.count_among(self.rows) - 1
        return float(stdtr(freedom, -shares.sum() / (np.linalg.norm(shares) + 1e-300)))
