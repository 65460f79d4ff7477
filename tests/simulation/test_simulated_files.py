"""A simulated study, from its files through the steps to the comparison with its truth."""

import numpy as np
import pandas as pd
import pytest

from idma import IDMA
from idma.errors import InputError
from idma.settings.schema import read_config
from idma.simulation import studies
from idma.simulation.truth import compare, read_truth
from idma.steps import holdout, ingest, prepare, simulate
from idma.store.prepared import read_panel

SIZE = {"n": 150, "p": 30, "effect": 4, "seed": 3, "missed": 0.1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    config = read_config(simulate.run("common", folder, **SIZE))
    ingest.run(config, folder / "work")
    prepare.run(config, folder / "work")
    return folder


def test_the_prepared_panel_holds_the_simulated_values(folder):
    panel, drawn = read_panel(folder / "work/prepared"), studies.simulate("common", **SIZE).panel()
    np.testing.assert_allclose(panel.sites.read(slice(None)), drawn.sites.values, atol=1e-3)
    assert (panel.exposure == panel.exposure.round()).all()


def test_the_truth_is_in_the_units_of_the_files(tmp_path):
    simulate.run("common", tmp_path, n=20_000, visits=1, p=3, effect=4)
    samples, truth = pd.read_csv(tmp_path / "samples.csv"), read_truth(tmp_path / "truth.json")
    betas = np.loadtxt(tmp_path / "betas.csv", delimiter=",", skiprows=1, usecols=range(1, 20_001))
    x, y = samples[simulate.EXPOSURE], samples[simulate.OUTCOME]
    total = truth.direct.mean() + truth.effects.mean().sum()
    assert np.polyfit(x, y, 1)[0] == pytest.approx(total, abs=0.08)
    alpha = np.polyfit(x, np.log2(betas / (1 - betas)).T, 1)[0]
    beta = 0.3 * 4**0.5 * simulate.OUTCOME_SCALE
    np.testing.assert_allclose(np.abs(alpha) * beta, truth.effects.abs().mean(), rtol=0.05)


def test_a_wide_study_is_written_as_parquet(tmp_path):
    config = read_config(simulate.run("few", tmp_path, n=4, visits=2, p=20_001))
    betas = pd.read_parquet(config["methylation"][0]).set_index("site")
    assert betas.shape == (20_001, 8) and betas.index.is_unique


def test_only_a_simulated_study_is_overwritten(tmp_path):
    for n in 5, 6:
        simulate.run("null", tmp_path, n=n, p=2)
    assert len(read_truth(tmp_path / "truth.json").direct) == 18
    (tmp_path / "truth.json").unlink()
    with pytest.raises(InputError, match="betas.csv exists"):
        simulate.run("null", tmp_path, n=5, p=2)
    for table in tmp_path.glob("*.csv"):
        table.unlink()
    simulate.run("null", tmp_path, n=5, p=2)


def test_comparison_with_the_truth(folder, tmp_path):
    result = IDMA(permutations=99).fit(read_panel(folder / "work/prepared"))
    table, mediators = compare(result, folder / "truth.json")
    measures = table.set_index("measure")["value"]
    assert measures["True mediators selected"] == len(mediators) == 8
    fitted = result.mediators().set_index("mediator").loc[mediators["mediator"], "mean_effect"]
    np.testing.assert_allclose(fitted, mediators["true_effect"], rtol=0.5)
    assert 0 < measures["Error of the individual effects, as a share of their size"] < 0.3
    true, fitted = (measures[f"{kind} mean indirect effect"] for kind in ("True", "Estimated"))
    assert fitted == pytest.approx(true, abs=0.2 * mediators["true_effect"].abs().sum())
    simulate.run("common", tmp_path, n=20, p=12)
    with pytest.raises(InputError, match="lacks some of the study's subjects"):
        compare(result, tmp_path / "truth.json")
    with pytest.raises(InputError, match="not a truth file"):
        compare(result, tmp_path / "samples.csv")


def test_batches_of_splits_do_not_change_the_tables(folder):
    config, work = read_config(folder / "study.yaml"), folder / "work"
    config["holdout"]["methods"] = ["published", "hima2"]

    def tables(*batches):
        parts = [work / f"part-{number}.parquet" for number in range(len(batches))]
        for splits, part in zip(batches, parts, strict=True):
            holdout.run(config, work, splits, part)
        holdout.gather({}, work, parts)
        names = "comparison", "stability", "found"
        return [pd.read_parquet(work / f"tables/{name}.parquet") for name in names]

    for one, other, none in zip(tables([0, 1, 2]), tables([2], [0], [1]), tables(), strict=True):
        assert len(one)
        pd.testing.assert_frame_equal(one, other)
        pd.testing.assert_frame_equal(none, one.iloc[:0])
