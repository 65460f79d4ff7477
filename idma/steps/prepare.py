"""Filter and transform the imported matrices, and align them with the phenotypes."""

import logging
import shutil
from pathlib import Path

from idma.data.panel import Panel
from idma.model.outcome.families.baseline import horizon_of
from idma.model.validate import check_panel
from idma.prepare.new_people import prepare_new_people
from idma.prepare.sites.values import DESCRIPTIONS
from idma.prepare.study import Prepared, prepare_study
from idma.read.formats.sheet import Reading
from idma.read.formats.streams import checksum
from idma.settings.schema import input_files
from idma.store.folders import atomic_folder
from idma.store.imported import read_imported
from idma.store.prepared import read_panel, read_study, write_prepared
from idma.store.tables import write_tsv

log = logging.getLogger(__name__)


def run(config: dict, work: Path, imported: Path | None = None, lender: Path | None = None) -> None:
    """Reads `samples`, `columns`, `values`, `exposure`, `outcome`, `visits`, `lags`,
    `phenotypes`, `reading`, `annotation`, `cell_reference` and `filters`."""
    matrices, notes, checksums = read_imported(imported or work / "imported")
    with atomic_folder(work / "prepared") as folder:
        prepared = prepare_study(
            matrices, config, Reading(**config["reading"], notes=notes), folder, lender=lender
        )
        check_prepared(prepared)
        checksums |= {file: checksum(file) for file in input_files(config) if file not in checksums}
        study = prepared.study | {"checksums": checksums}
        write_prepared(folder, prepared.panel, study, prepared.tables)
        write_tsv(prepared.tables["excluded"], work.parent / "excluded.tsv")
    log.info("Prepared %r from %s", prepared.panel, DESCRIPTIONS[prepared.study["values"]])
    notes.log()


def check_prepared(prepared: Prepared) -> None:
    # With visit means, the stricter case, so that no setting of `model` repeats this step.
    check_panel(prepared.panel, True, prepared.design.sources, prepared.study["outcome_kind"])
    if prepared.study["horizon"]:
        horizon_of(prepared.panel, prepared.study["horizon"])


def new_people(config: dict, work: Path) -> Panel:
    """Reads `predict`, `columns`, `values`, `exposure`, `outcome`, `visits`, `lags`,
    `phenotypes`, `reading`, `cell_reference` and `filters`. The panel is not yet standardised."""
    reading, folder = Reading(**config["reading"]), work / "new-people"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    fitted, study = read_panel(work / "prepared"), read_study(work / "prepared")
    panel = prepare_new_people(config, fitted, study, reading, folder)
    write_tsv(reading.notes.excluded(), work.parent / "excluded-new-people.tsv")
    reading.notes.log()
    return panel
