"""Tables that hold each row several times, once for each imputation of its gaps."""

from dataclasses import replace

import pandas as pd

from idma.read.table import Frame, first_named

# As mice, Stata, SAS and SPSS name the number of the imputation. 0 is the table as it was.
IMPUTATION_NAMES = ["imp", "ximp", "mim", "mj", "imputation", "imputationnumber"]


def unstacked(frame: Frame) -> Frame:
    """With each row once, its gaps open, and the imputations beside it."""
    position = first_named(frame.names, IMPUTATION_NAMES)
    if position is None:
        return frame
    numbers = frame.at(position).categories().str.replace("(?i)original.*", "0", regex=True)
    if not numbers.str.fullmatch(r"\d+").all() or numbers.nunique() < 2:
        return frame
    cells = frame.cells.copy()
    cells[position] = numbers
    sets = {str(number): rows for number, rows in cells.groupby(numbers.astype(int))}
    first, *others = sets.values()
    # Stata may repeat only the rows that have a gap.
    row_id = first_named(frame.names, ["miid"])
    keys = [c for c in cells if all(sorted(s[c]) == sorted(first[c]) for s in others)]
    keys = [c for c in keys if first[c].is_unique][:1] or keys if row_id is None else [row_id]
    if not keys or first.duplicated(keys).mean() > 0.5:
        return frame

    def aligned(rows: pd.DataFrame) -> pd.DataFrame:
        ours, theirs = (
            pd.MultiIndex.from_frame(t[keys].assign(repeat=t.groupby(keys).cumcount()))
            for t in (first, rows)
        )
        return rows.set_axis(theirs).reindex(ours).set_axis(first.index).fillna(first)

    imputations = {number: aligned(rows) for number, rows in sets.items() if number != "0"}
    for rows in [] if "0" in sets else imputations.values():
        first = first.mask(rows != first, "")
    return replace(frame, cells=first, imputations=imputations)
