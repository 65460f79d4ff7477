"""What the Snakefile makes of a config, seen through dry runs and refusals."""

import bz2
import gzip
import json
import lzma

import pytest
import yaml

from idma.errors import InputError
from idma.runner.plan import Plan
from idma.runner.resources import Size
from idma.settings.sources import DEMO_CONFIG

ANALYSIS = {"ingest", "prepare", "rank", "fit", "infer", "holdout", "compare", "cluster"}
ANALYSIS |= {"summary", "report"}
STUDY = """
methylation: betas.csv
samples: samples.csv
columns: {subject: id, exposure: smoker, outcome: score}
"""


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "betas.csv", "samples.csv":
        (tmp_path / name).write_text("id\n")
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path / "study.yaml"


def test_without_a_config_the_demo_runs(project, tmp_path):
    assert project(tmp_path, {}).idma("demo", "-n").planned_rules() == ANALYSIS | {
        "simulate_cohort",
        "hypotheses",
    }


def test_nothing_of_the_demo_leaks_into_a_study(project, config):
    ended = project(config.parent, yaml.safe_load(STUDY)).snakemake("-np")
    assert ended.planned_rules() == ANALYSIS
    assert "holdout/16-20.parquet" in ended.output
    calls = "".join(file.read_text() for file in config.parent.glob(".snakemake/calls/*/*"))
    assert "smoker" in calls
    for word in "imulated", "depression", "points", "plate":
        assert word in DEMO_CONFIG.read_text()
        assert word not in ended.output + calls


def test_the_demo_takes_overrides_and_moves_with_its_results(config):
    plan = Plan([], {"results": "elsewhere", "holdout": {"splits": "0"}})
    assert plan.is_demo
    names = "betas.csv", "samples.csv", "annotation.csv", "truth.json", "clock.csv"
    assert set(plan.main.files()) == {f"elsewhere/simulated/{name}" for name in names}
    assert plan.main.split_batches() == {}
    assert Plan([], {"annotation": "own.csv"}).config["annotation"] == "own.csv"
    assert Plan([], {"truth": "own.json"}).config["truth"] == "own.json"


def test_the_demo_does_not_replace_a_study(config):
    (config.parent / "results").mkdir()
    summary = {"config": Plan([config], {}).config}
    (config.parent / "results/summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="holds the results of a study"):
        Plan([], {}).start(["ingest"])


def test_words_in_a_config_stay_as_typed(config):
    config.write_text(STUDY + "exposure: {unexposed: [no, 007]}\n")
    assert Plan([config], {}).config["exposure"]["unexposed"] == ["no", "007"]


def test_each_split_is_in_one_batch(config):
    batches = Plan([config], {"holdout": {"splits": 12}}).main.split_batches()
    assert [split for batch in batches.values() for split in batch] == list(range(13))
    assert len(batches) == 3


def test_resources_grow_with_the_matrix(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(2 * 10**9)
    small, large = Size.of([tmp_path / "absent"]), Size.of([tmp_path / "large"])
    assert [large.threads_among(5, cores) for cores in (2, 10, 64, None)] == [1, 2, 4, 4]
    assert small.threads == 1 < large.threads
    assert large.mem_mb(400)(None, 1) == small.mem_mb(400)(None, 1) + 800
    assert large.runtime(5)(None, 1) == small.runtime(5)(None, 1) + 10
    assert [large.mem_mb(400)(None, attempt) for attempt in (2, 3)] == [4600, 9200]


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_a_packed_matrix_counts_as_unpacked(tmp_path, packing):
    (tmp_path / "packed").write_bytes(packing.compress(b"cg01,0.5,0.25\n" * 10**4))
    assert Size.of([tmp_path / "packed"]).gigabytes == pytest.approx(1.4e-4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"modle": {}}, ["study.yaml", "`modle` is not a setting", "'model'"]),
        ({"samples": "data/sample.csv"}, ["data/sample.csv does not exist", "'samples.csv'"]),
        ({"columns": {"subject": "subject", "exposure": "age", "outcome": "y"}}, ["samples.csv"]),
    ],
)
def test_plain_snakemake_ends_with_one_message(project, tmp_path, settings, words):
    user = project.simulated(tmp_path)
    message = user.snakemake(**settings).error()
    assert all(word in message for word in words), message
    assert not [path for path in user.results.glob("*") if path.name not in ("work", "logs")]


def test_a_broken_config_file_is_refused_with_its_line(project, config):
    config.write_text(STUDY + "model: {rank: 1\n")
    assert "study.yaml, line" in project(config.parent, {}).idma("run", "study.yaml").error()


def test_a_run_never_overwrites_its_input(project, tmp_path):
    user = project.simulated(tmp_path)
    (tmp_path / "data/samples.csv").rename(tmp_path / "individuals.tsv")
    assert "its own input" in user.run(samples="individuals.tsv", results=".").error()
    assert (tmp_path / "individuals.tsv").exists()


def test_a_run_never_replaces_a_folder_of_the_users(config):
    (config.parent / "figures").mkdir()
    (config.parent / "figures/mine.png").touch()
    with pytest.raises(InputError, match="which idma did not make"):
        Plan([config], {"results": "."}).start(["report"], ["figures"])


def test_results_cannot_go_into_a_file(config):
    with pytest.raises(InputError, match="betas.csv is a file"):
        Plan([config], {"results": "betas.csv/out"}).check([])
