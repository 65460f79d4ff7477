"""The visits that have phenotypes but no array, which a lag can reach."""

from dataclasses import replace

import pandas as pd

from idma.prepare.samples.phenotypes import Phenotypes
from idma.read.ids import fold, match_ids, name_key
from idma.read.samples import SampleTable
from idma.read.table import find_column


def with_other_visits(phenotypes: Phenotypes, variables: list[str]) -> Phenotypes:
    """With a row for each visit at which these variables may be known though no array was taken.

    Such visits are the sample table's rows without an id, those of a phenotype table that is
    joined by visit, and, for a wide table, those that `visits.order` or `visits.wide` names.
    """
    table, columns = phenotypes.table, phenotypes.config["columns"]
    frame, names = table.frame, [columns["subject"], columns["visit"]]
    if not variables or not all(map(frame.has, names)):
        return phenotypes
    subject, visit = keys = [
        find_column(frame.names, n, frame.sheet.path, "columns") for n in names
    ]
    cells = pd.concat([frame.cells, table.without_ids]).fillna("")
    cells = cells[cells.index.isin(frame.cells.index) | cells[subject].isin(frame.cells[subject])]

    pairs = pd.concat([_visits_with(phenotypes, name) for name in variables]).dropna()
    pairs = pairs.set_axis(keys, axis=1)
    folded = pd.concat([cells[keys], pairs]).map(fold)
    pairs = pairs[~folded.duplicated().to_numpy()[len(cells) :]]
    wide = [c for c, name in enumerate(frame.names) if any(_is_part(v, name) for v in variables)]
    of_subject = cells.groupby(cells[subject].str.strip())[list(set(wide) - set(keys))].first()
    added = pairs.join(of_subject, on=subject).reindex(columns=cells.columns).astype("str")
    cells = pd.concat([cells, added.fillna("").set_axis(-1 - pd.RangeIndex(len(added)))])
    longer = SampleTable(replace(frame, cells=cells), table.ids.reindex(cells.index))
    return replace(phenotypes, table=longer, rows_are="visits")


def _visits_with(phenotypes: Phenotypes, name: str) -> pd.DataFrame:
    """Subject and visit, where the variable's own table may know more than the sample table."""
    settings = phenotypes.config["visits"]
    listed = phenotypes.listed_visits(name)
    if listed is not None:
        known = match_ids(listed["visit"].dropna(), settings["order"], "`visits.order`", False)
        return listed[listed["visit"].isin(list(known))] if settings["order"] else listed
    named = (settings["order"] or list(settings["wide"])) if phenotypes.is_wide(name) else []
    subjects = phenotypes.own("subject").text().drop_duplicates().to_frame("subject")
    return subjects.merge(pd.Series(named, name="visit", dtype="str"), "cross")


def _is_part(variable: str, column: str) -> bool:
    return name_key(variable) in name_key(column) and name_key(variable) != name_key(column)
