"""Matrices that name a sample by its subject and visit, and not by the sample table's id."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from idma.errors import InputError
from idma.read.ids import loose_key, match_ids, name_key
from idma.read.samples import SampleTable
from idma.read.table import find_column, first_named

_SUBJECT_NAMES = ["subject", "subjectid", "participant", "participantid", "patientid", "id"]
_VISIT_NAMES = ["visit", "timepoint", "wave", "time"]


@dataclass(frozen=True)
class VisitKeys:
    names: tuple[str, str]  # of the sample table's columns
    table: pd.DataFrame  # sample, subject and visit

    def columns(self, header: Sequence[str]) -> list[int]:
        """A matrix's columns of subject and visit, or nothing."""
        subject, visit = map(name_key, self.names)
        found = (
            first_named(header, [subject, *_SUBJECT_NAMES]),
            first_named(header, [visit, *_VISIT_NAMES]),
        )
        return [] if None in found else [column for column in found if column is not None]

    def samples(self, text: pd.DataFrame, where: object) -> pd.Series:
        """The id for each subject and visit, or else the two side by side."""
        spelled = {}
        for role, (_, cells) in zip(("subject", "visit"), text.items(), strict=True):
            known = self.table[role].unique()
            spelled[role] = cells.map(match_ids(cells.unique(), known, where, one_to_one=False))
        asked = pd.DataFrame(spelled, dtype="str")
        self._refuse_replicates(self.table.merge(asked.drop_duplicates()), where)
        ids = asked.merge(self.table.drop_duplicates(list(spelled)), how="left")["sample"]
        return ids.set_axis(text.index).fillna(text.iloc[:, 0] + " at " + text.iloc[:, 1])

    def aliases(self, labels: Collection[str], path: Path) -> dict[str, str]:
        """The id for each name such as P01_m12, in the form that most `labels` have.

        In a file that is named after a visit, the subject alone will do.
        """
        subjects, visits = self.table["subject"], self.table["visit"]
        forms = [subjects + "_" + visits, visits + "_" + subjects]
        words = {loose_key(word) for word in name_parts(path.name)}
        named = [visit for visit in visits.unique() if loose_key(visit) in words]
        if len(named) == 1:
            forms.append(subjects[visits == named[0]])
        keys = set(map(loose_key, labels))
        names = max((form[form.map(loose_key).isin(keys)] for form in forms), key=len)
        if names.empty:
            return {}
        self._refuse_replicates(self.table.loc[names.index], path)
        form = next(form for form in forms if form.reindex(names.index).equals(names))
        return dict(zip(form, self.table["sample"][form.index], strict=True))

    def _refuse_replicates(self, rows: pd.DataFrame, where: object) -> None:
        repeated = rows[rows.duplicated(["subject", "visit"])]
        if len(repeated):
            raise InputError(
                f"{where} names samples by subject and visit, but the sample table has several for "
                f"{repeated['subject'].iloc[0]!r} at {repeated['visit'].iloc[0]!r}. Keep one, or "
                "give the matrix the samples' ids."
            )


def visit_keys(table: SampleTable, columns: dict) -> VisitKeys | None:
    """None unless the sample table itself holds subject and visit. `columns` is the config's."""
    frame, names = table.frame, (columns["subject"], columns["visit"])
    if not all(names):
        return None
    try:
        subject, visit = (find_column(frame.names, name, frame.sheet.path, "") for name in names)
    except InputError:  # They are in a joined table, or else a later step says what is wrong.
        return None
    cells = {"subject": frame.at(subject).text(), "visit": frame.at(visit).text()}
    rows = pd.DataFrame({"sample": table.ids} | cells).dropna()
    return None if rows["sample"].equals(rows["subject"]) else VisitKeys(names, rows)


def name_parts(name: str) -> list[str]:
    """The runs of whole words in a file's name: from the left, and the longest first."""
    words = list(re.finditer(r"[^\W_]+", name))
    return [
        name[first.start() : last.end()]
        for position, first in enumerate(words)
        for last in reversed(words[position:])
    ]
