"""Writes and reads the tables of the catalogue in a study's folder."""

from pathlib import Path

import pandas as pd

from idma.store.catalogue import TABLES
from idma.store.tables import write_parquet, write_tsv
from idma.text.outcome_words import with_scale


def write_result(
    work: Path, name: str, table: pd.DataFrame, kind: str = "continuous", risk: str = "risk"
) -> None:
    """For later steps and, if the catalogue says so, for users. `kind` is the outcome's."""
    write_parquet(table, work / "tables" / f"{name}.parquet")
    if TABLES[name].holds:
        write_tsv(with_scale(table, kind, risk), work.parent / f"{name}.tsv")


def read_result(work: Path, name: str) -> pd.DataFrame:
    return pd.read_parquet(work / "tables" / f"{name}.parquet")


def read_results(work: Path, *, private: bool) -> dict[str, pd.DataFrame]:
    """The private tables, or those that may be shared. One that was not written is empty."""
    written = {file.stem for file in (work / "tables").glob("*.parquet")}
    return {
        name: read_result(work, name) if name in written else pd.DataFrame()
        for name, table in TABLES.items()
        if table.private == private
    }
