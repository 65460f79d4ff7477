"""One small study, run to the end, then interrupted, changed and applied to new people."""

import hashlib
import json
import os
import resource
import shutil
import signal
import time

import numpy as np
import pandas as pd
import pytest

from idma.store.catalogue import TABLES, written_by

AWKWARD = """it's a "b" {c} <d> $HOME `e`"""
AFTER_FIT = {"infer", "cluster", "predict", "summary", "report"}
AFTER_PREPARE = {"rank", "fit", "holdout", "compare"} | AFTER_FIT


def small_study(project, folder, name):
    user = project.simulated(folder, data=f"data {name}", n=100)
    user.config |= {
        "results": f"results {name}",
        "holdout": {"splits": 2, "methods": ["adjusted", "hima_mcp"]},
        "subgroups": {"clusters": 3},
        "report": {"title": AWKWARD},
        "predict": {"methylation": user.config["methylation"], "samples": "new.csv"},
    }
    # The new people are twenty of the study's own, so their answers are known.
    samples = pd.read_csv(folder / user.config["samples"]).head(60)
    samples.drop(columns=user.config["columns"]["outcome"]).to_csv(folder / "new.csv", index=False)
    return user


def inputs(user):
    files = (user.folder / user.config["samples"]).parent.iterdir()
    return {f: (hashlib.sha256(f.read_bytes()).digest(), f.stat().st_mtime_ns) for f in files}


@pytest.fixture(scope="module")
def finished(project, tmp_path_factory):
    """On one core, with awkward characters in every path."""
    user = small_study(project, tmp_path_factory.mktemp("run") / AWKWARD, AWKWARD)
    user.ended = user.run("--cores", "1").succeeded()
    return user


@pytest.fixture
def copy(finished, project, tmp_path):
    shutil.copytree(finished.folder, tmp_path / "copy", symlinks=True)
    return project(tmp_path / "copy", finished.config)


def test_every_result_is_written(finished):
    not_asked_for = set(written_by("hypotheses"))
    tables = [name for name, table in TABLES.items() if table.holds and name not in not_asked_for]
    tables += ["excluded", "excluded-new-people"]
    others = {"mediators.bed", "report.html", "summary.json", "fit.npz"}
    others |= {"figures", "manuscript", "logs", "work"}
    assert {f.name for f in finished.results.iterdir()} == {f"{t}.tsv" for t in tables} | others
    assert finished.ended.output.endswith(f"{finished.results / 'report.html'}\n")


def test_the_summary_agrees_with_the_files(finished):
    summary = json.loads((finished.results / "summary.json").read_text())
    counts = [summary[key] for key in ("subjects", "visits", "samples", "mediators")]
    assert counts == [100, 3, 300, 20]
    assert summary["selected"] == finished.table("effects")["mediator"].nunique() > 0
    assert summary["config"]["report"]["title"] == AWKWARD
    samples = finished.config["samples"]
    checksum = hashlib.sha256((finished.folder / samples).read_bytes()).hexdigest()
    assert summary["checksums"][samples] == checksum


def test_progress_reaches_both_the_terminal_and_the_log(finished):
    log = (finished.results / "logs/fit.log").read_text()
    assert "Finished" in log
    assert set(log.splitlines()) <= set(finished.ended.output.splitlines())


def test_new_people_get_the_effects_that_the_fit_gave_them(finished):
    fitted = finished.table("individuals").set_index(["subject", "visit"]).head(60)
    predicted = finished.table("predictions").set_index(["predictor", "subject", "visit"])
    predicted = predicted.sort_index()
    for predictor in "model", "forest":
        assert predicted.loc[predictor].index.equals(fitted.index)
    for column in "factor_1", "direct", "indirect":
        np.testing.assert_allclose(predicted.loc["model", column], fitted[column], atol=1e-4)
    assert np.corrcoef(predicted.loc["forest", "indirect"], fitted["indirect"])[0, 1] > 0.8


