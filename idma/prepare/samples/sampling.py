"""How the subjects were sampled: in clusters, such as families or centres, and with weights."""

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.prepare.samples.coding import is_text
from idma.prepare.samples.phenotypes import Phenotypes
from idma.read.table import Column
from idma.text.notes import counted, examples

ROLES = ("cluster", "weight")


def read_sampling(phenotypes: Phenotypes, subject: pd.Series) -> dict[str, pd.Series]:
    """Each row's `cluster` and `weight`, where they are named. Any of a subject's rows may tell."""
    found, columns = {}, phenotypes.config["columns"]
    for role, read in zip(ROLES, (Column.categories, Column.values), strict=True):
        if not (name := columns[role]):
            continue
        values, where = phenotypes.values(name, f"columns.{role}", read), phenotypes.source(name)
        if values.isna().all():
            raise InputError(f"{where} is empty. Fill it in, or remove `columns.{role}`.")
        if role == "weight" and (is_text(values) or values.min() < 0):
            raise InputError(
                f"{where} must hold sampling weights, which are numbers from 0. If a code means "
                "missing, list it under `reading.missing`."
            )
        by_subject = values.groupby(subject)
        if len(several := by_subject.nunique().loc[lambda count: count > 1]):
            raise InputError(
                f"{where} differs between the rows of subjects {examples(several.index)}. A "
                f"subject has one {role} throughout. Give the same in each row, and check that "
                "no two people share an id."
            )
        found[role] = by_subject.transform("first")
    if "cluster" in found and (alone := subject[found["cluster"].isna()].nunique()):
        phenotypes.reading.notes.warn(
            f"{columns['cluster']} is empty for {counted(alone, 'subject')}. Each counts as "
            "unrelated to everybody else."
        )
    return found


def reasons_to_drop(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"no sampling weight, or one of 0": ~(rows["weight"] > 0)} if "weight" in rows else {}


def of_subjects(rows: pd.DataFrame) -> dict:
    """The panel's `cluster` and `weight`."""
    first, fields = rows.drop_duplicates("subject"), {}
    if "cluster" in rows:
        codes = pd.factorize(first["cluster"])[0]
        fields["cluster"] = np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)
    if "weight" in rows:
        fields["weight"] = first["weight"].to_numpy(float)
    return fields
