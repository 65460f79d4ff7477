"""Run by `.ci/with-slurm .venv/bin/python -m pytest -m slurm`."""

import pytest

pytestmark = pytest.mark.slurm

SETTINGS = {"holdout": {"splits": 2, "methods": ["adjusted", "hima_mcp"]}}
SETTINGS["analyses"] = {"50% (a/b)": {"seed": 2, "holdout": {"splits": 0}}}
ALL_SPLITS = {"methods": SETTINGS["holdout"]["methods"]}
QUICK_POLLS = "--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"


def test_slurm_gives_the_same_tables_as_a_local_run(project, tmp_path):
    local = project.simulated(tmp_path / "local", settings=SETTINGS)
    local.run().succeeded()
    cluster = project.simulated(tmp_path / "a $cluster", settings=SETTINGS)
    options = "--profile", "workflow/profiles/slurm", *QUICK_POLLS
    options += ("--slurm-status-command=squeue",)  # This cluster keeps no accounts.
    cluster.run(*options, "--config", "holdout={splits: 2}", holdout=ALL_SPLITS).succeeded()
    cluster.assert_same_tables(local)
    jobs = cluster.call(["squeue", "--noheader", "--states=all", "--format=%T"]).succeeded()
    assert jobs.output.split() == ["COMPLETED"] * len(list(cluster.results.glob("**/logs/*.log")))