def test_snakemakes_own_report_can_be_made(copy):
    copy.snakemake("--report", "provenance.html").succeeded()
    assert "mediators.tsv" in (copy.folder / "provenance.html").read_text()


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ({}, set()),
        ({"subgroups": {"clusters": 2}}, {"cluster", "summary", "report"}),
        ({"holdout": {"splits": 0}}, {"compare", "summary", "report"}),
        ({"filters": {"most_variable": 10}}, {"prepare"} | AFTER_PREPARE),
    ],
)
def test_a_changed_setting_reruns_only_what_follows_it(copy, change, rules):
    assert copy.snakemake("-n", **change).planned_rules() == rules


def test_a_changed_file_reruns_what_reads_it_even_if_it_is_older(copy):
    new = copy.folder / "new.csv"
    pd.read_csv(new).head(30).to_csv(new, index=False)
    os.utime(new, (0, 0))
    (copy.folder / copy.config["samples"]).touch()
    assert copy.snakemake("-n").planned_rules() == {"predict"}


def test_steps_that_failed_after_a_change_are_not_skipped(copy):
    shutil.rmtree(copy.results / "work/holdout")
    assert copy.snakemake("-n").planned_rules() == {"holdout", "compare", "report"}


@pytest.mark.parametrize("metadata", ["gone", "of another config"])
def test_a_change_is_seen_whatever_snakemake_remembers(copy, metadata):
    if metadata == "gone":
        shutil.rmtree(copy.folder / ".snakemake")
        assert copy.snakemake("-n").planned_rules() == set()
        assert copy.snakemake("-n", seed=2).planned_rules() == AFTER_PREPARE
    else:  # The results were made from another folder meanwhile.
        entry = copy.results / "logs/jobs/cluster.json"
        entry.write_text(json.dumps(json.loads(entry.read_text()) | {"call": "another"}))
        assert copy.snakemake("-n").planned_rules() == {"cluster", "report"}


def test_a_copied_folder_keeps_nothing_of_the_earlier_config(copy):
    shutil.rmtree(copy.folder / ".snakemake")
    (copy.results / "notes.txt").touch()
    assert "SIM001" in (copy.results / "report.html").read_text()
    copy.run(predict=None, report={"individuals": False}).succeeded()
    assert "SIM001" not in (copy.results / "report.html").read_text()
    assert not [*copy.results.rglob("*predict*"), *copy.results.rglob("*new-people*")]
    assert (copy.results / "notes.txt").exists() and (copy.results / "fit.npz").exists()


def start_until(user, line):
    """A run on two cores, in a process group of its own, once it has printed this line."""
    process = user.start(user.snakemake_command("-c2"), start_new_session=True)
    output = ""
    while line not in output:
        more = process.stdout.readline()
        assert more, output
        output += more
    return process


def kill_at_first_write(user, step):
    process = start_until(user, f" {step}: Started")

    def files():
        return {os.path.join(top, f) for top, _, names in os.walk(user.results) for f in names}

    before = files()
    while process.poll() is None and all("logs" in name for name in files() - before):
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def fill_the_disk(user):
    """No file can grow past 16 kB, which a step meets as it would a full disk."""
    return user.call(
        user.snakemake_command(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**14, 2**14)),
    )


def test_a_run_resumes_to_the_same_tables_on_two_cores(finished, project, tmp_path):
    user = small_study(project, tmp_path, "plain")
    before = inputs(user)
    assert "disk is full" in fill_the_disk(user).error()
    for step in "ingest", "model.fit", "report":
        kill_at_first_write(user, step)
    user.snakemake("-c2").succeeded()
    user.assert_same_tables(finished)
    assert inputs(user) == before
    assert not list(user.results.rglob(".partial-*"))


def test_a_live_run_is_never_unlocked(copy):
    copy.config = copy.config | {"seed": 2}
    first = start_until(copy, "model.rank: Started")
    try:
        os.killpg(first.pid, signal.SIGSTOP)
        assert "Another run is writing" in copy.snakemake().error()
        # Its job lives on after the run itself is killed, and the next run waits for that.
        first.kill()
        first.wait()
        second = start_until(copy, "Waiting for a step")
        os.killpg(second.pid, signal.SIGKILL)
        second.communicate()
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.stdout.close()
