"""Every pair of options together, from files and in Python, against a known truth."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from idma import IDMA, Panel, load
from idma.settings.schema import load_config
from idma.steps import infer, ingest, model, predict, prepare
from idma.store.prepared import read_panel

OPTIONS = {
    "kind": ("continuous", "binary", "survival"),
    "lag": (None, "exposure", "outcome"),
    **dict.fromkeys(("by_path", "missed", "clusters", "regions", "predicts"), (False, True)),
}
REFUSED = {("kind", "survival"), ("lag", "outcome")}  # The event follows the arrays already.
SUBJECTS = {"continuous": 400, "binary": 800, "survival": 400}  # A diagnosis tells the least.
VISITS, SITES = 3, [f"cg{site:08}" for site in range(24)]
FIRST, SECOND, DIRECT = 0.6, 0.5, 0.2


def covering():
    """Greedily, the few sets of options that hold each pair."""
    choices = product(*([(name, value) for value in values] for name, values in OPTIONS.items()))
    pairs = {each: set(combinations(each, 2)) for each in choices if not set(each) >= REFUSED}
    left = set().union(*pairs.values())
    while left:
        best = max(pairs, key=lambda each: len(pairs[each] & left))
        left -= pairs[best]
        yield dict(best)


def draw(rng, kind, lag, missed, clusters, **_):
    """The neighbours 0 and 1 mediate. u confounds their response, and v the outcome."""
    n = SUBJECTS[kind]
    family = np.arange(n) // (4 if clusters else 1)

    def noise(*columns):
        shared = rng.normal(size=(n, 1, *columns))[family]
        return 0.6 * shared + 0.8 * rng.normal(size=(n, VISITS, *columns))

    u, v, m = noise(), noise(), noise(len(SITES))
    x = noise() + 0.5 * np.roll(u + v, -(lag == "exposure"), axis=1)
    acting = np.roll(x, lag == "exposure", axis=1)
    m[..., :2] = 0.7 * m[..., :2] + (0.7 * noise() + FIRST * acting + u)[..., None]
    linear = DIRECT * acting + SECOND * m[..., :2].sum(axis=2) + v
    seen = rng.random((n, VISITS)) > 0.15 * missed
    y, end = linear + noise(), np.full(n, float(VISITS))
    if kind == "binary":
        y = 1.0 * (rng.random(y.shape) < expit(linear))
    if kind == "survival":  # The hazard is that of the latest visit which the analysis can use.
        usable = seen & (np.c_[np.zeros(n, bool), seen[:, :-1]] if lag else True)
        hazard = 0.1 * np.exp(pd.DataFrame(np.where(usable, linear, np.nan)).ffill(axis=1))
        waits = rng.exponential(size=y.shape) / hazard.fillna(0.05).to_numpy()
        end = np.where(waits < 1, np.arange(VISITS) + waits, VISITS).min(axis=1)
        y = np.tile(1.0 * (end < VISITS)[:, None], VISITS)
    subject, visit = np.nonzero(seen)
    columns = {"x": x, "y": np.roll(y, lag == "outcome", axis=1), "u": u, "v": v, "linear": linear}
    table = pd.DataFrame({name: values[seen] for name, values in columns.items()})
    table = table.assign(subject=subject, visit=visit, family=family[subject], end=end[subject])
    return table.join(pd.DataFrame(m[seen], columns=SITES)).rename(lambda row: f"a{row}")


def in_python(table, kind, lag, by_path, clusters, **_):
    if kind == "survival":
        wide = table.pivot(index="subject", columns="visit")
        m, z = (np.stack([wide[name] for name in names], axis=2) for names in (SITES, "uv"))
        end, event, family = (wide[name].max(axis=1) for name in ("end", "y", "family"))
        times, cluster = np.indices(m.shape[:2])[1], family if clusters else None
        panel = Panel.from_survival_arrays(wide["x"], m, times, end, event, z, cluster=cluster)
        panel = replace(panel, subjects=wide.index[panel.subjects])
    else:
        roles = "subject", "visit", "x", "y", SITES, ["u", "v"]
        panel = Panel.from_frame(table, *roles, cluster="family" if clusters else None)
    panel = replace(panel, covariate_paths=np.array(["mediator", "outcome"]) if by_path else None)
    return panel.lagged(**{lag: 1}) if lag else panel


def from_files(table, folder, kind, lag, by_path, clusters, regions, predicts, **_):
    samples, matrix = folder / "samples.csv", folder / "m.csv"
    table.drop(columns=SITES).to_csv(samples, index_label="sample")
    table[SITES].T.to_csv(matrix)
    columns = {"subject": "subject", "visit": "visit", "exposure": "x", "outcome": "y"}
    own = {"mediator_covariates": ["u"], "outcome_covariates": ["v"]}
    columns |= own if by_path else {"covariates": ["u", "v"]}
    columns |= {"cluster": "family"} if clusters else {}
    columns |= {"time": "visit", "event_time": "end"} if kind == "survival" else {}
    files = {"methylation": matrix, "samples": samples}
    settings = {"columns": columns, "values": "m", "outcome": {"kind": kind}}
    settings |= {"lags": {lag: 1} if lag else {}, "model": {"permutations": 99}}
    if kind == "survival":
        settings["outcome"]["horizon"] = 0.9
    if regions:
        positions = 10_000 * np.arange(len(SITES)).clip(1) + np.arange(len(SITES))
        places = pd.DataFrame({"site": SITES, "chr": "chr1", "pos": positions})
        places.to_csv(folder / "places.csv", index=False)
        settings["annotation"] = folder / "places.csv"
    config = load_config(files | settings | ({"predict": files} if predicts else {}))
    steps = [ingest.run, prepare.run, model.rank, model.fit, infer.run] + [predict.run] * predicts
    for step in steps:
        step(config, folder / "work")


def label(options):
    return ", ".join(name if value is True else value for name, value in options.items() if value)


@pytest.mark.parametrize(
    ("seed", "options"), [pytest.param(*each, id=label(each[1])) for each in enumerate(covering())]
)
def test_options_in_pairs(tmp_path, seed, options):
    table = draw(np.random.default_rng(seed), **options)
    from_files(table, tmp_path, **options)
    panel, prepared = in_python(table, **options), read_panel(tmp_path / "work" / "prepared")
    assert list(map(str, panel.subjects)) == list(prepared.subjects)
    assert list(map(str, panel.visits)) == list(prepared.visits)
    for name in "subject", "visit", "exposure", "outcome", "covariates", "concurrent", "spans":
        own, other = getattr(panel, name), getattr(prepared, name)
        assert own is other is None or np.allclose(own, other, equal_nan=True), name

    results = load(tmp_path / "fit.npz"), IDMA(outcome=options["kind"], permutations=99).fit(panel)
    totals = []
    for result in results:
        assert (result.mediators()["q_value"][:2] < 0.05).all()
        assert result.clusters == (len(set(panel.cluster)) if options["clusters"] else None)
        for path, truth in ("alpha", FIRST), ("beta", SECOND):
            value, se = result.paths()[[path, f"{path}_se"]][:2].T.to_numpy()
            assert (abs(value - truth) < 3.5 * se).all() and (se < truth / 3).all()
        effects = result.population().query("visit.isna()").set_index("effect")
        truths = {"joint_direct": DIRECT, "joint_indirect": 2 * FIRST * SECOND}
        truths |= {"total": sum(truths.values())} if options["kind"] == "continuous" else {}
        for name, truth in truths.items():
            assert abs(effects["estimate"][name] - truth) < 3.5 * effects["se"][name] < 0.5
        totals.append(effects.loc["total", ["estimate", "se"]].to_numpy(float))
    np.testing.assert_allclose(*totals, rtol=1e-4)

    if options["regions"]:
        found = pd.read_csv(tmp_path / "regions.tsv", sep="\t").query("q_value < 0.05")
        assert found["sites"].tolist() == [2]
    if options["predicts"]:
        found = pd.read_csv(tmp_path / "predictions.tsv", sep="\t").query("predictor == 'model'")
        found = found.merge(table, on=["subject", "visit"])
        assert len(found) >= len(panel.subject)
        assert found["predicted_outcome"].corr(found["linear"], "spearman") > 0.9
