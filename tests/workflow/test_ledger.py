"""Which files go when a job has run again, and which never do."""

import json

import pytest

from idma.runner.ledger import Ledger


class Folder:
    def __init__(self, path):
        self.path, self.ledger = path, Ledger(path)

    def write(self, *names):
        for name in names:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).touch()

    def job(self, name, reads, writes, files=None):
        self.ledger.begin(name, *([str(self.path / f) for f in each] for each in (reads, writes)))
        self.write(*(files or writes))
        self.ledger.finish(name, "call")

    def prepare(self):
        self.job("prepare", ["work/imported"], ["work/prepared", "excluded.tsv"], PREPARED)

    def files(self):
        names = (str(f.relative_to(self.path)) for f in self.path.rglob("*") if f.is_file())
        return {name for name in names if not name.startswith("logs/jobs")}


PREPARED = ["work/prepared/values.f32", "excluded.tsv"]


@pytest.fixture
def empty(tmp_path):
    return Folder(tmp_path / "results")


@pytest.fixture
def folder(empty):
    empty.job("ingest", [], ["work/imported"])
    empty.prepare()
    empty.job("fit", ["work/prepared"], ["fit.npz"])
    empty.job("predict", ["fit.npz"], ["predictions.tsv"])
    empty.job("report", ["fit.npz"], ["figures"], ["figures/a.pdf"])
    return empty


def test_new_results_never_stand_beside_those_made_from_the_old(folder):
    folder.write("notes.txt", "figures/mine.png")
    assert folder.ledger.foreign(folder.path / "figures") == [folder.path / "figures/mine.png"]
    folder.prepare()
    assert folder.files() == {"work/imported", *PREPARED, "notes.txt", "figures/mine.png"}


def test_a_run_that_fails_before_any_new_result_loses_nothing(folder):
    before = folder.files()
    folder.job("ingest", [], ["work/imported"])
    assert folder.files() == before
    assert not any(folder.ledger.is_done(job, "call") for job in ("prepare", "fit", "report"))


def test_a_job_that_was_killed_is_not_done(folder):
    assert folder.ledger.is_done("fit", "call") and not folder.ledger.is_done("fit", "other")
    folder.ledger.begin("fit", [], [str(folder.path / "fit.npz")])
    assert not folder.ledger.is_done("fit", "call")


@pytest.mark.parametrize(
    ("spared", "inputs", "stays"),
    [([], [], False), (["predict"], [], True), ([], ["predictions.tsv"], True)],
)
def test_a_job_that_the_config_has_dropped_goes(folder, spared, inputs, stays):
    before = folder.files()
    folder.ledger.sweep("report", "", spared, inputs)
    assert before - folder.files() == (set() if stays else {"predictions.tsv"})


def test_a_damaged_ledger_removes_nothing_outside_the_results(folder):
    (outside := folder.path.parent / "samples.csv").touch()
    entry = {"call": None, "reads": [], "writes": ["../samples.csv", str(outside), "."]}
    (folder.path / "logs/jobs/predict.json").write_text(json.dumps(entry))
    (folder.path / "logs/jobs/other.json").write_text("{")
    before = folder.files()
    folder.ledger.sweep("report", "", [], [])
    assert outside.exists() and folder.files() == before


@pytest.mark.parametrize("has_predicted", [True, False])
def test_the_files_of_a_release_without_a_ledger_go_too(empty, has_predicted):
    empty.write("logs/prepare.log", "report.html", "figures/a.pdf", "predictions.tsv", "notes.txt")
    empty.write(*["work/new-people/values.f32"] * has_predicted)
    empty.prepare()
    users = {"notes.txt"} if has_predicted else {"notes.txt", "predictions.tsv"}
    assert empty.files() == {"logs/prepare.log", *PREPARED, *users}
