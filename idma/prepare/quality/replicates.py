"""Signs that arrays are of different tissues, which are neither replicates nor one population."""

import re

import numpy as np
import pandas as pd

from idma.data.sites import spread
from idma.prepare.sites.arrays import Arrays
from idma.read.ids import fold, name_key
from idma.read.table import Frame
from idma.text.notes import Notes, counted, examples

_TISSUE = re.compile(r"(tissue|specimen|biospecimen)(type|source)?(ch1)?|(cell|sample)type(ch1)?")
# Technical replicates are meant to differ in these.
_TECHNICAL = re.compile(
    r"plate|batch|slide|chip|sentrix|well|position|array|rep(l|\d|$)|dup|run|scan|pool|^row|^col"
)
_MOST_KINDS = 6  # A column with more values names samples, not kinds of sample.
_MOST_ARRAYS = 400
_MOST_SITES = 2_000
_UNLIKE = 1.5  # A replicate is closer than other people's arrays; this leaves room for noise.
_REMEDY = "To analyse one kind, name its column and value under `filters.samples`."


def warn_of_tissues(frame: Frame, rows: pd.DataFrame, used: list[str], notes: Notes) -> None:
    """By the sample table's columns, other than those that the analysis has `used`."""
    visit = rows.groupby(["subject", "visit"], observed=True).ngroup()
    repeated = visit[visit.duplicated()].nunique()
    for position, name in enumerate(frame.names):
        key = name_key(name)
        is_tissue = _TISSUE.fullmatch(key)
        if not is_tissue and (not repeated or _TECHNICAL.search(key)):
            continue
        kinds = frame.at(position).text()[rows.index].map(fold, na_action="ignore")
        levels = sorted(kinds.dropna().unique())
        differing = int((kinds.groupby(visit).nunique() > 1).sum())
        is_kind = len(levels) <= _MOST_KINDS and 2 * differing > max(repeated, len(levels))
        if differing and (is_tissue or is_kind):
            notes.warn(
                f"At {counted(differing, 'visit')}, the arrays that were averaged differ in {name} "
                f"({examples(levels, _MOST_KINDS)}), so they may not be replicates. {_REMEDY}"
            )
        elif is_tissue and len(levels) > 1 and key not in map(name_key, used):
            notes.warn(f"The arrays differ in {name} ({examples(levels, _MOST_KINDS)}). {_REMEDY}")


def warn_of_unlike_replicates(
    arrays: Arrays, samples: np.ndarray, rows: pd.DataFrame, notes: Notes
) -> None:
    """By the values. `rows` are sorted, so a replicate follows its twin."""
    seconds = np.flatnonzero(rows.duplicated(["subject", "visit"]))
    if not len(seconds):
        return
    seconds = seconds[spread(len(seconds), _MOST_ARRAYS)]
    sites = spread(arrays.shape[1], min(_MOST_SITES, 2**23 // arrays.shape[0]))
    values = pd.DataFrame(arrays.read_analysed(sites)[samples])
    others = values.iloc[spread(len(values), _MOST_ARRAYS // 10)]
    unlike = []
    for second in seconds:
        own = (values.iloc[second] - values.iloc[second - 1]).abs().mean()
        to_others = (others - values.iloc[second]).abs().mean(axis=1)
        if own > _UNLIKE * to_others.quantile(0.25):
            unlike.append(rows["sample"].iloc[second])
    if unlike:
        notes.warn(
            f"In {len(unlike):,} of {counted(len(seconds), 'pair')} of replicates compared, the "
            f"two arrays are further apart than different people's, as tissues are. {_REMEDY}",
            f"These arrays are unlike their replicates: {examples(unlike, 20)}.",
        )
