from dataclasses import dataclass, make_dataclass
from typing import Literal

import numpy as np
import pandas as pd
import pytest

from idma import IDMA, Panel, load
from idma.model.prediction import Predictor
from idma.simulation.studies import simulate
from idma.store.migrations import MIGRATIONS
from idma.store.records import read_record, write_record


@dataclass
class Level:
    value: float


@dataclass
class Slope:
    value: float


@dataclass
class Holder:
    rule: Level | Slope | np.ndarray | str | None
    rank: int | Literal["auto"]
    blocks: dict[str, tuple[int, Level | Slope]]


@pytest.mark.parametrize("rule", [Level(1.0), Slope(1.0), np.arange(2), "array_0", None])
@pytest.mark.parametrize("rank", [2, "auto"])
def test_a_union_comes_back_as_the_member_that_was_written(rule, rank, tmp_path):
    blocks = {"a": (1, Slope(2.0)), "b": (3, Level(4.0))}
    write_record(tmp_path / "file", Holder(rule, rank, blocks), version=1)
    holder = read_record(tmp_path / "file", Holder, version=1)
    assert type(holder.rule) is type(rule) and np.all(holder.rule == rule)
    assert (holder.rank, holder.blocks) == (rank, blocks)


def test_migrations_run_in_order_from_the_stored_version(tmp_path, monkeypatch):
    def variances_to_spreads(fields, read):
        fields["spread"] = np.sqrt(read(fields.pop("variance"), np.ndarray))

    def add_the_largest(fields, read):
        fields["largest"] = Level(read(fields["spread"], np.ndarray).max())

    monkeypatch.setitem(MIGRATIONS, ("Noise", 1), variances_to_spreads)
    monkeypatch.setitem(MIGRATIONS, ("Noise", 3), add_the_largest)
    first = make_dataclass("Noise", [("variance", np.ndarray)])(np.array([4.0, 9.0]))
    second = make_dataclass("Noise", [("spread", np.ndarray)])(np.array([2.0, 3.0]))
    latest = make_dataclass("Noise", [("spread", np.ndarray), ("largest", Level)])
    for version, record in (1, first), (2, second):
        write_record(tmp_path / "file", record, version=version)
        noise = read_record(tmp_path / "file", latest, version=4)
        assert (list(noise.spread), noise.largest) == ([2, 3], Level(3))


DAYS = pd.Series([10, 200, 400])
LABELS = {
    "binned visits": (range(40), pd.cut(DAYS, [0, 90, 365, 730])),
    "binned dates": (range(40), pd.cut(pd.to_datetime(DAYS, unit="D"), 3)),
    "mixed ids": ([*range(20), *map(str, range(20))], DAYS),
    "pairs as ids": ([("clinic", number) for number in range(40)], DAYS),
}


@pytest.mark.parametrize("case", LABELS)
def test_a_saved_fit_keeps_labels_of_any_kind(case, tmp_path):
    subjects, visits = LABELS[case]
    study, sites = simulate("common", seed=0, n=40, p=10, effect=4), [*range(9), "last"]
    frame = pd.DataFrame(study.m.reshape(120, 10), columns=sites).assign(
        id=pd.Series(list(subjects)).repeat(3).array,
        visit=pd.concat([visits] * 40).array,
        x=study.x.ravel(),
        y=study.y.ravel(),
    )
    panel = Panel.from_frame(frame, "id", "visit", "x", "y", sites)
    result = IDMA(permutations=99).fit(panel)
    result.save(tmp_path / "fit")
    loaded = load(tmp_path / "fit")
    for name in "mediators", "effects", "individuals", "population":
        ours, theirs = (getattr(fit, name)().astype(object) for fit in (loaded, result))
        pd.testing.assert_frame_equal(ours.fillna("missing"), theirs.fillna("missing"))
    np.testing.assert_allclose(Predictor(loaded, panel).factors, Predictor(result, panel).factors)
