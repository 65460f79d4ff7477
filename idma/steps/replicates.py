"""The simulation target: batches of replicates, and the tables that sum them up."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from idma.simulation.experiments import cases
from idma.simulation.summaries import KEYS, MEASURES, markdown, summarise
from idma.store.atomic import atomic
from idma.store.tables import write_parquet, write_tsv

log = logging.getLogger(__name__)


def run(
    config: dict,
    table: str,
    numbers: Sequence[int],
    methods: Sequence[str],
    power: dict | None,
    output: Path,
) -> None:
    """These replicates of every case in one table. Reads `seed`."""
    # Imported here, so that `gather` does not pay for numba.
    from idma.simulation.replicates import replicate

    rows: list[dict] = []
    for number in numbers:
        for case in cases(table, power):
            rows += replicate(case, methods, config["seed"], number)
        log.info("Replicate %d of %s is done.", number, table)
    frame = pd.DataFrame(rows).assign(table=table)
    write_parquet(frame.reindex(columns=[*KEYS, "replicate", *MEASURES, "note"]), output)


def gather(parts: Sequence[Path], paper: Path, folder: Path) -> None:
    replicates = pd.concat([pd.read_parquet(part) for part in parts], ignore_index=True)
    summary = summarise(replicates, pd.read_csv(paper, comment="#"))
    write_tsv(replicates, folder / "replicates.tsv")
    write_tsv(summary, folder / "summary.tsv")
    with atomic(folder / "tables.md") as partial:
        partial.write_text(markdown(summary), encoding="utf-8")
