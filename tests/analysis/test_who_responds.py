"""Subgroups and named modifiers, through the workflow's steps."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from idma.settings.schema import load_config
from idma.simulation.field import field_study
from idma.steps import cluster, infer, ingest, model, prepare
from idma.store.results import read_result
from idma.store.tables import read_json


def run(folder, study, y=None, **settings):
    """Only women respond. `age` and `town` mean nothing, and one town is tiny."""
    rng, (n, visits) = np.random.default_rng(0), study.x.shape
    subject, visit = np.divmod(np.arange(n * visits), visits)
    samples = pd.DataFrame(
        {
            "sample": [f"a{row}" for row in range(n * visits)],
            "subject": subject,
            "visit": visit,
            "x": 3 * study.x.ravel(),
            "y": 10 * study.y.ravel() if y is None else y.ravel(),
            "sex": np.where(study.z.ravel(), "F", "M"),
            "age": rng.integers(50, 90, n)[subject],
            "town": np.r_[["Ely"] * 4, rng.choice(["Bath", "York"], n - 4)][subject],
        }
    )
    samples.to_csv(folder / "samples.csv", index=False)
    sites = [f"cg{k:08d}" for k in range(study.m.shape[2])]
    matrix = pd.DataFrame(study.m.reshape(n * visits, -1).T, sites, samples["sample"])
    matrix.to_csv(folder / "m.csv", float_format="%.4f")
    columns = {name: name for name in ("sample", "subject", "visit")}
    columns |= {"exposure": "x", "outcome": "y"} | settings.pop("columns")
    files = {"methylation": folder / "m.csv", "samples": folder / "samples.csv", "values": "m"}
    config = load_config(files | {"columns": columns, "model": {"permutations": 99}} | settings)
    work = folder / "results" / "work"
    for step in ingest.run, prepare.run, model.rank, model.fit, infer.run, cluster.run:
        step(config, work)
    return SimpleNamespace(
        samples=samples,
        table=lambda name: read_result(work, name),
        sentence=read_json(work / "tables" / "who.json")["sentence"],
    )


@pytest.fixture(scope="module")
def study():
    return field_study("women only", seed=0, p=250)


@pytest.fixture(scope="module")
def unnamed(tmp_path_factory, study):
    columns = {"covariates": ["sex", "age"], "modifiers": ["age", "town"]}
    return run(tmp_path_factory.mktemp("who"), study, columns=columns, subgroups={"clusters": 2})


def test_sizes_add_up_to_the_people_and_sites_to_the_indirect_effect(unnamed):
    sizes, effects = unnamed.table("group_sizes"), unnamed.table("group_effects")
    never = (unnamed.samples.groupby("subject")["x"].max() == 0).sum()
    assert sizes["subjects"].sum() == 217 and sizes["subjects"].iloc[-1] == never > 0
    through_sites = effects.groupby("group")["estimate"].sum()
    np.testing.assert_allclose(through_sites, sizes["indirect"][:2], atol=1e-6)
    overall = unnamed.table("subgroups").query("effect == 'indirect' and visit != visit")
    assert overall["subjects"].tolist() == sizes["subjects"].tolist()


def test_the_subgroup_that_responds_is_the_women(unnamed):
    profiles = unnamed.table("group_profiles").set_index(["covariate", "group"])
    assert profiles.at[("sex=M", 2), "mean"] < 0.15 and profiles.at[("sex=M", 1), "mean"] > 0.85
    assert set(profiles.query("q_value < 0.05").reset_index()["covariate"]) == {"sex=M"}
    assert "indirect effect is strongest where sex is F (q" in unnamed.sentence


def test_tables_of_people_carry_the_grade(unnamed):
    for name in "individuals", "effects", "subgroups":
        assert set(unnamed.table(name)["evidence"]) == {"lasting differences"}


def test_a_stratum_has_its_own_regression_in_the_users_units(unnamed):
    table = unnamed.table("modifiers").set_index(["modifier", "effect", "stratum"]).sort_index()
    york = unnamed.samples.query("town == 'York'")
    reference = smf.ols("y ~ x + C(visit) + sex + age", york).fit().params["x"]
    assert table.loc[("town", "total", "York"), "estimate"].item() == pytest.approx(reference)
    tiny = table.loc[("town", "total", "Ely")]
    assert np.isnan(tiny["estimate"]) and "Fewer than 10" in tiny["note"]
    thirds = table.loc[("age", "total")]
    assert len(thirds) == 3 and thirds["subjects"].sum() == 217
    parts = table.loc[("age", "direct"), "estimate"] + table.loc[("age", "indirect"), "estimate"]
    np.testing.assert_allclose(parts, thirds["estimate"])
    assert table["p_modifier"].min() > 0.01


def test_a_named_modifier_is_tested_for_a_diagnosis(tmp_path, study):
    cases = 1 * (study.y > np.quantile(study.y, 0.6))
    found = run(tmp_path, study, cases, columns={"modifiers": "sex"}, outcome={"kind": "binary"})
    table = found.table("modifiers").set_index(["effect", "stratum"]).sort_index()
    men = found.samples.query("sex == 'M'")
    reference = smf.logit("y ~ x + C(visit)", men).fit(disp=0).params["x"]
    assert table.loc[("total", "M"), "estimate"].item() == pytest.approx(reference, rel=1e-4)
    women, men = (table.loc[("indirect", sex)] for sex in "FM")
    assert men["lower"] < 0 < min(men["upper"], women["lower"]) and men["p_modifier"] < 0.05
    assert "strongest where sex is F" in found.sentence and "beforehand" in found.sentence
