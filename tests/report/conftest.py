import base64
import json
import re
from dataclasses import dataclass
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from idma.settings.schema import load_config, read_yaml
from idma.steps import cluster, holdout, infer, ingest, model, prepare, report, simulate, summary

MARKUP = "</script><img src=x onerror=alert(1)>"


@dataclass(frozen=True)
class Page:
    """A report's HTML, and its parts as a reader's software would find them."""

    html: str

    @property
    def text(self):
        body = re.sub(r"<(script|style)\b.*?</\1>", "", self.html, flags=re.S)
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())

    @property
    def answer(self):
        return Page(re.search(r'<section id="answer">.*?</section>', self.html, re.S)[0]).text

    @property
    def figures(self):
        """Each picture's parsed SVG, by its title."""
        found = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)" alt="([^"]*)"', self.html)
        return {unescape(alt): ElementTree.fromstring(base64.b64decode(svg)) for svg, alt in found}

    @property
    def explorer(self):
        found = re.search(r'id="explorer-data"[^>]*>(.*?)</script>', self.html, re.S)
        return found and json.loads(found[1])


@dataclass(frozen=True)
class Run:
    config: dict
    results: Path

    @property
    def page(self):
        return Page((self.results / "report.html").read_text(encoding="utf-8"))

    def table(self, name):
        return pd.read_csv(self.results / name, sep="\t")

    def findings(self, **settings):
        return report.read_findings(self.config["report"] | settings, self.results / "work")


def analyse(folder, settings):
    """The workflow's steps, without Snakemake."""
    config, work = load_config(settings), folder / "results" / "work"
    for step in ingest.run, prepare.run, model.rank, model.fit, infer.run, cluster.run, summary.run:
        step(config, work)
    parts = [work / "splits.parquet"] * bool(config["holdout"]["splits"])
    for part in parts:
        holdout.run(config, work, range(config["holdout"]["splits"] + 1), part)
    holdout.gather(config, work, parts)
    report.run(config, work)
    return Run(config, work.parent)


@pytest.fixture(scope="session")
def page_of():
    return Page


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    def run(study, settings=None, **design):
        folder = tmp_path_factory.mktemp(study)
        config = read_yaml(simulate.run(study, folder, **design))
        return analyse(folder, config | {"holdout": {"splits": 0}} | (settings or {}))

    return run


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A study with subgroups in which every name that a user can choose is troublesome."""
    folder = tmp_path_factory.mktemp("it's a study")
    config = read_yaml(simulate.run("groups", folder, n=150, p=40, effect=1.5))
    names = {"depression_score": "cost $a_$ & {{ 7*7 }}", "dementia_score": "<b>y</b>"}
    samples = pd.read_csv(folder / "samples.csv").rename(columns=names)
    samples["subject"] = samples["subject"].str.replace("SIM", "PERSON") + MARKUP
    samples["visit"] = samples["visit"].str.replace("year", "_$\\v$")
    samples.loc[0, "age"] = 74000  # It earns a warning that names the sample.
    samples.loc[4, "sex"] = None  # This sample is dropped.
    samples.to_csv(folder / "samples.csv", index=False)
    annotation = pd.read_csv(folder / "annotation.csv")
    annotation["gene"] = annotation["gene"].str.replace("SIMGENE", "$^$<i>../")
    annotation.to_csv(folder / "annotation.csv", index=False)
    config["columns"] |= dict(zip(["exposure", "outcome"], names.values(), strict=True))
    config |= {
        "truth": None,
        "holdout": {"splits": 2, "methods": ["adjusted", "hima_mcp"]},
        "report": {"title": MARKUP, "exposure_unit": "doses", "outcome_unit": "mmHg"},
    }
    return analyse(folder, config)
