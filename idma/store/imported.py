"""The folder of imported matrices: for each file, its values and its site ids."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from idma.read.formats.sheet import Reading
from idma.read.matrix.copy import import_matrix, sites_within
from idma.read.matrix.gather import Gatherer
from idma.read.matrix.joining import join_files
from idma.read.matrix.keys import VisitKeys
from idma.read.matrix.records import find_records
from idma.read.matrix.stored import Matrix
from idma.read.table import open_sheet
from idma.store.folders import FORMAT_VERSION, read_index
from idma.store.site_file import SiteFile
from idma.store.tables import write_json, write_parquet
from idma.text.notes import Notes, Problems


def import_matrices(
    paths: Sequence[str],
    folder: Path,
    ids: Collection[str],
    reading: Reading,
    site_column: str | None,
    cell_limit: int | None = None,
    keys: VisitKeys | None = None,
) -> list[Matrix]:
    """One matrix for each set of samples, however the files divide them."""
    matrices, problems = [], Problems()
    gatherer = Gatherer(folder / "gathered.f32", ids, sites_within(cell_limit, ids))
    for number, path in enumerate(paths):
        with problems.gather():
            sheet = open_sheet(path, reading, ids, matrix=True)
            if records := find_records(sheet, ids, site_column, keys):
                gatherer.add(sheet, records)
            else:
                target = folder / f"file-{number}.f32"
                matrices.append(
                    import_matrix(sheet, target, ids, reading, site_column, cell_limit, keys)
                )
            del sheet  # An R file is held whole, and the next one needs the room.
    problems.raise_any()
    if gatherer.files:
        matrices.append(gatherer.finish(reading.notes))
    matrices = join_files(matrices, reading)
    for number, matrix in enumerate(matrices):
        target = matrix.values.path.replace(folder / f"values-{number}.f32")
        matrices[number] = replace(matrix, values=replace(matrix.values, path=target))
    return matrices


def write_imported(
    folder: Path, matrices: list[Matrix], notes: Notes, checksums: Mapping[str, str]
) -> None:
    files = []
    for number, matrix in enumerate(matrices):
        write_parquet(matrix.sites.to_frame("site"), folder / f"sites-{number}.parquet")
        first, *rest = matrix.files
        entry: dict = {"source": first, "sha256": checksums[first], "samples": matrix.samples}
        entry["sites_in_rows"] = matrix.sites_in_rows
        files.append(entry | {"others": {file: checksums[file] for file in rest}})
    write_parquet(notes.excluded(), folder / "excluded.parquet")
    index = {"format_version": FORMAT_VERSION, "files": files, "warnings": notes.warnings}
    write_json(index, folder / "matrices.json")


def read_imported(folder: Path) -> tuple[list[Matrix], Notes, dict[str, str]]:
    """The matrices, the notes taken while reading them, and their sources' checksums."""
    index = read_index(folder / "matrices.json")
    matrices, checksums = [], dict[str, str]()
    for number, file in enumerate(index["files"]):
        sites = pd.read_parquet(folder / f"sites-{number}.parquet")["site"]
        values = SiteFile(folder / f"values-{number}.f32", (len(file["samples"]), len(sites)))
        sources = {file["source"]: file["sha256"]} | file.get("others", {})
        checksums |= sources
        in_rows = file.get("sites_in_rows", False)
        matrices.append(Matrix(list(sources), values, file["samples"], sites, len(sites), in_rows))
    notes = Notes(index["warnings"], [], [pd.read_parquet(folder / "excluded.parquet")])
    return matrices, notes, checksums
