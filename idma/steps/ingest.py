"""Match the matrix files to the sample table, and store them for reading in blocks of sites."""

import logging
from pathlib import Path

from idma.prepare.study import read_table
from idma.read.formats.sheet import Reading
from idma.read.matrix.keys import visit_keys
from idma.store.folders import atomic_folder
from idma.store.imported import import_matrices, write_imported

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `methylation`, `samples`, `reading`, and the `columns` that name samples and sites."""
    reading, columns = Reading(**config["reading"]), config["columns"]
    table = read_table(config["samples"], config, reading)
    paths, ids, keys = config["methylation"], table.ids.tolist(), visit_keys(table, columns)
    with atomic_folder(work / "imported") as folder:
        matrices = import_matrices(paths, folder, ids, reading, columns["site"], keys=keys)
        write_imported(folder, matrices, reading.notes)
    for matrix in matrices:
        log.info("Imported %d samples by %d sites from %s", *matrix.values.shape, matrix.source)
