"""The sample table, read as the config describes it."""

from dataclasses import replace

from idma.read.formats.sheet import Reading
from idma.read.samples import SampleTable, read_samples
from idma.read.split import split_columns


def read_table(path: str, config: dict, reading: Reading) -> SampleTable:
    columns = config["columns"]
    wanted = [columns.get(role) or "" for role in ("subject", "visit", "exposure", "outcome")]
    keys = wanted[:2] if columns["visit"] else []
    table = read_samples(path, columns["sample"], reading, [*wanted, *columns["split"]], keys)
    return replace(table, frame=split_columns(table.frame, columns["split"]))
