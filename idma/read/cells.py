"""From the text of cells to numbers."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ["", "NA", "N/A", "NaN", "NULL", ".", "#N/A", "#NULL!", "<NA>", "NaT"]
# These are words in a column of text, but no number is spelled so.
_NO_NUMBER = ["None", "-", "--", "\u2013", "\u2014"]
_SPACES = " '\u00a0\u202f\u2019"
_PLAIN = r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[Ii]nf|INF|[Ii]nfinity)"

NUMBER = re.compile(rf"[+\-\u2212]?[.,]?\d[\d.,{_SPACES}]*([eE][+-]?\d+)?%?")


def missing_spellings(codes: Sequence[str]) -> list[str]:
    words = [*MISSING, *_NO_NUMBER, *codes]
    return sorted({form for word in words for form in (word, word.lower(), word.upper())})


def is_missing(cells: pd.Series, codes: Sequence[str] = ()) -> pd.Series:
    words = [word.lower() for word in (*MISSING, *codes)]
    words += [f"{word}{mark}0" for word in words if word[-1:].isdecimal() for mark in ".,"]
    return cells.str.lower().isin(words)


def without_codes(numbers: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """With NaN for each missing-value code that is a number, however the file spells it."""
    values = [float(code) for code in codes if re.fullmatch(_PLAIN, code)]
    return np.where(np.isin(numbers, values), np.nan, numbers) if values else numbers


def decimal_marks(cells: pd.Series) -> list[str]:
    """The decimal marks that the cells prove, the commonest first. 1,250 proves neither."""
    votes, cells = {}, _without_percent(cells)
    for mark, other in (".", ","), (",", "."):
        fraction = cells.str.fullmatch(rf"[+-]?[\d{other}{_SPACES}]*[{mark}]\d+([eE][+-]?\d+)?")
        groups = cells.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}}){{2,}}")
        votes[mark] = int(((fraction & ~could_be_thousands(cells, mark)) | groups).sum())
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])


def could_be_thousands(cells: pd.Series, mark: str) -> pd.Series:
    return _without_percent(cells).str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")


def _without_percent(cells: pd.Series) -> pd.Series:
    return cells.str.rstrip(f"%{_SPACES}")


def plain_numbers(cells: pa.Array, mark: str, codes: Sequence[str]) -> np.ndarray | None:
    """The quick way, for cells that hold nothing but bare numbers and missing values."""
    missing = pc.is_in(cells, pa.array(missing_spellings(codes), cells.type))
    cells = pc.if_else(missing, None, cells)
    if mark == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
    with contextlib.suppress(pa.ArrowInvalid):
        return without_codes(cells.cast(pa.float64()).to_numpy(zero_copy_only=False), codes)
    return None


def to_numbers(cells: pd.Series, mark: str, codes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, with 5% as 0.05, and which cells are neither a number nor missing."""
    missing = is_missing(cells, [*_NO_NUMBER, *codes])
    separator = f"[{',' if mark == '.' else '.'}{_SPACES}]"
    text = _without_percent(cells).str.replace("\u2212", "-")
    grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({separator}\d{{3}})+([{mark}]\d*)?")
    text = text.mask(grouped, text.str.replace(separator, "", regex=True))
    if mark == ",":
        text = text.str.replace(".", "_").str.replace(",", ".")
    valid = text.str.fullmatch(_PLAIN) & ~missing
    numbers = pa.array(text.where(valid)).cast(pa.float64()).to_numpy(zero_copy_only=False)
    unit = np.where(cells.str.endswith("%"), 100, 1)
    return without_codes(numbers, codes) / unit, (~valid & ~missing).to_numpy()
