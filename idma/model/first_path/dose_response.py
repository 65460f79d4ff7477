"""The shape of the sites' response to the dose, which the model takes to be a straight line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.dose import dose_bands, dose_curve
from idma.model.first_path.responses import ranked_responders
from idma.model.tuning import (
    CURVE_BANDS,
    CURVE_SITES,
    FEWEST_CLUSTERS,
    GUARD_LEVEL,
    NOTABLE_DEPARTURE,
    WARNING_LEVEL,
)
from idma.numerics.linear import residualise, span
from idma.numerics.slopes import Slopes


@dataclass(frozen=True)
class DoseResponse:
    """`bands` has dose, arrays, response, lower and upper. A straight line has response = dose."""

    bands: pd.DataFrame
    p_value: float
    curved: bool


def dose_response(
    panel: Panel, design: np.ndarray, responses: pd.DataFrame, ratio: float
) -> tuple[DoseResponse | None, np.ndarray | None]:
    """For the sites that respond most, summed into a score of slope 1.

    Each band's mean departure from the line gets a clustered t-test, and Bonferroni joins them.
    If that passes, the score's fitted curve (N, 1) comes too: where the direct effect bends in the
    same way, any responding site could stand in for it.
    """
    ranked = ranked_responders(responses, CURVE_SITES)
    if not len(ranked):
        return None, None
    visit_grid, exposure = VisitGrid.of(panel), panel.exposure
    line = Slopes(
        exposure[:, None], np.column_stack([design, np.ones(visit_grid.rows)]), visit_grid, ratio
    )
    values = read_sites(panel.sites, np.sort(ranked))
    slope, variance, _ = line.estimate(values)
    weights = slope[0] / (variance[0] + 1e-300)
    score = values @ weights / (slope[0] @ weights)

    band = dose_bands(exposure, np.clip(visit_grid.subjects // FEWEST_CLUSTERS, 2, CURVE_BANDS))
    members = np.eye(band.max() + 1)[band]
    sizes = members.sum(axis=0)
    known = np.column_stack([design, np.ones(visit_grid.rows), exposure])
    departure = score - known @ np.linalg.lstsq(known, score)[0]
    means = Slopes(members, members[:, :0], visit_grid, 1).estimate(departure[:, None]).columns()
    doses = exposure @ members / sizes
    bands = pd.DataFrame({"dose": doses, "arrays": sizes.astype(int)})
    for name, source in ("response", "estimate"), ("lower", "lower"), ("upper", "upper"):
        bands[name] = doses + means[source][:, 0]

    tests = [
        Slopes(one[:, None], known, visit_grid, ratio).estimate(score[:, None]) for one in members.T
    ]
    p_value = min(len(tests) * min(test.columns()["p_value"].item() for test in tests), 1.0)
    size = np.sqrt(np.average(means["estimate"][:, 0] ** 2, weights=sizes)) / exposure.std()
    shape = DoseResponse(bands, p_value, bool(p_value < WARNING_LEVEL and size > NOTABLE_DEPARTURE))
    if p_value > GUARD_LEVEL:
        return shape, None
    basis = span(dose_curve(exposure, visit_grid.subjects))
    return shape, residualise(basis @ (basis.T @ departure[:, None]), span(known))
