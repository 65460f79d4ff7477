"""Where a matrix keeps its samples, its site ids and its values, judged from its first rows."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.read.cells import NUMBER, missing_spellings
from idma.read.formats.sheet import Row, Sheet
from idma.read.ids import PROBE, loose_key, mostly_probes, name_key
from idma.read.matrix.keys import VisitKeys
from idma.read.matrix.loci import (
    counts_from_zero,
    locus_columns,
    name_loci,
    name_positions,
    position_column,
)
from idma.read.matrix.signals import bare_measure, sample_columns, split_label
from idma.read.samples import SAMPLE_NAMES
from idma.read.table import UNNAMED, find_column, find_header, first_named
from idma.text.notes import examples

_SITE_NAMES = (
    "idref ilmnid targetid probeid probe cpg cpgid cpgs cpgsite cpgname cpgnames site siteid "
    "mediator compound feature featureid"
)
SITE_NAMES = [*_SITE_NAMES.split(), "id", "name"]
NOT_SITES = (
    r"(?i)unnamed: ?[\d.]+|\.\.\.\d+|index|level_\d|row\.?names?|"
    r"mean|average|median|sd|std|stdev|variance|min|max|sum|total|"
)


@dataclass(frozen=True)
class Ids:
    """The column that names each row, or two columns and the way to join them."""

    columns: list[int]
    join: Callable[[pd.DataFrame], pd.Series] | None = None

    def of(self, text: pd.DataFrame) -> pd.Series:
        return self.join(text[self.columns]) if self.join else text[self.columns[0]]


@dataclass(frozen=True)
class Orientation:
    header: Row
    sites_in_rows: bool
    ids: Ids  # of the sites where they are rows, or else of the samples
    # Where sites are rows: the samples, and for each measure their columns in that order.
    samples: list[str] = field(default_factory=list)
    measures: dict[str, np.ndarray] = field(default_factory=dict)
    # Where samples are rows: the columns that hold sites.
    sites: np.ndarray = field(default_factory=lambda: np.empty(0, int))


def find_layout(
    sheet: Sheet, ids: Collection[str], site_column: str | None, visits: VisitKeys | None = None
) -> Orientation:
    """Samples are the side of the matrix that holds the sample table's `ids`."""
    keys = set(map(loose_key, ids))
    top = find_header(sheet)
    if not sheet.body(top):
        raise InputError(
            f"{sheet.path} has no rows of values. If it is a GEO series matrix, the values are "
            "in the series' supplementary files."
        )
    if visits and (pair := _subject_and_visit(sheet, top, keys, visits)):
        return _samples_in_rows(sheet, top, pair)
    if mostly_probes(top.cells):
        return _samples_in_rows(sheet, top, _sample_ids(sheet, top, keys))
    header, across = _header_with_samples(sheet, keys)
    down = max(_share(cells, keys) for cells in _id_candidates(sheet, top).values())
    has_probes = any(map(mostly_probes, _id_candidates(sheet, header).values()))
    corner = name_key(top.cells[0])
    # Where ids are 1, 2, 3, both sides can match, and only the first column's name can decide.
    are_columns = across > 0 and (across >= 2 * down or corner in _SITE_NAMES.split())
    if has_probes or site_column or (are_columns and not (down > 0.5 and corner in SAMPLE_NAMES)):
        if not across:
            raise no_matching_ids(sheet, header, [row.cells[0] for row in sheet.body(header)], ids)
        return _sites_in_rows(sheet, header, ids, site_column)
    if down < 2 * across and corner not in SAMPLE_NAMES:
        raise InputError(
            f"{sheet.path}: both its rows and its columns are named like the samples. If the "
            "sites are rows, name their column in `columns.site`. If not, rename the sites."
        )
    return _samples_in_rows(sheet, top, _sample_ids(sheet, top, keys))


def locus_ids(sheet: Sheet, names: Sequence[str], columns: list[int]) -> Ids:
    """Ids like chr1:10469, which count from 1."""
    shift = int(counts_from_zero(sheet.path, names))
    return Ids(columns, partial(name_loci, where=sheet.path, shift=shift))


def could_be_samples(sheet: Sheet) -> list[str]:
    """The labels along the top and down the first columns."""
    header = find_header(sheet)
    across = [] if mostly_probes(header.cells) else header.cells[:5000]
    down = [cells for cells in _id_candidates(sheet, header).values() if not is_counter(cells)]
    return [*across, *(split_label(name)[0] for name in across), *sum(down[:3], [])]


def no_matching_ids(
    sheet: Sheet, header: Row, rows: Iterable[str], ids: Iterable[str]
) -> InputError:
    return InputError(
        f"{sheet.path}: none of its ids match the sample table's. Its columns are "
        f"{examples(header.cells[1:])} and its rows {examples(rows)}, but the table has "
        f"{examples(ids)}. Name the table's column of matching ids in `columns.sample`; "
        "`idma init` looks for it."
    )


