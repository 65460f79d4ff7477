"""Which rows of a phenotype table belong to an array."""

from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.prepare.samples.visits import holds_day_numbers, without_arms
from idma.read.ids import fold, match_ids
from idma.read.table import Column
from idma.text.notes import Notes, counted, examples

_MANY_UNDATED = 0.1
_MOST_CONFLICTS = 0.25  # Above this share, the table is being joined by too little.


def matched(own: Column, other: Column, role: str) -> tuple[pd.Series, pd.Series]:
    if role == "visit":
        dated = [column.holds_dates() for column in (own, other)]
        if all(dated) or (any(dated) and (holds_day_numbers(own) or holds_day_numbers(other))):
            return own.dates(), other.dates()
    known, labels = own.labels(), other.labels()
    if role == "visit":  # m6 and m06 are one visit.
        if any(codes.equals(without_arms(codes)) for codes in (known, labels)):
            known, labels = without_arms(known), without_arms(labels)
        known, labels = (
            codes.str.lower().str.replace(r"([a-z][ _-]?)0+(\d)", r"\1\2", regex=True)
            for codes in (known, labels)
        )
    matches = match_ids(labels.dropna(), known.dropna(), other.sheet.path, one_to_one=False)
    if not matches:
        raise InputError(
            f"{other.sheet.path}, column {other.name!r}: none of its values, such as "
            f"{examples(other.text().dropna().unique())}, are in the sample table's {own.name!r}, "
            f"which has {examples(own.text().dropna().unique())}. Name the right columns to join "
            "by."
        )
    return known, labels.map(matches).astype("str")


def warn_of_undated(rows: pd.DataFrame, spec: dict, name: str, notes: Notes) -> None:
    undated = rows.dropna(subset=["subject", "value"])["row_day"].isna()
    if undated.mean() > _MANY_UNDATED:
        notes.warn(
            f"{Path(spec['file']).name} has no {spec['date']} in {undated.mean():.0%} of the rows "
            f"with {name}, so those were not joined. Fill in the dates (ADNI has them in "
            "REGISTRY), or join the table by `visit`."
        )


def nearest(pairs: pd.DataFrame, window: float) -> pd.DataFrame:
    """For each array, the rows of the nearest day in the window; of two such days, the earlier."""
    pairs = pairs.assign(gap=(pairs["row_day"] - pairs["day"]).dt.days.abs())
    pairs = pairs[pairs["gap"] <= window].sort_values(["gap", "row_day"])
    return pairs[pairs["row_day"] == pairs.groupby("line")["row_day"].transform("first")]


def agreed(pairs: pd.DataFrame, spec: dict, name: str, notes: Notes) -> pd.Series:
    """Each array's value. Rows that disagree leave it missing."""
    values = pairs["value"]
    forms = values if pd.api.types.is_numeric_dtype(values) else values.map(fold)
    disagree = forms.groupby(pairs["line"]).nunique() > 1
    subjects = sorted(set(pairs["subject"][pairs["line"].isin(disagree.index[disagree])]))
    if len(subjects) > max(_MOST_CONFLICTS * pairs["subject"].nunique(), 2):
        raise InputError(
            f"{spec['file']}, column {name!r}: several rows with different values fit the "
            f"same array, as for subjects {examples(subjects)}. Join this table by `visit`, "
            "`date` or `sample`, or remove the extra rows."
        )
    if subjects:
        notes.warn(
            f"{Path(spec['file']).name} has rows that disagree on {name} for "
            f"{counted(len(subjects), 'subject')}. Those values were taken as missing.",
            f"Rows disagree on {name} for subjects {examples(subjects, 20)}.",
        )
    return values.groupby(pairs["line"]).min().mask(disagree)
