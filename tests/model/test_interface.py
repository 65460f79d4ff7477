"""The public interface, on ordinary and on awkward studies."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma import IDMA, Panel, load
from idma.errors import InputError
from idma.simulation.studies import simulate

TABLES = ["mediators", "paths", "effects", "individuals", "population", "residuals"]
TABLES += ["scree", "models", "permutation"]
METHODS = pytest.mark.parametrize("method", ["adjusted", "published"])


def arrays(n=60, visits=3, p=15, name="groups", **options):
    study = simulate(name, seed=0, n=n, visits=visits, p=p, effect=4, **options)
    return study.x, study.m, study.y, study.z


@pytest.fixture
def frame():
    x, m, y, _ = arrays()
    table = pd.DataFrame(m.reshape(180, -1), columns=[f"cg{k}" for k in range(15)])
    return table.assign(
        id=np.repeat([f"{k:03}" for k in range(60)], 3),
        when=["bl", "m6", "m12"] * 60,
        x=x.ravel(),
        y=y.ravel(),
        sex=np.repeat(["f", "m"] * 30, 3),
    )


def from_frame(frame, **changes):
    roles = {"subject": "id", "visit": "when", "exposure": "x", "outcome": "y"}
    roles |= {"mediators": [f"cg{k}" for k in range(15)], "covariates": ["sex"]}
    return Panel.from_frame(frame, **roles | changes)


def assert_sound(result, panel):
    sites, effects, people = result.mediators(), result.effects(), result.individuals()
    assert list(sites["mediator"]) == list(panel.mediators)
    assert len(people) == len(panel.subject)
    assert len(effects) == len(people) * sites["selected"].sum()
    assert sites["q_value"].between(0, 1).all()
    if result.kind == "common" or result.method == "published":
        assert (sites["q_value"] >= sites["p_value"] - 1e-12).all()
    assert sites["probability"].between(0, 1).all() == (result.method == "adjusted")
    assert sites.loc[sites["q_value"] < 0.05, "selected"].all()
    for table in effects, people, sites[sites["selected"]].drop(columns="probability"):
        assert np.isfinite(table.select_dtypes(float)).all(axis=None)
    assert np.isfinite(result.paths()[["alpha", "alpha_se", "p_exposure"]]).all(axis=None)
    np.testing.assert_allclose(effects["effect"], effects["alpha"] * effects["beta"], atol=1e-9)
    summed = effects["effect"].to_numpy().reshape(len(people), -1).sum(axis=1)
    np.testing.assert_allclose(people["indirect"], summed, atol=1e-9)
    assert effects["effect"].between(effects["lower"], effects["upper"]).all()
    assert "subjects" in result.summary()


@METHODS
def test_columns(method):
    result = IDMA(method, rank=1).fit(Panel.from_arrays(*arrays()))
    assert " ".join(result.mediators()) == (
        "mediator selected p_value q_value mean_effect lower upper probability signal caution"
    )
    assert " ".join(result.signals()) == "signal mediator probability q_value"
    assert " ".join(result.effects()) == "subject visit mediator alpha beta effect se lower upper"
    assert " ".join(result.individuals()) == (
        "subject visit factor_1 direct indirect "
        "direct_lower direct_upper indirect_lower indirect_upper"
    )


def test_a_shuffled_frame_gives_what_the_arrays_give(frame):
    x, m, y, _ = arrays()
    male = np.tile([0.0, 1.0], 30)[:, None, None] * np.ones((1, 3, 1))
    expected = IDMA().fit(Panel.from_arrays(x, m, y, male)).individuals()
    found = IDMA().fit(from_frame(frame.sample(frac=1, random_state=0))).individuals()
    assert list(found["visit"][:3]) == ["bl", "m6", "m12"]
    assert found["subject"][21] == "007"
    pd.testing.assert_frame_equal(found.iloc[:, 2:], expected.iloc[:, 2:], atol=1e-5)


@METHODS
@pytest.mark.parametrize("labels", ["text", "numbers", "dates"])
def test_save_and_load(method, labels, frame, tmp_path):
    if labels == "dates":
        frame["when"] = pd.to_datetime(["2010-01-01", "2011-01-01", "2012-01-01"] * 60)
    panel = Panel.from_arrays(*arrays()) if labels == "numbers" else from_frame(frame)
    result = IDMA(method).fit(panel)
    result.save(tmp_path / "fit")
    loaded = load(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
    assert loaded.summary() == result.summary()
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name)(), getattr(result, name)())


def test_files_that_cannot_be_loaded(tmp_path):
    path = tmp_path / "fit.npz"
    IDMA().fit(Panel.from_arrays(*arrays())).save(path)
    entries = dict(np.load(path))
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="damaged"):
        load(path)
    header = json.loads(entries["record"].tobytes()) | {"version": 99}
    np.savez(path, **entries | {"record": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(InputError, match="version 99.*Upgrade"):
        load(path)


@METHODS
@pytest.mark.parametrize("seed", range(24))
def test_any_shape_of_study_gives_sound_tables(method, seed):
    rng = np.random.default_rng(seed)
    x, m, y, z = arrays(
        n=rng.choice([14, 30, 70]),
        visits=rng.choice([1, 2, 3, 6]),
        p=rng.choice([1, 2, 5, 10, 30, 300]),
        name=rng.choice(["groups", "null", "visit"]),
        exposure=rng.choice(["count", "binary"]),
        constant_exposure=rng.random() < 0.3,
        confounder=rng.random() < 0.5,
        missed=rng.choice([0, 0.1]),
    )
    y[rng.random(y.shape) < 0.05] = np.nan
    estimator = IDMA(
        method,
        rank=["auto", "auto", 1, 3][rng.integers(4)],
        intercept=rng.random() < 0.8,
        differences=int(rng.choice([1, 2])),
        permutations=99,
    )
    panel = Panel.from_arrays(x, m, y, z)
    assert_sound(estimator.fit(panel), panel)


@METHODS
@pytest.mark.parametrize("p", [4, 40])
def test_constant_and_repeated_columns(method, p):
    x, m, y, _ = arrays(n=150, p=p)
    z = np.random.default_rng(0).normal(size=(*x.shape, 1))
    m = np.dstack([m, m[:, :, :2], np.full(x.shape, 0.1), np.zeros(x.shape)])
    panel = Panel.from_arrays(x, m, y, np.dstack([z, 2 * z, np.full(x.shape, 0.7)]))
    result, plain = (IDMA(method).fit(q) for q in (panel, Panel.from_arrays(x, m, y, z)))
    assert_sound(result, panel)
    assert not result.mediators()["selected"][-2:].any()
    pd.testing.assert_frame_equal(result.individuals(), plain.individuals(), atol=1e-3)


@METHODS
def test_nobody_exposed_at_baseline(method):
    study = simulate("groups", seed=0, visits=4)
    study.m[:, 0] -= study.x[:, :1] * (study.factors[:, 0] @ study.exposure_loadings.T)
    study.x[:, 0] = 0
    result = IDMA(method).fit(study.panel())
    assert_sound(result, study.panel())
    widths = result.effects().groupby("visit")["se"].mean()
    assert widths[0] > widths[1:].max()


@METHODS
def test_a_rank_beyond_the_sites_is_lowered_with_a_warning(method):
    result = IDMA(method, rank=5).fit(Panel.from_arrays(*arrays(p=2)))
    assert f"The data cannot bear rank 5, so rank {result.rank} was fitted." in result.warnings
    assert result.rank <= 2


def test_a_missing_outcome_keeps_the_visit_and_a_missing_exposure_drops_it():
    x, m, y, _ = arrays()
    y[0, 1] = x[1, 2] = m[1, 2] = x[2] = np.nan
    people = IDMA().fit(Panel.from_arrays(x, m, y)).individuals()
    assert people.groupby("subject")["visit"].apply(list)[:3].to_dict() == {
        0: [0, 1, 2],
        1: [0, 1],
        3: [0, 1, 2],
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, m, y: (x[:, 0], m, y), "x must have shape"),
        (lambda x, m, y: (x, m[:, :2], y), r"m must have shape \(60, 3, mediators\)"),
        (lambda x, m, y: (x, m[:, :, :0], y), "no mediators"),
        (
            lambda x, m, y: (x, np.where(m == m[4, 1, 2], np.nan, m), y),
            "2 is missing for subject 4",
        ),
        (lambda x, m, y: (x, m, y + np.inf), "infinite"),
        (lambda x, m, y: (x * np.nan, m, y), "No visit has an exposure"),
        (lambda x, m, y: (x * 0 + 2, m, y), "exposure is constant"),
        (
            lambda x, m, y: (x * 0 + [0, 1, 2], m, y),
            "exposure is constant, or is fixed by the visit",
        ),
        (lambda x, m, y: (x, m, y * 0 + 1), "outcome is constant"),
        (lambda x, m, y: (x, m, 2 * x), "exact function of the exposure"),
        (lambda x, m, y: (x, m * 0 + 1, y), "Every mediator is constant"),
        (lambda x, m, y: (x[:6], m[:6], y[:6]), "Too few subjects: 6"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(InputError, match=message):
        IDMA().fit(Panel.from_arrays(*change(*arrays()[:3])))


def test_bad_frames(frame):
    with pytest.raises(InputError, match="no column 'Sex'. Did you mean 'sex'"):
        from_frame(frame, covariates=["Sex"])
    with pytest.raises(InputError, match="Subject 000 has several rows for visit bl"):
        from_frame(pd.concat([frame, frame[:1]]))
    with pytest.raises(InputError, match="'x' must hold numbers"):
        from_frame(frame.assign(x="high"))
    with pytest.raises(InputError, match="'y' occurs twice"):
        from_frame(frame, covariates=["y"])
    with pytest.raises(InputError, match="Covariate sex=m is missing for subject 000"):
        from_frame(frame.assign(sex=frame["sex"].mask(frame.index == 1)))


@pytest.mark.parametrize(
    "options",
    [{"method": "adjust"}, {"rank": 0}, {"rank": 1.5}, {"differences": 3}, {"seed": -1}],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        replace(IDMA(), **options)
