"""The effects in each stratum of the modifiers, which the rule `fit` measures beside its own."""

from pathlib import Path

import pandas as pd

from idma.analysis.modifiers import COLUMNS, modifier_effects
from idma.data.panel import Panel
from idma.data.scaling import Scaling
from idma.model.discovery.steps import Discovery
from idma.model.estimator import IDMA
from idma.model.units import table_in_user_units
from idma.prepare.study import own_name
from idma.store.prepared import read_covariates
from idma.store.results import write_result


def write(
    estimator: IDMA, panel: Panel, found: Discovery, scaling: Scaling, names: list[str], work: Path
) -> None:
    """`panel` is standardised. Without `names`, the table has no rows."""
    table = pd.DataFrame(columns=COLUMNS)
    if names:
        values = read_covariates(work / "prepared")[list(map(own_name, names))]
        first_known = values.set_axis(names, axis=1).groupby(panel.subject).first()
        table = modifier_effects(estimator, panel, found, first_known.set_axis(panel.subjects))
    table = table_in_user_units("modifiers", table, scaling, panel.mediators)
    write_result(work, "modifiers", table, found.outcome.terms.kind)
