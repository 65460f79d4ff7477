"""New columns cut out of an id, by a pattern such as `{subject}_{visit}`."""

import re
from dataclasses import replace

import pandas as pd

from idma.errors import InputError
from idma.read.ids import name_key
from idma.read.table import Column, Frame
from idma.text.notes import counted, examples

_FIELD = re.compile(r"\{([^{}:]+)(?::(\d{1,3}))?\}|\*")


def split_columns(frame: Frame, patterns: dict[str, str]) -> Frame:
    """With a column for each name in the patterns. It replaces any column of that name."""
    sources = [frame.column(name, "columns.split") for name in patterns]
    names, cells = list(frame.names), frame.cells.copy()
    for source, pattern in zip(sources, patterns.values(), strict=True):
        for name, part in _parts(source, pattern).items():
            keys = [name_key(other) for other in names]
            if name_key(name) not in keys:
                names.append(name)
            cells[[*keys, name_key(name)].index(name_key(name))] = part.fillna("")
    return replace(frame, names=names, cells=cells)


def _parts(column: Column, pattern: str) -> pd.DataFrame:
    names = [name for name, _ in _FIELD.findall(pattern) if name]
    where, ids = f"{column.sheet.path}, column {column.name!r}", column.text()
    if not names or len(set(names)) < len(names):
        raise InputError(
            f"`columns.split` has {pattern!r}. Name each part once, as in '{{subject}}_{{visit}}'."
        )
    longest, shortest = (ids.str.extract(_regex(pattern, most)) for most in (".+", ".+?"))
    unfit = ids[longest[0].isna()].dropna()
    if len(unfit) and longest[0].isna().all():
        raise InputError(f"{where}: {examples(unfit)} do not fit {pattern!r} of `columns.split`.")
    unclear = (longest.fillna("") != shortest.fillna("")).any(axis=1)
    if unclear.any():
        raise InputError(
            f"{where}: {pattern!r} of `columns.split` can cut {examples(ids[unclear], 1)} in two "
            f"ways. Write out more of the id, or give a part's length, as in {{{names[0]}:4}}."
        )
    if len(unfit):
        column.sheet.reading.notes.warn(
            f"`columns.split` does not fit {counted(len(unfit), 'value')} of {column.name}.",
            f"`columns.split` does not fit {examples(unfit, 20)}.",
        )
    return longest.set_axis(names, axis=1)


def _regex(pattern: str, any_length: str) -> str:
    regex, end = "^", 0
    for field in _FIELD.finditer(pattern):
        text = f".{{{field[2]}}}" if field[2] else any_length
        regex += re.escape(pattern[end : field.start()]) + (f"({text})" if field[1] else text)
        end = field.end()
    return regex + re.escape(pattern[end:]) + "$"
