"""Files that a release wrote still open whole. They come from small simulated studies."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from idma import load
from idma.model.first_path.selection import Selection
from idma.model.prediction import Predictor
from idma.steps.model import SELECTION_VERSION, read_scaling
from idma.store.prepared import read_panel, read_study
from idma.store.records import read_record

STORED = Path(__file__).parent / "stored"


def runs(pattern="*"):
    return pytest.mark.parametrize("run", sorted(STORED.glob(pattern)), ids=lambda path: path.name)


def written(run, name):
    return pd.read_csv(run / f"{name}.tsv", sep="\t")


@runs()
def test_a_fit_gives_the_tables_that_were_written_from_it(run):
    result = load(run / "fit.npz")
    mediators = result.mediators().merge(result.paths())
    tables = {"mediators": mediators, "individuals": result.individuals()}
    if (run / "population.tsv").exists():
        tables["population"] = result.population()
    for name, table in tables.items():
        # The workflow adds these to the tables of a result.
        added = "gene|chromosome|position|group|dynamic|scale|proportion.*"
        then = written(run, name).filter(regex=f"^(?!({added})$)")
        pd.testing.assert_frame_equal(table[then.columns], then, check_dtype=False)
    assert "Average effects" in result.summary()


@runs()
def test_prepared_data_and_its_fit_still_predict(run):
    result, work = load(run / "fit.npz"), run / "work"
    scaling = read_scaling(work)
    panel = scaling.apply(read_panel(work / "prepared"))
    assert read_study(work / "prepared")["values"] == "beta"
    assert list(panel.mediators) == list(result.mediators()["mediator"])
    expected = result.residuals()["fitted"]
    if (run / "predicted.tsv").exists():
        expected = written(run, "predicted")["predicted_outcome"]
    predicted = Predictor(result, panel).outcome(result.factors)
    predicted = scaling.outcome_centre + scaling.outcome_scale * predicted
    # That release let later arrays into a forecast, and a subject's last has none.
    rows = np.diff(panel.subject, append=-1) != 0 if panel.forecasts else slice(None)
    assert np.isfinite(predicted[rows]).any()
    np.testing.assert_allclose(predicted[rows], expected.to_numpy()[rows], rtol=1e-4)


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif dataclasses.is_dataclass(value):
        yield from arrays_in(list(vars(value).values()))
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item)


@runs("version-2-*")
def test_no_array_of_a_fit_or_a_selection_is_lost(run):
    file = run / "work/selection.npz"
    selection = read_record(file, Selection, version=SELECTION_VERSION)
    for path, record in (run / "fit.npz", load(run / "fit.npz")), (file, selection):
        with np.load(path) as archive:
            assert json.loads(archive["record"].tobytes())["version"] == 2
            # Bytes are tables, which the tests above compare.
            stored = [array for array in archive.values() if array.dtype != np.uint8]
        assert stored
        assert {a.tobytes() for a in stored} <= {a.tobytes() for a in arrays_in(record)}


@runs("version-2-*")
def test_the_stored_studies_select_sites_and_keep_their_checks(run):
    result = load(run / "fit.npz")
    assert result.mediators()["selected"].any()
    assert len(result.moderators())
    assert len(result.checks()) == (written(run, "mediators")["q_value"] < 0.05).sum()
