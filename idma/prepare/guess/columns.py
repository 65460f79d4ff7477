"""Which column of the sample table holds what, and which other tables belong to it."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.prepare.guess.contents import USUAL_NAMES, read_contents, read_table
from idma.prepare.samples.categories import is_declared, looks_like_labels, usual_batch
from idma.prepare.samples.wide import variable_of
from idma.read.ids import PROBE, loose_key, name_key
from idma.read.samples import SAMPLE_NAMES, array_ids, sample_ids
from idma.read.table import UNNAMED, Column, Frame, first_named
from idma.text.notes import examples

_MOST_LISTED = 60


@dataclass(frozen=True)
class Guess:
    columns: dict[str, str | None]  # sample, subject, visit, exposure and outcome
    numbers: list[str]  # the other columns, by what they hold
    words: list[str]
    needed: list[dict]  # the entry of `phenotypes` that supplies the subjects, if one must
    offered: list[dict]  # entries for other tables that list the subjects
    labels: list[str]  # those of `numbers` whose numbers are labels
    batch: str | None


def guess_columns(matrices: list[Path], samples: Path, others: list[Frame]) -> Guess:
    frame = read_table(samples)
    labels = set().union(*(read_contents(path).labels for path in matrices))
    name, matched = sample_column(frame, labels)
    if not matched:
        raise InputError(
            f"No column of {samples} holds the ids of the samples in {matrices[0]}. Its columns "
            f"are {examples(frame.names, 20)}. Add the ids that the matrix uses."
        )
    columns = {"sample": name} | roles(frame, name)
    linked = [] if columns["subject"] else linked_tables(frame, name, others)
    entries = [
        {"file": str(o.sheet.path), "sample": key, "columns": _new(o, frame, key)}
        for o, key in linked
    ]
    frames, is_needed = [frame], len(linked) == 1
    if is_needed:
        other, key = linked[0]
        columns |= {role: found for role, found in roles(other, key).items() if not columns[role]}
        frames.append(other)
    elif columns["subject"]:
        entries = [entry for other in others if (entry := _by_subject(frame, other, columns))]
    rest = [table.at(position) for table in frames for position in range(len(table.names))]
    rest = [c for c in rest[: 2 * _MOST_LISTED] if c.name not in columns.values() and _varies(c)]
    numbers = list(dict.fromkeys(c.name for c in rest if c.holds_numbers()))
    words = list(dict.fromkeys(c.name for c in rest if c.name not in numbers))
    coded = [c.name for c in rest if c.name in numbers and (is_declared(c) or looks_like_labels(c))]
    needed, offered = (entries, []) if is_needed else ([], entries)
    batch = usual_batch(numbers + words, or_chip=True)
    return Guess(columns, numbers, words, needed, offered, coded, batch)


def sample_column(frame: Frame, labels: set[str]) -> tuple[str | None, set[str]]:
    """The column with most of the labels (None for the default), and the labels that it has."""
    are_measured = frame.cells.iloc[0].str.fullmatch(r"-?\d{0,3}[.,]\d{3,}(e-?\d+)?")
    options: list[tuple[str | None, pd.Series]] = [
        (name, _ids(frame.at(position)))
        for position, name in enumerate(frame.names)
        if name and not are_measured[position]
    ]
    # Of equally good columns, one named for samples is surest, and the default least clear.
    options.sort(key=lambda option: name_key(option[0] or "") not in SAMPLE_NAMES)
    options.append((None, sample_ids(frame, None)))
    found = roles(frame, None)
    if found["subject"] and found["visit"]:
        subjects, visits = (_text(frame, found[role]) for role in ("subject", "visit"))
        options.append((None, subjects + "_" + visits))
    # A few repeated ids are a slip, which reading the table will name.
    options.sort(key=lambda option: not option[1].dropna().is_unique)
    matches = [(n, _keys(ids) & labels) for n, ids in options if ids.nunique() > 0.9 * ids.count()]
    return max(matches, key=lambda match: len(match[1]), default=(None, set()))


def roles(frame: Frame, sample: str | None) -> dict[str, str | None]:
    """Of two columns that are named like subjects, the one whose values recur."""
    found = {}
    for role, usual in USUAL_NAMES.items():
        names = [
            n
            for key in usual
            for n in frame.names
            if n not in (sample, ".id") and name_key(n) == key
        ]
        if role == "subject":
            names.sort(key=lambda name: _text(frame, name).dropna().is_unique)
        found[role] = names[0] if names else None
    return found


def linked_tables(frame: Frame, sample: str | None, others: list[Frame]) -> list[tuple[Frame, str]]:
    """Tables that say whose most of the frame's samples are, each with its column of samples."""
    ids, linked = _keys(sample_ids(frame, sample)), []
    if (named := first_named(frame.names, SAMPLE_NAMES)) is not None:
        ids |= _keys(frame.at(named).text())
    for other in others:
        with contextlib.suppress(InputError):
            key, matched = sample_column(other, ids)
            if key and len(matched) > len(frame.cells) / 2 and roles(other, key)["subject"]:
                linked.append((other, key))
    return linked


def _by_subject(frame: Frame, other: Frame, columns: dict) -> dict | None:
    theirs, subjects = roles(other, None), _keys(_text(frame, columns["subject"]))
    key = theirs["subject"]
    if not key or len(subjects & _keys(_text(other, key))) <= len(subjects) / 2:
        return None
    entry: dict = {"file": str(other.sheet.path), "subject": key}
    names = [name for name in _new(other, frame, key) if name != theirs["visit"]]
    if columns["visit"] and theirs["visit"]:
        entry["visit"] = theirs["visit"]
    elif columns["visit"]:
        visits = list(_text(frame, columns["visit"]).dropna().unique())
        names = list(dict.fromkeys(variable_of(names, name, visits) or name for name in names))
    return entry | {"columns": names} if names else None


def _new(other: Frame, frame: Frame, key: str) -> list[str]:
    known = {name_key(name) for name in (*frame.names, key)}
    names = [n for n in other.names if name_key(n) not in known and not UNNAMED.fullmatch(n)]
    usual = [name for name in roles(other, key).values() if name in names]
    return list(dict.fromkeys([*filter(None, usual), *names[:_MOST_LISTED]]))


def _ids(column: Column) -> pd.Series:
    return array_ids(column) if name_key(column.name) == "basename" else column.text()


def _varies(column: Column) -> bool:
    is_named = not (UNNAMED.fullmatch(column.name) or re.fullmatch(PROBE, column.name))
    return is_named and column.text().nunique() > 1


def _text(frame: Frame, name: str | None) -> pd.Series:
    return frame.at(frame.names.index(name or "")).text()


def _keys(ids: pd.Series) -> set[str]:
    return set(map(loose_key, ids.dropna().unique()))
