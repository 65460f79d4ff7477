import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from idma.settings.schema import resolve, workflow_directory
from idma.simulation.experiments import Case, batches
from idma.simulation.replicates import replicate
from idma.steps import replicates

PAPER = workflow_directory().parent / "resources/paper-tables.csv"


def test_jobs_cover_every_replicate_once():
    jobs = batches(resolve({"replicates": 25}, "simulation")).values()
    assert len(jobs) == 4 * 3
    numbers = [number for job in jobs if job["table"] == "setting2" for number in job["numbers"]]
    assert numbers == list(range(1, 26))
    planned = batches(resolve({"replicates": 5, "power": {"subjects": 50}}, "simulation"))
    assert list(planned) == ["power-1-5"]


def test_a_method_that_cannot_run_leaves_a_note():
    (row,) = replicate(Case("common", 5, 10, "tiny"), ["hima2"], seed=1, number=1)
    assert "Fewer than 10 subjects" in row["note"] and "rmse" not in row


def test_a_papers_table_has_its_figures_beside_ours(tmp_path):
    parts = [tmp_path / "1.parquet", tmp_path / "2.parquet"]
    for number, part in enumerate(parts, 1):
        replicates.run({"seed": 1}, "setting2", [number], ["hima_mcp"], None, part)
    replicates.gather(parts, PAPER, tmp_path)
    draws = pd.read_csv(tmp_path / "replicates.tsv", sep="\t")
    first, second = draws.query("variant == 'printed' and p == 100 and n == 50")["rmse"]
    assert first != second
    printed = (tmp_path / "tables.md").read_text().partition("printed noise")[2]
    cell = f"{(first + second) / 2:.3f} ({abs(first - second) / 2:.3f}) [0.220]"
    assert f"| 100 | 50 | HIMA-MCP | 2 | {cell} |" in printed


def test_power_through_the_workflow(tmp_path):
    (tmp_path / "power.yaml").write_text(
        "simulation:\n  replicates: 2\n  methods: [adjusted, hima_mcp]\n"
        "  power: {study: common, subjects: [100], effects: [0, 4], sites: 30}\n"
    )
    command = [Path(sys.executable).with_name("idma"), "run", "power.yaml", "--cores", "1"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    summary = pd.read_csv(tmp_path / "results/simulation/summary.tsv", sep="\t")
    assert summary["power"].tolist()[2:] == pytest.approx([1, 1], abs=0.15)
    assert summary["any_found"][0] == 0
