"""Further columns of the study's tables, for the samples that were analysed."""

from dataclasses import replace

import pandas as pd

from idma.errors import InputError
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.table import read_table
from idma.read.formats.sheet import Reading


def read_columns(
    names: list[str], samples: pd.Series, config: dict, reading: Reading
) -> pd.DataFrame:
    """A row for each of `samples`. Replicates, whose ids are joined by `;`, are averaged."""
    table = read_table(config["samples"], config, reading)
    known = set(table.ids)
    arrays = samples.map(lambda ids: [ids] if ids in known else ids.split(";")).explode()
    kept = table.ids.isin(arrays)
    table = replace(
        table, frame=replace(table.frame, cells=table.frame.cells[kept]), ids=table.ids[kept]
    )
    phenotypes, columns = Phenotypes(table, config, reading), {}
    for name in names:
        values = phenotypes.values(name, "hypotheses.columns")
        if not pd.api.types.is_numeric_dtype(values):
            raise InputError(
                f"{phenotypes.source(name)} holds text, and `hypotheses.columns` needs numbers."
            )
        by_array = values.groupby(table.ids).mean()
        columns[name] = arrays.map(by_array).astype(float).groupby(level=0).mean()
    return pd.DataFrame(columns, samples.index)