def _share(labels: Sequence[str], keys: set[str]) -> float:
    """How many of the labels are sample ids, as a share of how many could be."""
    distinct = set(map(loose_key, labels)) - {""}
    return len(distinct & keys) / max(min(len(keys), len(labels)), 1)


def _header_with_samples(sheet: Sheet, keys: set[str]) -> tuple[Row, float]:
    """The row, at or above the first row of numbers, that names the most samples."""
    best, most, share = find_header(sheet), 0, 0.0
    for row in sheet.head[: 1 if sheet.columnar or sheet.header_row else 50]:
        if row.line > best.line and any(map(_is_measurement, filter(None, row.cells))):
            break
        labels = {c if loose_key(c) in keys else split_label(c)[0] for c in row.cells} - {""}
        hits = len(set(map(loose_key, labels)) & keys)
        if hits > most and row.line >= best.line:
            best, most, share = sheet.fit_header(row), hits, _share(list(labels), keys)
        if sum(bool(NUMBER.fullmatch(cell)) for cell in row.cells) > max(row.filled / 2, 1):
            break
    return _with_measures(sheet, best), share


def _with_measures(sheet: Sheet, header: Row) -> Row:
    """TCGA names the samples in one row, and what each column measures in the next."""
    below = sheet.body(header)[:1]
    measures = below[0].cells if below and not sheet.columnar else []
    if not any(map(bare_measure, measures[1:])) or any(map(NUMBER.fullmatch, measures)):
        return header
    # A spreadsheet's merged cell holds the name only in its first column.
    samples = pd.Series(header.cells[1:]).replace("", None).ffill().fillna("")
    names = [
        f"{sample} {'beta' if bare_measure(measure) == 'value' else measure}".strip()
        if measure
        else ""
        for sample, measure in zip(samples, measures[1:], strict=False)
    ]
    return sheet.fit_header(Row(below[0].line, [measures[0] or header.cells[0], *names]))


def _id_candidates(sheet: Sheet, header: Row) -> dict[int, list[str]]:
    """The first cells of each column that holds words or whole numbers."""
    body, width = sheet.body(header), len(header.cells)
    found = {}
    for column in sorted({*range(min(width, 2000)), *range(max(width - 50, 0), width)}):
        cells = [row.cells[column] if column < len(row.cells) else "" for row in body]
        measured = sum(_is_measurement(cell) for cell in cells[:10])
        if column == 0 or measured <= len(cells[:10]) / 2:
            found[column] = cells
    return found


