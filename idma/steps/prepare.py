"""Filter and transform the imported matrices, and align them with the phenotypes."""

import logging
import shutil
from pathlib import Path

from idma.io.config import input_files
from idma.io.folders import atomic_folder
from idma.io.imported import read_imported
from idma.io.prepared import read_panel, read_study, write_prepared
from idma.io.sheet import Reading
from idma.io.streams import checksum
from idma.io.tables import write_tsv
from idma.panel import Panel
from idma.prepare.new_people import prepare_new_people
from idma.prepare.study import prepare_study
from idma.prepare.values import DESCRIPTIONS

log = logging.getLogger(__name__)


def run(config: dict, work: Path) -> None:
    """Reads `samples`, `columns`, `values`, `exposure`, `outcome`, `visits`, `phenotypes`,
    `reading`, `annotation`, `cell_reference` and `filters`."""
    matrices, notes, checksums = read_imported(work / "imported")
    with atomic_folder(work / "prepared") as folder:
        prepared = prepare_study(
            matrices, config, Reading(**config["reading"], notes=notes), folder
        )
        checksums |= {file: checksum(file) for file in input_files(config) if file not in checksums}
        study = prepared.study | {"checksums": checksums}
        write_prepared(folder, prepared.panel, study, prepared.tables)
        write_tsv(prepared.tables["excluded"], work.parent / "excluded.tsv")
    log.info("Prepared %r from %s", prepared.panel, DESCRIPTIONS[prepared.study["values"]])
    notes.log()


def new_people(config: dict, work: Path) -> Panel:
    """Reads `predict`, `columns`, `values`, `exposure`, `outcome`, `visits`, `phenotypes`,
    `reading`, `cell_reference` and `filters`. The panel is neither imputed nor standardised."""
    reading, folder = Reading(**config["reading"]), work / "new-people"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    fitted, study = read_panel(work / "prepared"), read_study(work / "prepared")
    panel = prepare_new_people(config, fitted, study, reading, folder)
    write_tsv(reading.notes.excluded(), work.parent / "excluded-new-people.tsv")
    reading.notes.log()
    return panel
