"""What is known of each site: from the annotation file, and from ids such as chr1:10468."""

from pathlib import Path

import pandas as pd

from idma.prepare.sites.arrays import Arrays
from idma.read.annotation import read_annotation, require_overlap, tidy
from idma.read.formats.sheet import Reading
from idma.read.ids import positions_in
from idma.read.matrix.loci import split_loci


def annotate(path: str | None, arrays: Arrays, reading: Reading) -> pd.DataFrame:
    """One row for each of the arrays' sites."""
    sites = arrays.sites.to_frame("mediator")
    if path:
        table = read_annotation(path, reading, arrays.keys)
        rows = positions_in(arrays.keys, table.index)
        if rows.max() < 0:
            require_overlap(path, table.index, arrays.keys)
        if unknown := int((rows < 0).sum()):
            reading.notes.warn(f"{Path(path).name} lacks {unknown:,} of the {len(rows):,} sites.")
        sites = sites.join(table.reset_index(drop=True).reindex(rows).set_axis(sites.index))
    if arrays.are_loci:
        for name, values in tidy(split_loci(arrays.sites)).items():
            sites[name] = sites[name].fillna(values) if name in sites else values
    return sites
