"""What one file could be, judged from its first rows."""

import re
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from idma.read.cells import NUMBER
from idma.read.formats.delimited import Delimited
from idma.read.formats.sheet import Reading, Row
from idma.read.ids import loose_key, mostly_probes
from idma.read.matrix.keys import name_parts
from idma.read.matrix.loci import locus_columns
from idma.read.matrix.orientation import is_counter
from idma.read.matrix.signals import split_label
from idma.read.samples import SAMPLE_NAMES, read_sample_frame
from idma.read.table import Frame, find_header, first_named, open_sheet

_SUBJECTS = (
    "subject subjectid usubjid rid ptid participant participantid patient patientid person "
    "personid individual individualid donor donorid recordid pid id"
)
_VISITS = (
    "visit viscode2 viscode visitcode redcapeventname eventname timepoint wave time week weeknum "
    "month year day visitnum visitnumber datedrawn visitdate date"
)
USUAL_NAMES = {
    "subject": _SUBJECTS.split(),
    "visit": _VISITS.split(),
    "exposure": ["exposure"],
    "outcome": ["outcome"],
}
MOST_TABLE_BYTES = 2**26
_MOST_TABLE_COLUMNS = 1000
_NARROW = 30  # A long table, or a file of one sample, has no more columns.


class Likeness(IntEnum):
    """How much a file looks like a matrix."""

    NONE = 0
    PHENOTYPES = 1  # mostly numbers, but beside a column of subjects or visits
    NUMBERS = 2
    METHYLATION = 3


@dataclass(frozen=True)
class Contents:
    path: Path
    likeness: Likeness
    labels: set[str]  # whatever could be a sample's id, as loose keys
    frame: Frame | None  # unless it cannot be a table of samples


def read_contents(path: Path) -> Contents:
    sheet = open_sheet(path, Reading(), matrix=True)
    header = find_header(sheet)
    names, body = header.cells, sheet.body(header)
    down = [[(row.cells + [""] * 3)[column] for row in body] for column in range(3)]
    has_site_rows = any(map(mostly_probes, down)) or _has_loci(names, down)
    labels = [] if mostly_probes(names) else _labels_across(header, body)
    if not has_site_rows:
        labels += [cell for cells in down if not is_counter(cells) for cell in cells]
        labels += _subjects_at_visits(names, body)
    elif len(names) <= _NARROW:
        labels += _samples_of_long_table(names, body)
        labels += _subjects_at_visits(names, body)
        parts = name_parts(path.name)
        labels += [part for part in parts if path.name.startswith(part) or not part.isdigit()]
    is_small = path.stat().st_size < MOST_TABLE_BYTES and len(names) < _MOST_TABLE_COLUMNS
    holds_both = path.suffix.lower() in (".rdata", ".rda")
    holds_both |= isinstance(sheet, Delimited) and bool(sheet.geo_lines)
    is_methylation = has_site_rows or mostly_probes(names)
    return Contents(
        path,
        Likeness.METHYLATION if is_methylation else _likeness(names, body),
        set(map(loose_key, labels)) - {""},
        read_table(path) if holds_both or (is_small and not has_site_rows) else None,
    )


def read_table(path: Path) -> Frame:
    return read_sample_frame(path, Reading(), [*USUAL_NAMES["subject"][:-1], "visit"])


def _has_loci(names: list[str], down: list[list[str]]) -> bool:
    """A chromosome and a position, with or without a header."""
    are_chromosomes = all(re.fullmatch(r"chr\w+|\d\d?|[XY]", cell) for cell in down[0])
    are_positions = all(re.fullmatch(r"\d{3,}", cell) for cell in down[1])
    is_headerless = len(names) > 1 and names[1].isdigit()
    return bool(locus_columns(names)) or (is_headerless and are_chromosomes and are_positions)


def _labels_across(header: Row, body: list[Row]) -> list[str]:
    worded = [row for row in body[:2] if not any(map(NUMBER.fullmatch, row.cells[:50]))]
    names = [cell for row in (header, *worded) for cell in row.cells]
    if mostly_probes(names[:1]) or "".join(names[1:2]).isdigit() and names[0].startswith("chr"):
        return []  # The first row of a file without a header
    return [*names, *(split_label(name)[0] for name in names)]


def _samples_of_long_table(names: list[str], body: list[Row]) -> list[str]:
    """Words that recur, or whatever stands under a name for samples. Site ids do neither."""
    named = first_named(names, SAMPLE_NAMES)
    labels: list[str] = []
    for column, cells in enumerate(zip(*(row.cells for row in body), strict=False)):
        if column == named:
            labels += cells
        elif len(set(cells)) < len(cells):
            labels += [cell for cell in cells if not NUMBER.fullmatch(cell)]
    return labels


def _subjects_at_visits(names: list[str], body: list[Row]) -> list[str]:
    subject, visit = (first_named(names, USUAL_NAMES[role]) for role in ("subject", "visit"))
    if subject is None or visit is None:
        return []
    rows = [row.cells for row in body if len(row.cells) > max(subject, visit)]
    return [f"{cells[subject]}_{cells[visit]}" for cells in rows]


def _likeness(names: list[str], body: list[Row]) -> Likeness:
    cells = [cell for row in body[:20] for cell in row.cells[1:] if cell]
    if sum(bool(NUMBER.fullmatch(cell)) for cell in cells) <= len(cells) / 2:
        return Likeness.NONE
    roles = [*USUAL_NAMES["subject"][:-1], *USUAL_NAMES["visit"], "age", "sex", "gender"]
    return Likeness.NUMBERS if first_named(names, roles) is None else Likeness.PHENOTYPES
