"""The workflow inside someone else's."""

import shutil
import sys
from pathlib import Path

from idma.runner.plan import Plan
from idma.settings.schema import read_yaml, workflow_directory

SNAKEMAKE = Path(sys.executable).parent / "snakemake"
MODULE = f"""
module idma:
    snakefile: {str(workflow_directory() / "Snakefile")!r}
    config: SETTINGS
use rule * from idma as idma_*
"""
UPSTREAM = """
before = repr(config)
rule export:
    input: "data/betas.csv"
    output: "blood/exported.csv"
    shell: "cp {input} {output}"
"""


def test_a_module_with_a_prefix_runs_on_what_another_rule_makes(project, tmp_path):
    user = project.simulated(tmp_path, settings={"holdout": {"splits": 0}})
    user.config = {"other": 1, "idma": user.config | {"methylation": "exported.csv"}}
    user.write_config()
    module = MODULE.replace("SETTINGS", 'config["idma"]\n    prefix: "blood"')
    (tmp_path / "Snakefile").write_text(f"{UPSTREAM}{module}assert repr(config) == before\n")
    command = [SNAKEMAKE, "--configfile", "study.yaml", "-c1", "blood/results/mediators.tsv"]
    user.call(command).succeeded()
    assert len((tmp_path / "blood/results/mediators.tsv").read_text().splitlines()) == 21
    assert not (tmp_path / "results").exists()
    user.config["idma"]["analyses"] = {"other": {"seed": 2}}
    user.write_config()
    planned = user.call([*command[:-1], "-n", "idma_all"]).planned_rules()
    assert "idma_analyses" in planned and "idma_ingest" not in planned


def test_the_config_that_snakedeploy_copies(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(workflow_directory().parent / "config", "config")
    module = MODULE.replace("SETTINGS", "config")
    Path("Snakefile").write_text(f'configfile: "config/config.yaml"\n{module}')
    rules = project(tmp_path, {}).call([SNAKEMAKE, "-n"]).planned_rules()
    assert {"idma_simulate_cohort", "idma_report"} <= rules
    own = read_yaml("config/config.yaml") | {"methylation": "mine.csv"}
    assert Plan([], own, str).config["truth"] is None
