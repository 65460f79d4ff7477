"""Files that a release wrote still open whole. They come from small simulated studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from idma import load
from idma.model.prediction import Predictor
from idma.steps.model import read_scaling
from idma.store.prepared import read_panel, read_study

STORED = Path(__file__).parent / "stored"
RUNS = pytest.mark.parametrize("run", sorted(STORED.iterdir()), ids=lambda path: path.name)


@RUNS
def test_a_fit_gives_the_tables_that_were_written_from_it(run):
    result = load(run / "fit.npz")
    for name in "mediators", "individuals":
        table, written = getattr(result, name)(), pd.read_csv(run / f"{name}.tsv", sep="\t")
        pd.testing.assert_frame_equal(table, written[table.columns], check_dtype=False)
    assert "Average effects" in result.summary()


@RUNS
def test_prepared_data_and_its_fit_still_predict(run):
    result, work = load(run / "fit.npz"), run / "work"
    scaling = read_scaling(work)
    panel = scaling.apply(read_panel(work / "prepared"))
    assert read_study(work / "prepared")["values"] == "beta"
    assert list(panel.mediators) == list(result.mediators()["mediator"])
    predicted = Predictor(result, panel).outcome(result.factors)
    np.testing.assert_allclose(
        scaling.outcome_centre + scaling.outcome_scale * predicted,
        result.residuals()["fitted"],
        rtol=1e-4,
    )
