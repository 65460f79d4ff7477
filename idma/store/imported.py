"""The folder of imported matrices: for each file, its values and its site ids."""

from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.notes import Notes, Problems
from idma.read.formats.sheet import Reading
from idma.read.formats.streams import checksum
from idma.read.matrix.copy import Matrix, import_matrix
from idma.store.folders import FORMAT_VERSION, read_index
from idma.store.site_file import SiteFile
from idma.store.tables import write_json, write_parquet


def import_matrices(
    paths: Sequence[str],
    folder: Path,
    ids: Collection[str],
    reading: Reading,
    site_column: str | None,
    cell_limit: int | None = None,
) -> list[Matrix]:
    matrices, problems = [], Problems()
    for number, path in enumerate(paths):
        with problems.gather():
            target = folder / f"values-{number}.f32"
            matrices.append(import_matrix(path, target, ids, reading, site_column, cell_limit))
    problems.raise_any()
    homes: dict[str, Matrix] = {}
    for matrix in matrices:
        for sample in filter(None, matrix.samples):
            if homes.setdefault(sample, matrix) is not matrix:
                raise InputError(
                    f"The sample {sample!r} is in both {homes[sample].source} and {matrix.source}. "
                    "Each file must hold other samples. Give replicates ids of their own."
                )
    return matrices


def write_imported(folder: Path, matrices: list[Matrix], notes: Notes) -> None:
    files = []
    for number, matrix in enumerate(matrices):
        write_parquet(matrix.sites.to_frame("site"), folder / f"sites-{number}.parquet")
        source = matrix.source
        files.append({"source": source, "sha256": checksum(source), "samples": matrix.samples})
    write_parquet(notes.excluded(), folder / "excluded.parquet")
    index = {"format_version": FORMAT_VERSION, "files": files, "warnings": notes.warnings}
    write_json(index, folder / "matrices.json")


def read_imported(folder: Path) -> tuple[list[Matrix], Notes, dict[str, str]]:
    """The matrices, the notes taken while reading them, and their sources' checksums."""
    index = read_index(folder / "matrices.json")
    matrices = []
    for number, file in enumerate(index["files"]):
        sites = pd.read_parquet(folder / f"sites-{number}.parquet")["site"]
        values = SiteFile(folder / f"values-{number}.f32", (len(file["samples"]), len(sites)))
        matrices.append(Matrix(file["source"], values, file["samples"], sites, len(sites)))
    notes = Notes(index["warnings"], [], [pd.read_parquet(folder / "excluded.parquet")])
    return matrices, notes, {file["source"]: file["sha256"] for file in index["files"]}
