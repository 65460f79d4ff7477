from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from idma.read.formats.sheet import Reading
from idma.read.matrix.copy import import_matrix
from idma.settings.schema import load_config
from idma.steps import ingest, prepare
from idma.store.prepared import read_panel, read_study


@dataclass
class Study:
    """A small clean study, to be altered and then run."""

    folder: Path
    samples: pd.DataFrame
    betas: pd.DataFrame  # sites by samples
    columns: dict = field(default_factory=dict)

    def config(self, **settings):
        self.samples.to_csv(self.folder / "samples.csv", index=False)
        self.betas.to_csv(self.folder / "betas.csv")
        files = {"methylation": self.folder / "betas.csv", "samples": self.folder / "samples.csv"}
        columns = self.columns | settings.pop("columns", {})
        return load_config(files | {"columns": columns} | settings)

    def run(self, **settings):
        return run_config(self.config(**settings), self.folder / "results" / "work")

    def save(self, name, table, **options):
        table.to_csv(self.folder / name, **{"index": False} | options)
        return self.folder / name


def run_config(config, work):
    ingest.run(config, work)
    prepare.run(config, work)
    folder = work / "prepared"
    panel, study = read_panel(folder), read_study(folder)
    tables = {file.stem: pd.read_parquet(file) for file in folder.glob("*.parquet")}
    values = pd.DataFrame(
        panel.sites.read(slice(None)), tables["samples"]["sample"], panel.mediators
    )
    reasons = dict(zip(tables["excluded"]["id"], tables["excluded"]["reason"], strict=True))
    warnings = " ".join(study["warnings"])
    return SimpleNamespace(
        panel=panel, study=study, values=values, reasons=reasons, warnings=warnings, **tables
    )


@pytest.fixture
def run(tmp_path):
    return lambda raw: run_config(load_config(raw), tmp_path / "results" / "work")


@pytest.fixture
def study(tmp_path):
    rng = np.random.default_rng(0)
    subject, visit = np.divmod(np.arange(36), 3)
    samples = pd.DataFrame(
        {
            "sample": [f"a{row:02d}" for row in range(36)],
            "subject": [f"p{number}" for number in subject],
            "visit": visit + 1,
            "x": rng.poisson(2, 36).astype(float),
            "y": rng.normal(size=36).round(4),
            "age": rng.integers(50, 90, 12)[subject].astype(float),
            "sex": np.array(["F", "M"])[subject % 2],
        }
    )
    sites = [f"cg{number:08d}" for number in range(20)]
    betas = pd.DataFrame(rng.uniform(0.05, 0.95, (20, 36)).round(4), sites, list(samples["sample"]))
    columns = {"sample": "sample", "subject": "subject", "visit": "visit"}
    columns |= {"exposure": "x", "outcome": "y", "covariates": ["age", "sex"]}
    return Study(tmp_path, samples, betas, columns)


@pytest.fixture(scope="session")
def read_matrix(tmp_path_factory):
    """Reads a file, or text or bytes as a file, into a frame of sites by samples."""
    folder = tmp_path_factory.mktemp("matrix")

    def read(source, ids, site=None, **settings):
        if not isinstance(source, Path):
            content = source.encode() if isinstance(source, str) else source
            source = folder / "matrix.dat"
            source.write_bytes(content)
        reading = Reading(**settings)
        matrix = import_matrix(source, folder / "values.f32", list(ids), reading, site)
        values = matrix.values.read(slice(None)).T.astype(float)
        frame = pd.DataFrame(values, matrix.sites.tolist(), matrix.samples)
        frame = frame.loc[frame.index != "", frame.columns != ""]
        frame.attrs["skipped"] = reading.notes.excluded()["id"].tolist()
        return frame

    return read


@pytest.fixture(scope="session")
def same_study():
    def check(first, second):
        for name in "subject", "visit", "exposure", "outcome", "covariates":
            np.testing.assert_array_equal(getattr(first.panel, name), getattr(second.panel, name))
        assert list(first.panel.mediators) == list(second.panel.mediators)
        np.testing.assert_array_equal(first.values, second.values)

    return check
