"""Copying a matrix, whichever way it is turned, into a file of sites."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from idma.data.limits import check_limit
from idma.data.sites import PROGRESS
from idma.errors import InputError
from idma.read.formats.columnar import Columnar
from idma.read.formats.sheet import Block, Reading, Sheet
from idma.read.ids import loose_key, match_ids
from idma.read.imputations import IMPUTATION_NAMES
from idma.read.matrix.keys import VisitKeys
from idma.read.matrix.measures import Combiner
from idma.read.matrix.orientation import (
    NOT_SITES,
    Orientation,
    could_be_samples,
    find_layout,
    no_matching_ids,
)
from idma.read.matrix.stored import Matrix
from idma.read.table import first_named, open_sheet
from idma.store.site_file import SiteFile, write_sites, write_turned

Writer = Callable[[Iterable[np.ndarray]], None]

_REPEATED = (
    "Remove or rename one. If each row is one site of one sample, name the columns `sample`, "
    "`site` and `value`."
)
_NO_SAMPLES = "If its rows are sites, none of its columns is named like a sample in the table."
_GROUP_CELLS = 2**23
_GROUP_COLUMNS = 48  # Each open Parquet column holds a few megabytes of pages.


def import_matrix(
    source: str | Path | Sheet,
    target: Path,
    ids: Collection[str],
    reading: Reading,
    site_column: str | None = None,
    cell_limit: int | None = None,
    keys: VisitKeys | None = None,
) -> Matrix:
    """Streams the samples that `ids` names into `target`, or only enough for `cell_limit`."""
    sheet = source if isinstance(source, Sheet) else open_sheet(source, reading, ids, matrix=True)
    site_limit = sites_within(cell_limit, ids)
    aliases = _aliases(sheet, ids, keys) if keys else {}
    ids = aliases or ids
    layout = find_layout(sheet, ids, site_column, None if aliases else keys)
    copy = _copy_site_rows if layout.sites_in_rows else _copy_sample_rows
    # Values arrive a sample at a time from rows of samples, or from Parquet columns of samples.
    by_sample = layout.sites_in_rows == sheet.columnar
    write: Writer = partial(write_sites, target)
    if by_sample:
        write = partial(write_turned, target, expected_samples=len(ids))
    samples, sites, total = copy(sheet, layout, write, ids, site_limit)
    if not (sites != "").any():
        raise InputError(f"{sheet.path} has no sites with numbers. Check that it is the matrix.")
    samples = [aliases.get(sample, sample) for sample in samples]
    values = SiteFile(target, (len(samples), len(sites)))
    return Matrix([str(sheet.path)], values, samples, sites, total, layout.sites_in_rows)


def sites_within(cell_limit: int | None, ids: Collection[str]) -> int | None:
    return cell_limit and max(cell_limit // len(ids), 100)


def _aliases(sheet: Sheet, ids: Collection[str], keys: VisitKeys) -> dict[str, str]:
    """Names made of subject and visit, if the matrix has no sample ids and no visit column."""
    labels = could_be_samples(sheet)
    has_ids = set(map(loose_key, labels)) & set(map(loose_key, ids))
    return {} if has_ids or keys.columns(labels[:50]) else keys.aliases(labels, sheet.path)


def _copy_site_rows(
    sheet: Sheet, layout: Orientation, write: Writer, ids: Collection[str], limit: int | None
) -> tuple[list[str], pd.Series, int]:
    names = [pd.Series([], dtype="str")]
    cut = False
    heads = [layout.header.cells[columns[0]] for columns in layout.measures.values()]
    combine = Combiner(sheet, heads, _first_ids(sheet, layout))

    def by_rows() -> Iterator[np.ndarray]:
        nonlocal cut
        count = 0
        for block, values in _progress(_measured(sheet, layout, slice(None), combine), sheet):
            if cut := limit is not None and count >= limit:
                return
            names.append(layout.ids.of(block.text))
            check_limit("sites", count := count + len(values), sheet.path, "Filter them first.")
            yield values

    def by_columns() -> Iterator[np.ndarray]:
        names.append(_all_ids(sheet, layout))
        step = min(_GROUP_CELLS // len(names[-1]), _GROUP_COLUMNS) // len(layout.measures) + 1
        for start in _progress(range(0, len(layout.samples), step), sheet):
            for _, values in _measured(sheet, layout, slice(start, start + step), combine):
                yield values.T

    if isinstance(sheet, Columnar):
        check_limit("sites", sheet.count_rows(), sheet.path, "Filter them first.")
        sheet.row_limit, cut = limit, limit is not None and sheet.count_rows() > limit
    write(by_columns() if sheet.columnar else by_rows())
    sites = _checked_sites(sheet, pd.concat(names))
    return layout.samples, sites, max(sheet.count_rows(), len(sites) + 1) if cut else len(sites)


def _measured(
    sheet: Sheet, layout: Orientation, samples: slice, combine: Combiner
) -> Iterator[tuple[Block, np.ndarray]]:
    """Blocks of rows, each with its (sites, samples) values."""
    columns = np.concatenate([positions[samples] for positions in layout.measures.values()])
    text = [] if sheet.columnar else layout.ids.columns
    for block in sheet.blocks(layout.header, text, columns.tolist()):
        parts = np.split(block.numbers, len(layout.measures), axis=1)
        measures = dict(zip(layout.measures, parts, strict=True))
        yield block, combine(measures)


def _first_ids(sheet: Sheet, layout: Orientation) -> list[str]:
    columns = layout.ids.columns
    rows = [row for row in sheet.body(layout.header) if len(row.cells) > max(columns)]
    cells = [[row.cells[column] for column in columns] for row in rows]
    return layout.ids.of(pd.DataFrame(cells, [row.line for row in rows], columns, "str")).tolist()


def _all_ids(sheet: Sheet, layout: Orientation) -> pd.Series:
    return layout.ids.of(next(sheet.blocks(layout.header, layout.ids.columns, [])).text)


def _checked_sites(sheet: Sheet, sites: pd.Series) -> pd.Series:
    """The ids of the rows, with those of rows that are no sites left empty."""
    other = sites.str.fullmatch(NOT_SITES)
    lines = [f"{sheet.path.name}:{line}" for line in sites.index[other]]
    sheet.reading.notes.exclude("row", lines, "a statistic, or no site id")
    sheet.refuse_repeats(sites[~other], "site", _REPEATED)
    return sites.mask(other, "").reset_index(drop=True)


def _copy_sample_rows(
    sheet: Sheet, layout: Orientation, write: Writer, ids: Collection[str], limit: int | None
) -> tuple[list[str], pd.Series, int]:
    header, columns = layout.header, layout.sites[:limit].tolist()
    check_limit("sites", len(layout.sites), sheet.path, "Filter them first.")
    sites = pd.Series(header.cells, dtype="str")[layout.sites]
    for site in sites[sites.duplicated()].iloc[:1]:
        raise InputError(
            f"{sheet.path}: the site {site!r} names two columns. Remove or rename one."
        )
    names = [pd.Series([], dtype="str")]

    def by_rows() -> Iterator[np.ndarray]:
        count = 0
        for block in _progress(sheet.blocks(header, layout.ids.columns, columns), sheet):
            names.append(layout.ids.of(block.text))
            check_limit("samples", count := count + len(block.text), sheet.path, _NO_SAMPLES)
            yield block.numbers

    def by_columns() -> Iterator[np.ndarray]:
        check_limit("samples", sheet.count_rows(), sheet.path, _NO_SAMPLES)
        names.append(_all_ids(sheet, layout))
        step = min(_GROUP_CELLS // sheet.count_rows(), 2000)
        for start in _progress(range(0, len(columns), step), sheet):
            yield next(sheet.blocks(header, [], columns[start : start + step])).numbers.T

    write(by_columns() if sheet.columnar else by_rows())
    labels = pd.concat(names)
    matches = match_ids(labels, ids, sheet.path)
    if not matches:
        raise no_matching_ids(sheet, header, labels, ids)
    listed = labels.isin(list(matches))
    if first_named(header.cells, IMPUTATION_NAMES) is not None and not labels[listed].is_unique:
        raise InputError(f"{sheet.path} stacks imputations. Give the matrix once, with its gaps.")
    sheet.refuse_repeats(labels[listed], "sample", _REPEATED)
    reason = f"not a sample in the sample table ({sheet.path.name})"
    sheet.reading.notes.exclude("row", labels[~listed], reason)
    samples = [matches.get(label, "") for label in labels]
    return samples, sites.iloc[:limit].reset_index(drop=True), len(sites)


def _progress(steps: Iterable, sheet: Sheet) -> Iterable:
    return tqdm(steps, f"reading {sheet.path.name}", **PROGRESS)
