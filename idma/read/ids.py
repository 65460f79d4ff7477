"""Matching ids and names that different programs have spelled differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from idma.errors import InputError
from idma.text.notes import examples

PROBE = r"(?i)(cg\d+|rs\d+|ch\.[\w.]+|nv-[\w-]+|(chr)?(\d\d?|[xy])[:_]\d{4,}([-:_]\d+)?)(_\w+)?"
_REPLICATE_SUFFIX = r"(?i)_[TB][CO][12]\d+$"


def match_ids(
    labels: Iterable[str], known: Iterable[str], where: object, one_to_one: bool = True
) -> dict[str, str]:
    """The known id for each label that has one.

    Equal text matches first. What is left matches apart from case, then as numbers (7, 7.0, 007),
    then apart from punctuation and the X that R puts before a digit. No two labels get the same
    id, unless `one_to_one` is off and they differ only in case.
    """
    open_labels, open_known = set(labels) - {""}, set(known) - {""}
    matches = {label: label for label in open_labels & open_known}
    for key in fold, number_key, loose_key:
        may_merge = not one_to_one and key is fold
        ids = _grouped(open_known - (set() if may_merge else set(matches.values())), key)
        if not ids:
            break
        for shared, group in sorted(_grouped(open_labels - matches.keys(), key).items()):
            if shared in ids and (len(ids[shared]) > 1 or (len(group) > 1 and not may_merge)):
                raise InputError(
                    f"{where}: cannot tell how {examples(group)} pairs with "
                    f"{examples(ids[shared])}. Spell these the same way in both places."
                )
            if shared in ids:
                matches |= dict.fromkeys(group, ids[shared][0])
    return matches


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def number_key(text: str) -> str:
    whole = re.fullmatch(r"0*(\d+?)([.,]0+)?", text)
    return whole[1] if whole else fold(text)


def name_key(text: str) -> str:
    """A column name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", fold(text))


def loose_key(text: str) -> str:
    """Equal for any two ids that `match_ids` could pair."""
    return number_key(re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", fold(text))))


def mostly_probes(labels: Sequence[str]) -> bool:
    some = [label for label in labels[:: len(labels) // 500 + 1] if label]
    return sum(bool(re.fullmatch(PROBE, label)) for label in some) > len(some) / 2


def site_keys(ids: pd.Series) -> pd.Series:
    """What two files' ids for one site share, whatever R or a spreadsheet has done to them."""
    keys = bare_sites(ids).str.lower()
    if keys.str.isalnum().all() and not keys.str.startswith("x").any():
        return keys
    keys = keys.str.replace(r"^x?(\d+)[.,]0$", r"\1", regex=True).str.replace(
        r"^x(\d)", r"\1", regex=True
    )
    return keys.str.replace(r"[-:/() ,]", ".", regex=True)


def bare_sites(ids: pd.Series) -> pd.Series:
    """Probe ids without EPIC v2's replicate suffix, and CpG ids in lower case."""
    suffixed = ids.str.contains("_", regex=False)
    if suffixed.any():
        ids = ids.mask(
            suffixed & ids.str.fullmatch(PROBE), ids.str.replace(_REPLICATE_SUFFIX, "", regex=True)
        )
    return ids.mask(ids.str.fullmatch(r"(?i)(cg|rs)\d+"), ids.str.lower())


def positions_in(ids: pd.Series | pd.Index, listed: pd.Series | pd.Index) -> np.ndarray:
    """Where each id first occurs in `listed`, or -1. Quicker than pandas for a whole array."""
    texts = [pa.array(labels.astype("str").array, pa.large_string()) for labels in (ids, listed)]
    return np.asarray(pc.index_in(*texts).fill_null(-1), int)


def is_among(ids: pd.Series, listed: pd.Series | pd.Index) -> pd.Series:
    return pd.Series(positions_in(ids, listed) >= 0, ids.index)


def _grouped(ids: set[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for text in sorted(ids):
        groups[key(text)].append(text)
    return groups
