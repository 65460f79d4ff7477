"""The comparison of methods on held-out subjects: batches of splits, and their summary."""

import logging
from collections.abc import Iterable, Sequence
from itertools import repeat
from pathlib import Path

import pandas as pd

from idma.comparison.holdout.comparison import comparison, found, score_table, stability
from idma.store.prepared import read_panel, read_study
from idma.store.results import write_result
from idma.store.tables import write_parquet
from idma.text.outcome_words import SCALES, kind_of

log = logging.getLogger(__name__)


def run(config: dict, work: Path, splits: Sequence[int], output: Path) -> None:
    """Reads `holdout.methods`, `holdout.shortlist`, `model` and `seed`."""
    # Imported here, so that `gather` does not pay for numba and scikit-learn.
    from idma.comparison.holdout.shortlist import FEWEST_SITES, shortlisted
    from idma.comparison.holdout.split import Split, held_out_rows

    panel, seed = read_panel(work / "prepared"), config["seed"]
    options = {**config["model"], "seed": seed, "outcome": kind_of(read_study(work / "prepared"))}
    held_out = [held_out_rows(panel, seed, number) for number in splits]
    panels: Iterable = repeat(panel)
    if config["holdout"]["shortlist"] and len(panel.mediators) >= FEWEST_SITES:
        panels = shortlisted(panel, held_out, options)
    scores = {}
    for number, rows, own in zip(splits, held_out, panels, strict=False):
        split = Split(own, rows, options)
        scores[number] = split.compare(config["holdout"]["methods"])
        log.info("Split %d is done (%d of %d in this job).", number, len(scores), len(splits))
    write_parquet(score_table(scores), output)


def gather(config: dict, work: Path, parts: Sequence[Path]) -> None:
    """Reads no settings. Without parts, the tables have their columns and no rows."""
    scores = pd.concat([pd.read_parquet(part) for part in parts] or [score_table({})])
    scores = scores.sort_values("split", kind="stable", ignore_index=True)
    summary = comparison(scores)
    if (kind := kind_of(read_study(work / "prepared"))) != "continuous":
        summary = summary.assign(loss_y=SCALES[kind].loss)
    tables = {"comparison": summary, "stability": stability(scores), "found": found(scores)}
    for name, table in tables.items():
        write_result(work, name, table)
