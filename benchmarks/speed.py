"""Time and memory of the workflow and of the fit, from a small study to a whole array.

    python benchmarks/speed.py FOLDER [--beside 725a40b] [--parts small array]

The studies are simulated into FOLDER once. With `--beside`, the figures go to docs/measurements.md.
"""

import shutil
import statistics
from itertools import product
from pathlib import Path

import measure
import pandas as pd
import runner
from measure import Cost, Version, step_seconds

FIT = """
import sys, time
from idma import IDMA
try:
    from idma.simulation.studies import simulate
except ImportError:  # in the first release
    from idma.evaluation.studies import simulate
IDMA().fit(simulate("groups", seed=0, n=50, p=300).panel())  # loads the code
subjects, visits, sites, repeats = map(int, sys.argv[1:])
for seed in range(1, repeats + 1):
    panel = simulate("groups", seed=seed, n=subjects, visits=visits, p=sites).panel()
    started = time.process_time()
    IDMA().fit(panel)
    print("\\nseconds", time.process_time() - started)
"""
GRAM = """
import sys, time, numpy
values = numpy.random.default_rng(0).random((int(sys.argv[1]), 651), numpy.float32)
for _ in range(3):
    started = time.process_time()
    values.T @ values
    print("seconds", time.process_time() - started)
"""
TEXT = """## Time and memory

`python benchmarks/speed.py FOLDER --beside {beside} --parts {parts}`, on simulated
cohorts of people x visits x sites. A *fit* is `IDMA().fit` on one core. The other rows are whole
runs, from the files to the report, with so many held-out splits. Memory is that of all processes.
The versions took turns, and each figure is from the quickest of {rounds} runs. On a shared
machine the same run can take half as long again. The first after installing also compiles, which
adds about 25 s and 0.25 GiB.

{table}
"""
FIGURES: dict[str, dict[str, list[tuple[float, str]]]] = {}


class Study:
    def __init__(self, root: Path, name: str, subjects: int, sites: int, visits: int = 3) -> None:
        self.label = f"{name}, {subjects:,} x {visits} x {sites:,}"
        self.folder = root / f"{name}-{subjects}-{visits}-{sites}"
        self.results = self.folder / "simulated" / "results"
        if not (self.folder / "simulated" / "study.yaml").exists():
            sizes = "--subjects", subjects, "--visits", visits, "--sites", sites
            Version().idma(self.folder, "simulate", name, *sizes)

    def run(self, version: Version, splits: int) -> Cost:
        """From the files to the report, on two cores."""
        shutil.rmtree(self.results, ignore_errors=True)
        config = "simulated/study.yaml", "--cores", 2, "--config", f"holdout={{splits: {splits}}}"
        cost = version.idma(self.folder, "run", *config)
        truth = pd.read_parquet(self.results / "work/tables/truth.parquet").set_index("measure")
        named = truth["value"].filter(like="q < 0.05").astype(int).to_dict()
        show(version, f"{self.label}, {splits} splits", cost, cost.wall)
        print(f"  by job: {step_seconds(self.results)}\n  {named}", flush=True)
        shutil.rmtree(self.results / "work" / "imported")
        return cost


def show(version: Version, what: str, figure: object, time: float) -> None:
    print(f"{version.name}: {what}: {figure}", flush=True)
    FIGURES.setdefault(what, {}).setdefault(version.name, []).append((time, str(figure)))


def seconds(cost: Cost) -> float:
    lines = [line.split() for line in cost.output.splitlines() if line.startswith("seconds")]
    return statistics.median(float(line[1]) for line in lines)


def fit(version: Version, root: Path, *shape: int, repeats: int = 3) -> float:
    """`IDMA().fit` in memory, on one core: the median over simulated cohorts."""
    cost = version.python(root, FIT, *shape, repeats, threads=1)
    label = f"fit of {' x '.join(f'{size:,}' for size in shape)}"
    figure = f"{seconds(cost):.1f} CPU s, {cost.peak_gib:.2f} GiB with the data"
    show(version, label, figure, seconds(cost))
    return seconds(cost)


def small(version: Version, root: Path, sites: int) -> None:
    study, demo = Study(root, "groups", 70, 30), root / "demo"
    study.run(version, 2)
    shutil.rmtree(demo, ignore_errors=True)
    cost = version.idma(demo, "demo", "--cores", 2)
    show(version, "demo", cost, cost.wall)
    print(f"  by job: {step_seconds(demo / 'results')}")
    fit(version, root, 217, 3, 112, repeats=9)


def subjects(version: Version, root: Path, sites: int) -> None:
    few, many = (fit(version, root, count, 3, 10_000) for count in (217, 2170))
    show(version, "ten times the subjects", f"{many / few:.1f} times the fit's time", many)


def in_memory(version: Version, root: Path, sites: int) -> None:
    fit(version, root, 217, 3, 100_000)


def array(version: Version, root: Path, sites: int) -> None:
    gram = seconds(version.python(root, GRAM, sites, threads=1))
    wall = Study(root, "groups", 217, sites).run(version, 0).wall
    print(f"  {wall / gram:.1f} times the {gram:.1f} s of a float32 Gram product on one core")


def splits(version: Version, root: Path, sites: int) -> None:
    Study(root, "groups", 217, sites).run(version, 20)


def few(version: Version, root: Path, sites: int) -> None:
    Study(root, "few", 217, sites).run(version, 0)


def arrays(version: Version, root: Path, sites: int) -> None:
    Study(root, "groups", 1666, 200_000).run(version, 0)


def people(version: Version, root: Path, sites: int) -> None:
    fit(version, root, 180_000, 1, 112, repeats=1)
    if version.name != "725a40b":  # It reads at most 100,000 samples.
        Study(root, "groups", 180_000, 112, visits=1).run(version, 0)


PARTS = {p.__name__: p for p in (small, subjects, in_memory, array, splits, few, arrays, people)}

if __name__ == "__main__":
    parser = measure.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--sites", type=int, default=865_000, help="of the whole array")
    parser.add_argument("--rounds", type=int, default=3, help="The first also compiles.")
    options = parser.parse_args()
    for part, _, version in product(
        options.parts, range(options.rounds), measure.versions(options)
    ):
        PARTS[part](version, options.folder, options.sites)
    if options.beside:
        quickest = pd.DataFrame(FIGURES).map(lambda runs: min(runs)[1], na_action="ignore")
        table = quickest.T.fillna("").reset_index(names="Study")
        asked = {"beside": " ".join(options.beside), "parts": " ".join(options.parts)}
        runner.publish(
            "speed", TEXT.format(table=runner.markdown(table), rounds=options.rounds, **asked)
        )
