"""New people's files, read as the fitted study's were. Nothing is learned from them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from idma.data.panel import Panel
from idma.errors import InputError
from idma.prepare import study as shared
from idma.prepare.samples.rows import SampleRows, average_replicates, read_design, without_unpaired
from idma.prepare.samples.table import read_table
from idma.prepare.sites.arrays import Arrays
from idma.prepare.sites.filters import Visits, survey
from idma.read.formats.sheet import Reading
from idma.read.ids import match_ids, positions_in, site_keys
from idma.read.matrix.keys import visit_keys
from idma.store.imported import import_matrices
from idma.store.prepared import VALUES
from idma.store.site_file import SiteFile, write_sites
from idma.text.notes import Notes

_BLOCK_CELLS = 2**20


def prepare_new_people(
    config: dict, fitted: Panel, study: dict, reading: Reading, folder: Path
) -> Panel:
    """Their panel, with the study's sites, visits and covariate columns. Sites go in `folder`."""
    files, columns, notes = config["predict"], config["columns"], reading.notes
    table = read_table(files["samples"], config, reading)
    design = _at_known_visits(read_design(table, config, reading, study), fitted, notes)
    ids, keys = table.ids.tolist(), visit_keys(table, columns)
    paths = files["methylation"]
    matrices = import_matrices(paths, folder, ids, reading, columns["site"], keys=keys)
    names = shared.phenotype_names(table, config, matrices)
    arrays = Arrays(matrices, config["values"], notes, names)
    if arrays.scale != study["mediator_scale"]:
        raise InputError(
            f"{arrays.sources[0]} gives the scale {arrays.scale!r}, and the fitted study has "
            f"{study['mediator_scale']!r}. Give values of the same kind, or set `values`."
        )
    sites = _study_sites(arrays, fitted, notes)
    design = without_unpaired(shared.in_matrix(design, arrays, notes), notes, are_new=True)
    if len(design.rows):
        missing, *_ = survey(arrays, shared.positions(design, arrays))
        design = shared.without_sparse(design, missing, config["filters"], notes)
    if design.rows.empty:
        raise InputError(
            f"{files['samples']} leaves no array to predict for.{notes.losses('sample')}"
        )
    samples = shared.positions(design, arrays)
    design, _ = shared.with_fractions(design, arrays, config, reading)
    design, starts = average_replicates(design, bool(columns["visit"]), notes)

    arrays.zeros = ["kept" if meaning == "low" else meaning for meaning in arrays.zeros]

    def read(piece: np.ndarray) -> np.ndarray:
        values = Visits(arrays, np.maximum(sites[piece], 0), samples, starts).read(slice(None)).T
        values[sites[piece] < 0] = np.nan
        if np.isneginf(values).any():  # A count of zero is as low as the study's lowest.
            lowest = np.fmin.reduce(fitted.sites.read(piece))
            values = np.where(np.isneginf(values), lowest[:, None], values)
        return values

    pieces = np.array_split(np.arange(len(sites)), len(sites) * len(samples) // _BLOCK_CELLS + 1)
    write_sites(folder / VALUES, map(read, pieces))
    for matrix in matrices:
        matrix.values.path.unlink()
    stored = SiteFile(folder / VALUES, (len(starts), len(sites)))
    panel = shared.to_panel(design, study["coding"], stored, fitted.mediators)
    return replace(panel, covariate_paths=fitted.covariate_paths)


def _at_known_visits(design: SampleRows, fitted: Panel, notes: Notes) -> SampleRows:
    labels = design.rows["visit"].astype("str")
    matches = match_ids(labels, fitted.visits, design.sources["samples"])
    design = design.without(~labels.isin(list(matches)), "a visit the fitted study lacks", notes)
    visits = labels[design.rows.index].map(matches).astype("category").cat
    ordered = visits.set_categories(fitted.visits, ordered=True)
    return replace(design, rows=design.rows.assign(visit=ordered))


def _study_sites(arrays: Arrays, fitted: Panel, notes: Notes) -> np.ndarray:
    """The position of each of the study's sites among the new ones, or -1."""
    exact = positions_in(fitted.mediators, arrays.sites)
    loose = positions_in(site_keys(fitted.mediators.to_series()), arrays.keys)
    sites = np.where(exact >= 0, exact, loose)
    lacking = f"{arrays.sources[0]} lacks {(sites < 0).sum():,} of the study's {len(sites):,} sites"
    if (sites < 0).mean() > 0.5:
        raise InputError(f"{lacking}. Give the same sites, under the same ids.")
    if (sites < 0).any():
        notes.warn(f"{lacking}. They were set to the study's means.")
    return sites
