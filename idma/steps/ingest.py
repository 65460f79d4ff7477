"""Match the matrix files to the sample table, and store them for reading in blocks of sites."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from idma.prepare.samples.table import read_table
from idma.read.formats.sheet import Reading
from idma.read.formats.streams import checksum
from idma.read.matrix.keys import visit_keys
from idma.store.folders import atomic_folder
from idma.store.imported import import_matrices, write_imported

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `methylation`, `samples`, `reading`, and the `columns` that name samples and sites."""
    reading, columns = Reading(**config["reading"]), config["columns"]
    table = read_table(config["samples"], config, reading)
    paths, ids, keys = config["methylation"], table.ids.tolist(), visit_keys(table, columns)
    with atomic_folder(work / "imported") as folder, ThreadPoolExecutor(1) as pool:
        checksums = pool.map(checksum, paths)
        matrices = import_matrices(paths, folder, ids, reading, columns["site"], keys=keys)
        by_file = {str(Path(path)): digest for path, digest in zip(paths, checksums, strict=True)}
        write_imported(folder, matrices, reading.notes, by_file)
    for matrix in matrices:
        log.info("Imported %d samples by %d sites from %s", *matrix.values.shape, matrix.source)
