"""Who left the study, and how they differed from those who came back."""

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.people.tables import LEAVER_COLUMNS
from idma.model.tuning import FEWEST_CLUSTERS
from idma.numerics.slopes import Slopes
from idma.numerics.wald import q_values


def attrition(panel: Panel) -> pd.DataFrame:
    """How many subjects were seen at each visit, and how many of them never again."""
    left = np.bincount(panel.visit[_leaving(panel)], minlength=len(panel.visits))
    return pd.DataFrame({"visit": panel.visits, "seen": np.bincount(panel.visit), "left": left})


def leavers(panel: Panel) -> pd.DataFrame:
    """Leavers at their last visit, against the others at the same visits."""
    leaving = _leaving(panel)
    at_risk = np.isin(panel.visit, panel.visit[leaving]) & ~_ended(panel)
    variables = [("exposure", panel.exposure)]
    variables += [("outcome", panel.outcome)] if panel.spans is None else []
    for name, values in zip(map(str, panel.covariate_names), panel.covariates.T, strict=True):
        variables.append((f"covariate {name}" if name in ("exposure", "outcome") else name, values))
    # Only the outcome has gaps, so there are at most two sets of rows.
    values = pd.DataFrame(dict(enumerate(values for _, values in variables)))
    gaps = values.isna().any()
    parts = [
        _compare(panel, at_risk & part.notna().all(axis=1).to_numpy(), leaving, part)
        for part in (values.loc[:, gaps], values.loc[:, ~gaps])
    ]
    table = pd.concat(parts).sort_index().reindex(columns=LEAVER_COLUMNS[1:]).astype(float)
    table.insert(
        0, "variable", pd.Series([variables[k][0] for k in table.index], table.index, "str")
    )
    return table.assign(q_value=q_values(table["p_value"])).reset_index(drop=True)


def _compare(
    panel: Panel, rows: np.ndarray, leaving: np.ndarray, values: pd.DataFrame
) -> pd.DataFrame:
    values = values[rows].loc[:, lambda part: part.max() > part.min()]
    clusters = VisitGrid.of(panel).clusters
    fewest = min(clusters.count_among(rows & side) for side in (leaving, ~leaving))
    if fewest < FEWEST_CLUSTERS or values.empty:
        return pd.DataFrame()
    part, leaving = panel.take(rows), leaving[rows]
    line = Slopes(
        1.0 * leaving[:, None], np.eye(len(part.visits))[part.visit], VisitGrid.of(part), 1
    )
    found = line.estimate((values / values.std()).to_numpy()).columns()
    table = pd.DataFrame({name: column[0] for name, column in found.items()}, values.columns)
    mean = values[leaving].mean()
    # The stayers' mean is at the leavers' mix of visits, so that it agrees with the difference.
    stayers = mean - table["estimate"] * values.std()
    return table.assign(leavers=mean, stayers=stayers, difference=table["estimate"])


def _leaving(panel: Panel) -> np.ndarray:
    last = np.diff(panel.subject, append=-1) != 0
    return last & (panel.visit < len(panel.visits) - 1) & ~_ended(panel)


def _ended(panel: Panel) -> np.ndarray:
    """An event that ends the follow-up is the outcome, and no attrition."""
    return (panel.outcome == 1) & (panel.spans is not None)
