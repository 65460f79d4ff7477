import os
import re
import subprocess
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml

from idma.settings.schema import load_config, read_yaml, workflow_directory
from idma.steps import (
    cluster,
    holdout,
    hypotheses,
    infer,
    ingest,
    model,
    prepare,
    report,
    simulate,
    summary,
)

BIN = Path(sys.executable).parent
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "SNAKEMAKE_PROFILE"}


@dataclass
class Project:
    """A user's folder, in which the real commands are run."""

    folder: Path
    config: dict

    @classmethod
    def simulated(cls, folder, study="groups", data="data", settings=None, **size):
        size = {"n": 60, "p": 20} | size
        config = read_yaml(simulate.run(study, folder / data, **size))
        for key in "methylation", "samples", "annotation", "truth":
            config[key] = str(Path(config[key]).relative_to(folder))
        return cls(folder, config | {"results": "results"} | (settings or {}))

    @property
    def results(self):
        return self.folder / self.config["results"]

    def snakemake_command(self, *options, **settings):
        self.write_config(**settings)
        snakefile = workflow_directory().parent / "Snakefile"
        return [BIN / "snakemake", "-s", snakefile, "--configfile", "study.yaml", "-c1", *options]

    def snakemake(self, *options, **settings):
        return self.call(self.snakemake_command(*options, **settings))

    def run(self, *options, **settings):
        self.write_config(**settings)
        return self.idma("run", "study.yaml", *options)

    def analyse(self, page=False, **settings):
        """The steps in this process, without held-out splits. It is several times as quick."""
        config = load_config(self.config | settings | {"holdout": {"splits": 0}})
        work = Path(config["results"], "work")
        with chdir(self.folder):
            for step in ingest.run, prepare.run, model.rank, model.fit, infer.run, cluster.run:
                step(config, work)
            if any(config["hypotheses"].values()):
                hypotheses.run(config, work)
            holdout.gather(config, work, [])
            summary.run(config, work)
            if page:
                report.run(config, work)
        return self

    def idma(self, *arguments):
        return self.call([BIN / "idma", *arguments])

    def call(self, command, **options):
        process = self.start(command, **options)
        output, _ = process.communicate()
        return Ended(process.returncode, output)

    def start(self, command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT, **pipes, **options)

    def write_config(self, **settings):
        text = yaml.safe_dump(self.config | settings, allow_unicode=True)
        (self.folder / "study.yaml").write_text(text, encoding="utf-8")

    def table(self, name):
        return pd.read_csv(self.results / f"{name}.tsv", sep="\t")

    def assert_same_tables(self, other):
        names = sorted(file.stem for file in other.results.glob("*.tsv"))
        assert len(names) >= 5
        for name in names:
            pd.testing.assert_frame_equal(self.table(name), other.table(name), rtol=1e-6, obj=name)


@dataclass
class Ended:
    status: int
    output: str

    def succeeded(self):
        assert self.status == 0, self.output
        return self

    def error(self):
        """The one message with which a failed command must end."""
        assert self.status == 1, self.output
        assert "Traceback" not in self.output
        assert self.output.count("Error: ") == 1, self.output
        message = self.output.partition("Error: ")[2]
        assert not re.search(r"Complete log|Elapsed time|Exiting because", message)
        return message

    def planned_rules(self):
        """From the table of jobs that a dry run prints."""
        rows = self.succeeded().output.partition("Job stats:\n")[2].partition("\ntotal")[0]
        return {row.split()[0] for row in rows.splitlines()[2:]} - {"all", "default"}


@pytest.fixture(scope="session")
def project():
    return Project
