"""Warnings that the subject ids do not say who is one person."""

import re

import pandas as pd

from idma.read.ids import fold, number_key
from idma.text.notes import Notes, examples

_FEW_RETURN = 0.05  # No study that follows people loses all but this share.


def warn_of_spellings(rows: pd.DataFrame, notes: Notes) -> None:
    """P01 and p01 are always suspect. P01, P-1 and 1 are, unless they were seen at one visit."""
    names = pd.Series(sorted(rows["subject"].unique()), dtype="str")
    alike = set(names[names.map(number_key).duplicated(keep=False)])
    parts = pd.Series(names.map(_parts).array, names)
    digits = parts.str.replace(r"^\D+ ", "", regex=True)
    seen = rows[["subject", "visit"]].drop_duplicates()
    for keys in parts, digits.where(digits.isin(parts), parts):
        key = seen["subject"].map(keys)
        have_met = seen.assign(subject=key).duplicated().groupby(key).transform("any")
        alike |= set(seen["subject"][key.isin(keys[keys.duplicated()]) & ~have_met])
    if alike:
        notes.warn(
            "Some subject ids differ only in case, leading zeros, punctuation or a prefix. They "
            "count as two people. If they are one, spell them in one way in `columns.subject`.",
            f"These ids are nearly the same: {examples(sorted(alike, key=digits.get), 20)}.",
        )


def warn_if_none_return(rows: pd.DataFrame, times: int, notes: Notes) -> None:
    """`times` is the number of different values in the column of visits."""
    returned = rows.groupby("subject")["visit"].nunique() > 1
    if times > 1 and returned.mean() < _FEW_RETURN:
        who = "hardly any" if returned.any() else "no"
        notes.warn(
            f"There are {times:,} visits, but {who} subject has more than one, so the arrays count "
            "as different people's. Check that `columns.subject` names the person. If its ids "
            "include the visit, cut them with `columns.split`."
        )


def _parts(name: str) -> str:
    words = re.findall(r"\d+|[^\W\d_]+", fold(name).removesuffix(".0"))
    return " ".join(word.lstrip("0") or "0" for word in words)
