"""Files with one value in a row: long tables, and files of a single sample."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.read.cells import NUMBER, is_missing
from idma.read.formats.sheet import HEAD_ROWS, Row, Sheet
from idma.read.ids import loose_key, mostly_probes, name_key
from idma.read.matrix.keys import VisitKeys, name_parts
from idma.read.matrix.loci import are_loci, locus_columns, name_loci, to_positions
from idma.read.matrix.orientation import SITE_NAMES, Ids, is_counter, locus_ids
from idma.read.matrix.signals import bare_measure, is_depth, needed_measures, split_label
from idma.read.samples import SAMPLE_NAMES
from idma.read.table import UNNAMED, find_column, find_header, first_named
from idma.text.notes import examples

_MOST_COLUMNS = 30
_N, _ANY = f"(?:{NUMBER.pattern})", r"[^\t]*"
# The files that have no header: the names of their columns, and the form of a row.
_BED_METHYL = "chr start end code score strand from to colour total value"
_HEADERLESS = {
    _BED_METHYL: rf"{_ANY}(\t{_N}){{2}}\t{_ANY}\t{_N}\t[-+.](\t{_N}){{2}}\t{_ANY}\t{_N}\t.*",
    "chr start end percent methylated unmethylated": rf"[^\t]+(\t{_N}){{2}}\t[^\t]*(\t{_N}){{2}}",
    "chr start end value": rf"[^\t]+(\t{_N}){{3}}",
    "chr pos strand methylated unmethylated context bases": rf"\S+\t{_N}\t[+-](\t{_N}){{2}}\tC.+",
    "probe value": rf"[^\t]+\t({_N}|NA|NaN)",
}


@dataclass(frozen=True)
class Records:
    header: Row
    sites: Ids
    samples: Ids | None  # None where the file is named after its only sample
    measures: dict[str, int]
    only: tuple[int, str] | None = None  # a column, and its form in the rows of methylated CpGs


def find_records(
    sheet: Sheet, ids: Collection[str], site_column: str | None, keys: VisitKeys | None
) -> Records | None:
    """None for a matrix with a column for each sample or each site."""
    if len(sheet.head[-1].cells) > _MOST_COLUMNS:
        return None
    if not sheet.columnar and (records := _headerless(sheet)):
        return records
    header, known = find_header(sheet), set(map(loose_key, ids))
    names = header.cells
    labels = {*names, *(split_label(name)[0] for name in names)} - {""}
    if known & set(map(loose_key, labels)) or mostly_probes(names):
        return None
    rows = [(row.cells + [""] * len(names))[: len(names)] for row in sheet.body(header)]
    if not rows:
        return None
    head = pd.DataFrame(rows, dtype="str")
    named = {bare_measure(name): column for column, name in reversed(list(enumerate(names)))}
    named.pop("", None)
    samples = _sample_ids(sheet, head.drop(columns=list(named.values())), names, known, keys)
    taken = [*named.values(), *(samples.columns if samples else [])]
    sites = _site_ids(sheet, head.drop(columns=taken), names, site_column)
    if not sites or (samples and not _is_long(samples.of(head), sites.of(head))):
        return None
    if not samples and sites.of(head).map(loose_key).isin(known).any():
        return None  # Those are row names of samples.
    measures = _measures(sheet, head.drop(columns=[*taken, *sites.columns]), names, named, samples)
    return Records(header, sites, samples, measures) if measures else None


def sample_of_file(path: Path, ids_by_key: dict[str, str]) -> str | None:
    """The sample whose id begins the file's name, or stands in it, or names its folder."""
    for name in path.name, path.absolute().parent.name:
        parts = [part for part in name_parts(name) if loose_key(part) in ids_by_key]
        # Bismark adds words such as val_1 to a name, so a number counts only at the start.
        parts = [part for part in parts if name.startswith(part) or not part.isdigit()]
        rivals = [part for part in parts if part not in parts[0]]
        if rivals and not name.startswith(parts[0]):
            raise InputError(
                f"{path} could be named after any of {examples([parts[0], *rivals])}. Begin its "
                "name with its sample's id."
            )
        if parts:
            return ids_by_key[loose_key(parts[0])]
    return None


