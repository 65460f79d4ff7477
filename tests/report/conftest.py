import base64
import json
import re
from dataclasses import dataclass, replace
from functools import cached_property
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from idma.settings.schema import load_config, read_yaml
from idma.settings.sources import demo_settings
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

MARKUP = "</script><img src=x onerror=alert(1)>"
QUICK = {"holdout": {"splits": 0}, "model": {"permutations": 199}}


@dataclass(frozen=True)
class Page:
    """A report's HTML, and its parts as a reader's software would find them."""

    html: str

    @property
    def text(self):
        body = re.sub(r"<(script|style)\b.*?</\1>|</?a\b[^>]*>", "", self.html, flags=re.S)
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())

    def section(self, name):
        return Page(re.search(rf'<section id="{name}">.*?</section>', self.html, re.S)[0]).text

    @property
    def figures(self):
        """Each picture's parsed SVG, by the name of its PDF."""
        pattern = r'id="figure-(\w+)".*?src="data:image/svg\+xml;base64,([^"]*)"'
        found = re.findall(pattern, self.html, re.S)
        return {name: ElementTree.fromstring(base64.b64decode(svg)) for name, svg in found}

    def labels(self, figure):
        texts = self.figures[figure].iter("{http://www.w3.org/2000/svg}text")
        return " ".join("".join(text.itertext()) for text in texts)

    @property
    def explorer(self):
        found = re.search(r'id="explorer-data"[^>]*>(.*?)</script>', self.html, re.S)
        return found and json.loads(found[1])


@dataclass(frozen=True)
class Run:
    config: dict
    results: Path

    @cached_property
    def reported(self):
        """The results folder, once the report's step has run."""
        report.run(self.config, self.results / "work")
        return self.results

    @cached_property
    def page(self):
        return Page((self.reported / "report.html").read_text(encoding="utf-8"))

    def table(self, name):
        return pd.read_csv(self.results / name, sep="\t")

    def findings(self, summary=None, tables=None, **settings):
        """With these entries of the summary, and these tables, in place of the run's."""
        found = report.read_findings(self.config["report"] | settings, self.results / "work")
        return replace(
            found, summary=found.summary | (summary or {}), tables=found.tables | (tables or {})
        )


def analyse(folder, settings):
    """The workflow's steps up to the report, without Snakemake."""
    config, work = load_config(settings), folder / "results" / "work"
    for step in ingest.run, prepare.run, model.rank, model.fit, infer.run, cluster.run, summary.run:
        step(config, work)
    if any(config["hypotheses"].values()):
        hypotheses.run(config, work)
    parts = [work / "splits.parquet"] * bool(config["holdout"]["splits"])
    for part in parts:
        holdout.run(config, work, range(config["holdout"]["splits"] + 1), part)
    holdout.gather(config, work, parts)
    return Run(config, work.parent)


@pytest.fixture(scope="session")
def analysed():
    return analyse


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    def run(study, settings=None, **design):
        folder = tmp_path_factory.mktemp(study)
        config = read_yaml(simulate.run(study, folder, **design))
        return analyse(folder, config | QUICK | (settings or {}))

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    simulate.demo(folder / "results" / "simulated")
    return analyse(folder, demo_settings([], QUICK | {"results": str(folder / "results")}))


@pytest.fixture(scope="session")
def null(simulated):
    return simulated("null", n=120, p=30)


@pytest.fixture(scope="session")
def binary(simulated):
    holdout = {"splits": 1, "methods": ["adjusted", "hima2"]}
    return simulated("binary", {"holdout": holdout}, n=200, p=250, effect=2)


@pytest.fixture(scope="session")
def survival(simulated):
    holdout = {"splits": 1, "methods": ["adjusted", "hima2"]}
    return simulated("survival", {"holdout": holdout}, n=200, p=250, effect=2)


@pytest.fixture(scope="session")
def mice(shared_data, tmp_path_factory):
    files = {"methylation": "proteins", "samples": "samples", "annotation": "annotation"}
    config = {key: str(shared_data / "mice_nnt" / f"{name}.csv.gz") for key, name in files.items()}
    columns = {"exposure": "founder_B", "outcome": "Tmem68", "covariates": ["sex", "DietHF"]}
    config |= {
        "values": "as_is",
        "columns": columns | {"subject": "sample"},
        "filters": {"sample_missing": 0.5},
    }
    return analyse(tmp_path_factory.mktemp("mice"), config | QUICK)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A study with subgroups in which every name that a user can choose is troublesome."""
    folder = tmp_path_factory.mktemp("it's a study")
    config = read_yaml(simulate.run("groups", folder, n=150, p=40, effect=1.5))
    names = {"depression_score": "cost $a_$ & {{ 7*7 }}", "dementia_score": "<b>y</b>"}
    samples = pd.read_csv(folder / "samples.csv").rename(columns=names)
    samples["family"] = ["HOUSE7"] * 6 + ["=1+1", "town"] * 222  # Two subjects hold the first.
    samples.loc[6:, "family"] = samples.groupby("subject")["family"].transform("first")
    samples["subject"] = samples["subject"].str.replace("SIM", "PERSON") + MARKUP
    samples["visit"] = samples["visit"].str.replace("year", "_$\\v$")
    samples.loc[0, "age"] = 74000  # It earns a warning that names the sample.
    samples.loc[4, "sex"] = None  # This sample is dropped.
    samples.to_csv(folder / "samples.csv", index=False)
    annotation = pd.read_csv(folder / "annotation.csv")
    annotation["gene"] = annotation["gene"].str.replace("SIMGENE", "=$^$<i>../")
    annotation.to_csv(folder / "annotation.csv", index=False)
    config["columns"] |= dict(zip(["exposure", "outcome"], names.values(), strict=True))
    config["columns"]["covariates"].append("family")
    config |= {
        "truth": None,
        "holdout": {"splits": 2, "methods": ["adjusted", "hima_mcp"]},
        "report": {"title": MARKUP, "exposure_unit": "doses", "outcome_unit": "mmHg"},
    }
    return analyse(folder, config)


@pytest.fixture(scope="session")
def shared(awkward, tmp_path_factory):
    """The awkward study's version to share, in a folder of its own."""
    results = tmp_path_factory.mktemp("shared")
    for name in "work", "summary.json", "population.tsv", "mediators.tsv", "signals.tsv":
        (results / name).symlink_to(awkward.results / name)
    settings = awkward.config["report"] | {"individuals": False}
    return Run(awkward.config | {"report": settings}, results)
