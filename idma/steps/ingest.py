"""Match the matrix files to the sample table, and store them for reading in blocks of sites."""

import logging
from pathlib import Path

from idma.read.formats.sheet import Reading
from idma.read.samples import read_samples
from idma.store.folders import atomic_folder
from idma.store.imported import import_matrices, write_imported

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `methylation`, `samples`, `reading`, and of `columns` only `sample` and `site`."""
    reading, columns = Reading(**config["reading"]), config["columns"]
    ids = read_samples(config["samples"], columns["sample"], reading).ids.tolist()
    with atomic_folder(work / "imported") as folder:
        matrices = import_matrices(config["methylation"], folder, ids, reading, columns["site"])
        write_imported(folder, matrices, reading.notes)
    for matrix in matrices:
        log.info("Imported %d samples by %d sites from %s", *matrix.values.shape, matrix.source)