def _headerless(sheet: Sheet) -> Records | None:
    rows = [r for r in sheet.head if r.filled > 1 and not r.cells[0].startswith(("track", "#"))]
    rows = rows[1:] if rows and len(rows[0].cells) > 10 and locus_columns(rows[0].cells) else rows
    lines = pd.Series(["\t".join(row.cells).rstrip("\t") for row in rows], dtype=object)
    fits = {names: lines.str.fullmatch(form) for names, form in _HEADERLESS.items()}
    # The first row must fit, or else it is a header. A bad cell further on gets its own message.
    names = next((n for n, fit in fits.items() if fit[:1].any() and fit.mean() > 0.5), "").split()
    if not names:
        return None
    header = Row(rows[0].line - 1, names + [""] * (len(rows[0].cells) - len(names)))
    measures = {name: column for column, name in enumerate(names) if name == bare_measure(name)}
    if "probe" in names:
        is_array = mostly_probes([row.cells[0] for row in rows]) and name_key(
            rows[0].cells[0]
        ) not in ("", *SITE_NAMES)
        return Records(header, Ids([0]), None, measures) if is_array else None
    shift = 0
    if "end" in names:
        cells = pd.DataFrame([row.cells for row in rows], dtype="str")[fits[" ".join(names)]]
        starts, ends = to_positions(cells[1]), to_positions(cells[2])
        widths = set((ends - starts).dropna())
        if not widths <= {0, 1, 2} or (starts % 1 > 0).any():
            return None
        # A bedGraph counts from 0, and a coverage file from 1 unless `zero` is in its name.
        is_bed = "value" in names or sheet.head[0].cells[0].startswith("track")
        shift = int(0 not in widths and (is_bed or bool(re.search("bed|zero", sheet.path.name))))
    sites = Ids([0, 1], partial(name_loci, where=sheet.path, shift=shift))
    # modkit has a row for each kind of modification, such as h for 5hmC. Its C stands for all.
    only = (3, "[mC](,CG,0)?") if "code" in names and len(header.cells) > 17 else None
    return Records(header, sites, None, measures, (5, "CG") if "context" in names else only)


def _sample_ids(
    sheet: Sheet, head: pd.DataFrame, names: list[str], known: set[str], keys: VisitKeys | None
) -> Ids | None:
    usual = first_named(names, SAMPLE_NAMES)
    if usual is not None and usual in head:
        return Ids([usual])
    pair = keys.columns(names) if keys else []
    others = [
        column
        for column in head.columns.difference([*pair, *locus_columns(names)])
        if not UNNAMED.fullmatch(names[column]) and head[column].map(loose_key).isin(known).any()
    ]
    worded = [column for column in others if not _holds_numbers(head[column])]
    if keys and pair and not worded and set(pair) <= set(head):
        return Ids(pair, partial(keys.samples, where=sheet.path))
    return Ids(found) if len(found := worded or others) == 1 else None


def _site_ids(sheet: Sheet, head: pd.DataFrame, names: list[str], name: str | None) -> Ids | None:
    locus = locus_columns(names)
    by_locus = locus_ids(sheet, names, locus)
    if name:
        column = find_column(names, name, sheet.path, "columns.site")
        return by_locus if column in locus else Ids([column]) if column in head else None
    probes = [column for column in head if mostly_probes(head[column].tolist())]
    if locus and set(locus) <= set(head) and not probes:
        return by_locus
    usual = first_named(names, [*SITE_NAMES, "variable", "metabolite"])
    words = [column for column in head if not _holds_numbers(head[column])]
    found = probes or ([usual] if usual in head else words if len(words) == 1 else [])
    return Ids(found[:1]) if found else None


def _is_long(samples: pd.Series, sites: pd.Series) -> bool:
    """A matrix with samples in rows may also have a column named `site`: the clinic."""
    if mostly_probes(sites.tolist()) or are_loci(sites.tolist()):
        return True
    is_first_site = len(sites) >= HEAD_ROWS - 1 and sites.nunique() == 1
    return is_first_site or samples.nunique() < 0.9 * len(samples) and sites.nunique() > 1


def _measures(
    sheet: Sheet, rest: pd.DataFrame, names: list[str], named: dict[str, int], samples: Ids | None
) -> dict[str, int]:
    """The columns that are named as measures, or else a long table's only column of numbers."""
    is_alone = "methylated" in named and not named.keys() & {"unmethylated", "total", "value"}
    if is_alone and names[named["methylated"]].lower() != "x":
        named = named | {"value": named["methylated"]}
    if "value" in named and "total" in named and not is_depth(names[named["total"]]):
        named = {measure: column for measure, column in named.items() if measure != "total"}
    needed = needed_measures(named)
    if named.keys() >= set(needed):
        return {measure: named[measure] for measure in needed}
    numbers = [
        column
        for column, cells in rest.items()
        if _holds_numbers(cells) and not is_counter(cells.tolist())
        if not UNNAMED.fullmatch(names[column])
    ]
    if samples and len(numbers) == 1 and names[numbers[0]]:
        return _measures(sheet, rest, names, named | {"value": numbers[0]}, samples)
    return {}


def _holds_numbers(cells: pd.Series) -> bool:
    return all(map(NUMBER.fullmatch, cells[~is_missing(cells)]))
