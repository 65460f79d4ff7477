"""A whole array with planted mediators, from Parquet to the report, on two cores."""

import argparse
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Cost, cpu_seconds, idma, step_seconds
from threadpoolctl import threadpool_limits

import idma.sites as site_blocks
from idma import IDMA, Panel
from idma.model.result import Result
from idma.scaling import Scaling
from idma.store.prepared import read_panel

SUBJECTS = 217
PARTS = "workflow", "fit", "holdout", "sites", "subjects"


class Study:
    """A simulated cohort on disk. It is generated, and analysed, only once."""

    def __init__(self, root: Path, name: str, subjects: int, sites: int) -> None:
        self.label = f"{subjects:,} x 3 x {sites:,}"
        self.folder = root / f"{name}-{subjects}-{sites}"
        self.results = self.folder / "simulated" / "results"
        if not (self.folder / "simulated" / "study.yaml").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            idma(self.folder, "simulate", name, "--subjects", subjects, "--sites", sites)
        self.workflow = self.run(0, "--forceall")

    def run(self, splits: int, *options: str) -> Cost:
        setting = f"holdout={{splits: {splits}}}"
        return idma(
            self.folder, "run", "simulated/study.yaml", "--cores", 2, *options, "--config", setting
        )

    def panel(self) -> Panel:
        """Standardised as it is read from disk, as in the workflow."""
        panel = read_panel(self.results / "work" / "prepared")
        return Scaling.learn(panel).apply(panel)


def report_workflow(study: Study) -> None:
    print(f"{study.label}, files to report: {study.workflow}")
    print(f"  seconds by job: {step_seconds(study.results)}")
    print(f"  report: {(study.results / 'report.html').stat().st_size / 1e6:.1f} MB")
    for measure, value in pd.read_parquet(study.results / "work/tables/truth.parquet").values:
        print(f"  {measure}: {value:.3g}")


def report_fit(study: Study) -> None:
    panel = study.panel()
    seconds, blocked = fit_seconds(panel)
    values = np.empty(panel.sites.shape, np.float32, order="F")
    for columns, block in site_blocks.blocks(panel.sites):
        values[:, columns] = block
    with threadpool_limits(1):
        gram = min(cpu_seconds(lambda: values @ values.T)[0] for _ in range(3))
    print(
        f"{study.label}, `adjusted` fit and tests, read from disk: {seconds:.1f} CPU s, "
        f"{seconds / gram:.1f} times the {gram:.2f} of the float32 Gram product in memory"
    )
    block_cells, site_blocks.BLOCK_CELLS = site_blocks.BLOCK_CELLS, values.size
    whole = IDMA().fit(replace(panel, sites=site_blocks.InMemory(values)))
    site_blocks.BLOCK_CELLS = block_cells
    print(f"  against one block in memory: {difference(blocked, whole)}")


def fit_seconds(panel: Panel) -> tuple[float, Result]:
    with threadpool_limits(1):
        return cpu_seconds(partial(IDMA().fit, panel))


def difference(one: Result, other: Result) -> str:
    if not one.mediators()["selected"].equals(other.mediators()["selected"]):
        return "DIFFERENT sites are selected"
    effects = [result.effects()["effect"] for result in (one, other)]
    share = (effects[0] - effects[1]).abs().max() / effects[0].abs().max()
    return f"the same sites, and effects within {share:.1e} of the largest"


def report_holdout(study: Study, splits: int) -> None:
    print(f"{study.label}, adding {splits} held-out splits of all methods: {study.run(splits)}")
    print(f"  seconds by job: {step_seconds(study.results)}")


def report_growth(small: Study, large: Study) -> None:
    fits = [fit_seconds(study.panel())[0] for study in (small, large)]
    workflows = [study.workflow.wall for study in (small, large)]
    print(f"From {small.label} to {large.label}:")
    for name, (before, after) in {"files to report, s": workflows, "fit, CPU s": fits}.items():
        print(f"  {name}: {before:.1f} to {after:.1f}, {after / before:.1f} times")
    print(f"  peak, GiB: {small.workflow.peak_gib:.2f} to {large.workflow.peak_gib:.2f}")


def main(root: Path, options: argparse.Namespace) -> None:
    study = partial(Study, root, options.study)
    if set(options.parts) - {"subjects"}:
        array = study(SUBJECTS, options.sites)
    if "workflow" in options.parts:
        report_workflow(array)
    if "holdout" in options.parts:
        report_holdout(array, options.splits)
    if "sites" in options.parts:
        report_growth(study(SUBJECTS, options.sites // 10), array)
    if "subjects" in options.parts:
        report_growth(study(options.subjects // 10, 10_000), study(options.subjects, 10_000))
    if "fit" in options.parts:  # Last: children would inherit this process's peak memory.
        report_fit(array)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--study", default="groups", help="the simulated cohort")
    parser.add_argument("--sites", type=int, default=865_000)
    parser.add_argument("--splits", type=int, default=20)
    parser.add_argument("--subjects", type=int, default=10 * SUBJECTS, help="for that part only")
    parser.add_argument("--folder", type=Path, help="keep the studies and their results here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options.folder or Path(scratch), options)