def _is_measurement(cell: str) -> bool:
    return not cell or bool(NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d+([.,]0)?", cell)


def _sites_in_rows(
    sheet: Sheet, header: Row, ids: Collection[str], name: str | None
) -> Orientation:
    samples, measures = sample_columns(header.cells, ids, sheet.path)
    used = {int(column) for columns in measures.values() for column in columns}
    others = {c: cells for c, cells in _id_candidates(sheet, header).items() if c not in used}
    locus = locus_columns([name if c not in used else "" for c, name in enumerate(header.cells)])
    if name:
        column = find_column(header.cells, name, sheet.path, "columns.site")
    else:
        others = {c: cells for c, cells in others.items() if c not in locus}
        is_named = any(_names_sites(header.cells[c], cells) for c, cells in others.items())
        column = locus[1] if locus and not is_named else _site_column(sheet, header, others)
    if column in used:
        raise InputError(f"{sheet.path}: `columns.site` names a sample. Name the column of sites.")
    sites = locus_ids(sheet, header.cells, locus) if column in locus else Ids([column])
    if not locus and column == position_column(header.cells):
        sites = Ids([column], partial(name_positions, where=sheet.path))
    skipped = set(range(len(header.cells))) - used - set(sites.columns)
    _list_skipped(sheet, header, sorted(skipped), "not a sample in the sample table")
    return Orientation(header, True, sites, samples, measures)


def _names_sites(name: str, cells: list[str]) -> bool:
    """Whether the column has ids, which then come before chromosome and position."""
    are_words = len(set(cells)) > 0.9 * len(cells) and not any(map(NUMBER.fullmatch, cells))
    return mostly_probes(cells) or (are_words and not re.search("(?i)gene|symbol|strand", name))


def _site_column(sheet: Sheet, header: Row, others: dict[int, list[str]]) -> int:
    """Of the columns that could hold site ids, the one that most looks like it."""
    probes = [c for c, cells in others.items() if mostly_probes(cells)]
    distinct = [c for c, cells in others.items() if len(set(cells)) > 0.9 * len(cells)]
    words = [c for c in distinct if not any(map(NUMBER.fullmatch, others[c]))]
    named = [c for c in others if name_key(header.cells[c]) in SITE_NAMES and c in distinct]
    coded = [c for c in distinct if not is_counter(others[c])]
    first = [c for c in others if c == 0]
    for columns in probes, [c for c in named if c in words], words, named, coded, first:
        usual = first_named([header.cells[column] for column in columns], SITE_NAMES)
        unnamed = [column for column in columns if not header.cells[column]]
        if usual is not None or len(columns) == 1:
            return columns[usual or 0]
        if (unnamed and columns is words) or (columns and columns is probes):
            return (unnamed or columns)[0]
        if columns:
            raise InputError(
                f"{sheet.path}: the site ids could be in any of "
                f"{examples((header.cells[column] for column in columns), 6)}. Name one in "
                "`columns.site`."
            )
    raise InputError(f"{sheet.path} has no column of site ids. Add one, or set `columns.site`.")


def is_counter(cells: list[str]) -> bool:
    return cells in ([str(start + n) for n in range(len(cells))] for start in (0, 1))


def _subject_and_visit(sheet: Sheet, header: Row, keys: set[str], visits: VisitKeys) -> Ids | None:
    """These two columns, where the matrix has them and no column of sample ids."""
    pair = visits.columns(header.cells[:50])
    if not pair or keys & set(map(loose_key, header.cells[:2000])):
        return None
    for column, cells in _id_candidates(sheet, header).items():
        is_index = UNNAMED.fullmatch(header.cells[column]) and is_counter(cells)
        is_subject = column == pair[0] and name_key(header.cells[column]) != "id"
        is_distinct = len(set(cells)) > 0.9 * len(cells)
        if is_distinct and not (is_index or is_subject) and _share(cells, keys) > 0.5:
            return None
    return Ids(pair, partial(visits.samples, where=sheet.path))


def _sample_ids(sheet: Sheet, header: Row, keys: set[str]) -> Ids:
    candidates = _id_candidates(sheet, header)
    id_column = _sample_column(sheet, header, candidates, keys)
    if UNNAMED.fullmatch(header.cells[id_column]) and is_counter(candidates[id_column]):
        sheet.reading.notes.warn(
            f"{sheet.path.name}: an unnamed column that counts the rows was taken as the sample "
            "ids. If these are only row numbers, the samples are mismatched: add a column of ids."
        )
    return Ids([id_column])


def _samples_in_rows(sheet: Sheet, header: Row, ids: Ids) -> Orientation:
    names = pd.Series(header.cells, dtype="str")
    is_probe = names.str.fullmatch(PROBE).to_numpy(copy=True)
    is_site = ~names.str.fullmatch(NOT_SITES).to_numpy()
    if is_probe.sum() >= (is_site.sum() - 1) / 2 > 0:
        is_site = is_probe
    else:
        missing = set(missing_spellings(sheet.reading.missing))
        for column, cells in _id_candidates(sheet, header).items():
            numeric = [bool(NUMBER.fullmatch(cell)) for cell in cells if cell not in missing]
            is_index = len(cells) > 3 and is_counter(cells)
            is_site[column] &= sum(numeric) >= len(numeric) / 2 and not is_index
    is_site[ids.columns] = False
    skipped = [column for column in np.flatnonzero(~is_site).tolist() if column not in ids.columns]
    _list_skipped(sheet, header, skipped, "not a site")
    return Orientation(header, False, ids, sites=np.flatnonzero(is_site))


def _sample_column(
    sheet: Sheet, header: Row, candidates: dict[int, list[str]], keys: set[str]
) -> int:
    """Where ids are small numbers, an index or a subject's number can match them by chance."""
    shares = {column: _share(cells, keys) for column, cells in candidates.items()}
    good = [column for column in shares if shares[column] > max(shares.values()) / 2]
    if not good:  # The first rows may all be samples that the table leaves out.
        return next((c for c, cells in candidates.items() if not is_counter(cells)), 0)
    usual = first_named([header.cells[column] for column in good], SAMPLE_NAMES)
    if usual is not None:
        return good[usual]
    good = [column for column in good if not UNNAMED.fullmatch(header.cells[column])] or good
    best = max(good, key=lambda column: shares[column])
    if rivals := [
        c for c in good if shares[c] > 0.9 * shares[best] and candidates[c] != candidates[best]
    ]:
        names = examples(header.cells[column] for column in [best, *rivals])
        raise InputError(
            f"{sheet.path}: the sample ids could be in {names}. Rename the right column `sample`."
        )
    return best


def _list_skipped(sheet: Sheet, header: Row, columns: Sequence[int], reason: str) -> None:
    names = [header.cells[column] or f"column {column + 1}" for column in columns]
    sheet.reading.notes.exclude("column", names, f"{reason} ({sheet.path.name})")
    sheet.skip([row for row in sheet.head if row.line < header.line], "above the header")
