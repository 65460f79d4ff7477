"""Sites that are named by their place in the genome, as in sequencing data: chr1:10468."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa

from idma.errors import InputError
from idma.read.cells import missing_spellings, plain_numbers, to_numbers
from idma.read.ids import name_key
from idma.read.table import first_named

_CHROMOSOME_NAMES = ["chr", "chrom", "chromosome", "seqnames", "seqname", "contig"]
_POSITION_NAMES = "pos position base start chromstart startpos bp coordinate location mapinfo"
_MISSING = missing_spellings(())
# Without `chr`, only a colon tells a place from a name like 12_3456.
_LOCUS = (
    r"(?i)^(?P<chromosome>chr(?:[\w.]+(?=:)|[^\W_]+)|(?:\d\d?|[xy]|mt?|[a-z_]{2,3}\d+\.\d+)(?=:))"
    r"[:._-](?P<position>\d{1,10})(?:[:._-]\d+)?(?:[:._]?[-+*])?$"
)


def locus_columns(names: Sequence[str]) -> list[int]:
    """The columns of chromosome and position, or nothing."""
    found = first_named(names, _CHROMOSOME_NAMES), position_column(names)
    return [] if None in found else [column for column in found if column is not None]


def position_column(names: Sequence[str]) -> int | None:
    return first_named(names, _POSITION_NAMES.split())


def counts_from_zero(path: Path, names: Sequence[str]) -> bool:
    """Whether the positions are the starts of a BED file."""
    column = position_column(names)
    name = "" if column is None else name_key(names[column])
    is_bed = ".bed" in map(str.lower, path.suffixes)
    return name == "chromstart" or (is_bed and name.startswith("start"))


def name_positions(text: pd.DataFrame, where: Path) -> pd.Series:
    """Ids from positions alone, with the chromosome that the file is named after, if any."""
    found = re.findall(r"(?i)(?<![a-z])chr_?(\d\d?|[xy]|mt?)(?![a-z\d])", where.name)
    if len(found) != 1:
        return text.iloc[:, 0]
    return name_loci(text.assign(chromosome=f"chr{found[0].upper()}").iloc[:, ::-1], where)


def name_loci(text: pd.DataFrame, where: object, shift: int = 0) -> pd.Series:
    """Ids from a column of chromosomes and one of positions. Empty where either is lacking."""
    chromosomes, positions = text.iloc[:, 0], text.iloc[:, 1]
    is_lacking = chromosomes.str.fullmatch("(?i)|na|total|sum|mean") | positions.isin(_MISSING)
    positions = positions.mask(is_lacking, "0")
    if shift or not positions.str.fullmatch("[0-9]+").all():  # 1,250,000, or R's 1e+05
        numbers = to_positions(positions)
        if not (is_whole := (numbers % 1 == 0) & numbers.between(0, 2**53)).all():
            line = is_whole.idxmin()
            raise InputError(f"{where}, line {line}: {positions[line]!r} is no position.")
        positions = (numbers.astype("int64") + shift).astype("str")
    chromosomes = chromosomes.str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
    return (chromosomes + ":" + positions).mask(is_lacking, "")


def to_positions(text: pd.Series) -> pd.Series:
    """Positions are whole, so a mark before three digits parts thousands."""
    if text.str.fullmatch("[0-9]*").all():  # as in a manifest, which is long
        return pd.Series(plain_numbers(pa.array(text), ".", ()), text.index)
    grouped = text.str.fullmatch(r"\d{1,3}(\D\d{3})+")
    text = text.mask(grouped, text.str.replace(r"\D", "", regex=True)).str.replace(",", ".")
    return pd.Series(to_numbers(text, ".", ())[0], text.index)


def are_loci(labels: Sequence[str]) -> bool:
    some = pd.Series(labels[:: len(labels) // 500 + 1], dtype="str")
    return bool(some.str.match(_LOCUS).sum() > len(some) / 2)


def split_loci(ids: pd.Series) -> pd.DataFrame:
    """`chromosome` and `position` as text, missing for an id that names no place."""
    return ids.str.extract(_LOCUS)
