"""Estimate what was named beforehand, and split the total between cells and sites."""

import logging
from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from idma.analysis.hypotheses.effects import Tester
from idma.analysis.hypotheses.mediators import Hypothesis, Matrix, of_columns
from idma.errors import InputError
from idma.model.measure.signature import most_apart, responders
from idma.model.result import load
from idma.prepare.samples.named_columns import read_columns
from idma.prepare.study import Prepared
from idma.read.formats.sheet import Reading
from idma.read.hypotheses import name_of, read_names, read_score, read_sets
from idma.steps.model import estimator_of, read_selection
from idma.store.prepared import read_panel, read_study
from idma.store.results import write_result
from idma.text.outcome_words import risk_words

log = logging.getLogger(__name__)
_MOST_LOGGED = 20


def run(config: dict, work: Path) -> None:
    """Reads `hypotheses`, `model`, `missing`, `seed`, and the settings of the sample table."""
    folder, wanted = work / "prepared", config["hypotheses"]
    panel, study, result = read_panel(folder), read_study(folder), load(work.parent / "fit.npz")
    reading, samples = Reading(**config["reading"]), pd.read_parquet(folder / "samples.parquet")
    genes = pd.read_parquet(folder / "annotation.parquet").get("gene") if wanted["sets"] else None
    matrix = Matrix(panel, genes, study["mediator_scale"] == "M-value")
    of_table = _of_table(config, study, samples, reading)
    cells = next((each for each in of_table if each.kind == "cells"), None)

    selected, combinations = result.outcome_path.selected, result.exposure_path.nuisance.scores
    background = np.empty((len(samples), 0))
    if combinations.size:
        background = read_selection(work).scores @ combinations
    tester = Tester(estimator_of(config, work), panel, background, matrix.values(selected))
    table = tester.table(chain(_of_files(wanted, matrix, reading), of_table))
    write_result(work, "hypotheses", table, result.outcome)
    parts = pd.DataFrame(columns=["part", "estimate", "se", "lower", "upper", "p_value"])
    if cells:
        leading = responders(result.paths()["p_exposure"].to_numpy(), selected)[
            : most_apart(tester.samples[0])
        ]
        parts = tester.cells_or_sites(cells, matrix.values(np.sort(leading)), result.horizon)
    write_result(
        work, "cells", parts, result.outcome, risk_words(result.horizon, study.get("time_unit", ""))
    )
    for row in table[table["missing"].fillna(0) > 0].head(_MOST_LOGGED).itertuples():
        log.warning("Hypothesis %r: %s", row.name, row.note)


def check(config: dict, prepared: Prepared, is_partial: bool) -> None:
    """Raises what `run` would. Of a partial matrix, only the form of the files can be judged."""
    wanted, study, reading = config["hypotheses"], prepared.study, Reading(**config["reading"])
    matrix = Matrix(prepared.panel, prepared.tables["annotation"].get("gene"), False)
    if is_partial:  # It has no cell fractions either.
        config = config | {"hypotheses": wanted | {"cells": False}}
        for kind, read in ("sites", read_names), ("scores", read_score), ("sets", read_sets):
            for path in wanted[kind]:
                read(path, reading, matrix.keys)
    else:
        deque(_of_files(wanted, matrix, reading), maxlen=0)
    _of_table(config, study, prepared.tables["samples"].reset_index(drop=True), reading)


def _of_table(
    config: dict, study: dict, samples: pd.DataFrame, reading: Reading
) -> list[Hypothesis]:
    wanted, columns = config["hypotheses"], samples[[]]
    if wanted["columns"]:
        columns = read_columns(wanted["columns"], samples["sample"], config, reading)
    found = list(of_columns(columns, samples[study["cell_types"] if wanted["cells"] else []]))
    if wanted["cells"] and not any(each.kind == "cells" for each in found):
        raise InputError(
            "`hypotheses.cells` needs `cell_reference`, or fractions that sum to one among "
            "`hypotheses.columns`."
        )
    return found


def _of_files(wanted: dict, matrix: Matrix, reading: Reading) -> Iterator[Hypothesis]:
    """One at a time, since thousands of sets would not fit in memory together."""
    for path in wanted["sites"]:
        yield from matrix.sites(path, read_names(path, reading, matrix.keys))
    names = [name_of(path) for path in wanted["scores"]]
    for path, name in zip(wanted["scores"], names, strict=True):
        weights = read_score(path, reading, matrix.keys)
        yield matrix.score(path, name if names.count(name) == 1 else path, weights)
    taken: set[str] = set()
    for path in wanted["sets"]:
        sets = read_sets(path, reading, matrix.keys).items()
        own = {f"{name} ({path})" if name in taken else name: members for name, members in sets}
        taken |= set(own)
        yield from matrix.sets(path, own)
