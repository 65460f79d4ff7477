"""Columns whose numbers are labels, as a plate's or a centre's are, and no amounts."""

import re

from idma.read.ids import name_key
from idma.read.table import Column

_LABEL = (
    "plate|chip|slide|sentrix|barcode|batch|well|run|lab|scanner|cent(?:re|er)|site|clinic|"
    "hospital|cohort|region|country|school|cage|race|ethnic(?:ity)?|marital"
)
_FILLER = "sample|study|array|bead|scan|bisulfite|assessment|id|no|nr|num(?:ber)?|code|status|cat"
_LABEL_NAME = re.compile(rf"({_FILLER}|pt)*({_LABEL})({_LABEL}|{_FILLER})*")
_BATCH_NAMES = ["sampleplate", "platenumber", "plate", "batch"]
_CHIP_NAMES = ["sentrixid", "sentrixbarcode", "slide", "chip"]
_MOST_FRACTIONS = 10  # A factor of more, like 62.8, is a measurement that R once read as text.


def is_declared(column: Column) -> bool:
    """Whether its file says that it is a category."""
    levels = column.text().dropna().drop_duplicates()
    fractions = levels.str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").sum()
    return column.declared.is_category and fractions <= _MOST_FRACTIONS


def looks_like_labels(column: Column) -> bool:
    """Whole numbers under a name like `plate`, or barcodes: long numbers that begin alike."""
    numbers = column.text().dropna().drop_duplicates()
    if len(numbers) < 2 or not numbers.str.fullmatch(r"\d+([.,]0+)?|\d[.,]\d+[eE]\+?\d\d").all():
        return False
    amounts = column.values()
    are_barcodes = amounts.min() > 1e9 and amounts.max() < 1.1 * amounts.min()
    return are_barcodes or (len(numbers) > 2 and bool(_LABEL_NAME.fullmatch(name_key(column.name))))


def is_listed(name: str, columns: dict) -> bool:
    """`columns` is the config's."""
    return name_key(name) in map(
        name_key, [*columns["categorical"], columns["batch"] or "", columns["cluster"] or ""]
    )


def usual_batch(names: list[str], or_chip: bool = False) -> str | None:
    """The column that is named like a plate or a batch."""
    usual = _BATCH_NAMES + _CHIP_NAMES * or_chip
    return next((name for key in usual for name in names if name_key(name) == key), None)
