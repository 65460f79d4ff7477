"""Mediators found in one simulated cohort, replicated in another, and pooled."""

import shutil

import pandas as pd
import pytest

from idma.cli import main
from idma.errors import InputError
from idma.runner.plan import Plan
from idma.settings.analyses import analyses_of
from idma.settings.schema import load_config
from idma.simulation.field import field_study

SIZE = {"n": 600, "visits": 1, "p": 250, "effect": 2.0, "seed": 1}
SHARED = "summary.json", "population.tsv", "mediators.tsv", "hypotheses.tsv"
REPLICATION = {
    "filters": {"samples": {"cohort": "second"}},
    "hypotheses": {"sites": "results/mediators.tsv"},
}


@pytest.fixture
def user(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    user = project.simulated(tmp_path, "plain", **SIZE)
    samples = pd.read_csv(user.config["samples"])
    samples.assign(cohort=["first", "second"] * 300).to_csv(user.config["samples"], index=False)
    user.config |= {"truth": None, "filters": {"samples": {"cohort": "first"}}}
    user.config["analyses"] = {"second": REPLICATION}
    return user


def test_discover_replicate_and_pool(user, project):
    assert "hypotheses" in user.run("--dry-run").planned_rules()
    main(["check", "study.yaml"])
    second = project(user.folder, analyses_of(load_config(user.config))["second"])
    for name, cohort in ("first", user.analyse()), ("second", second.analyse()):
        (user.folder / name).mkdir()
        for file in filter(lambda file: file.name in SHARED, cohort.results.iterdir()):
            shutil.copy(file, name)
    main(["pool", "first", "second"])

    true = {f"simcg{site + 1:04}" for site in field_study("plain", **SIZE).mediators}
    found = set(user.table("mediators").query("q_value < 0.05")["mediator"])
    tested = second.table("hypotheses").set_index("name")
    assert set(tested.index) == found
    assert len(found & true) >= len(true) / 2
    assert tested.loc[list(found & true), "replicated"].mean() > 0.7
    pooled = pd.read_csv("pooled/pooled.tsv", sep="\t").set_index("name")
    named = set(pooled.query("q_value < 0.05").index)
    assert named >= found & true and len(named - true) <= 1
    both = pooled.loc[list(found & true)]
    assert (both["alpha_se"] < tested.loc[both.index, "alpha_se"]).all()


def test_a_study_cannot_replicate_itself(user):
    with pytest.raises(InputError, match="cannot replicate itself"):
        Plan([], user.config | {"hypotheses": REPLICATION["hypotheses"]})
