"""How far the short cuts for large arrays move the results, and that cores and kills do not.

    python benchmarks/agreement.py FOLDER [--sites 865000]

It shares its simulated studies with speed.py.
"""

import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from os import environ, killpg
from pathlib import Path
from unittest.mock import patch

import measure
import pandas as pd
from speed import Study
from threadpoolctl import threadpool_limits

from idma import IDMA, Panel
from idma.comparison.holdout.comparison import score_table
from idma.comparison.holdout.names import METHOD_NAMES, NO_MEDIATORS
from idma.comparison.holdout.shortlist import shortlisted
from idma.comparison.holdout.split import Split, held_out_rows
from idma.data.scaling import Scaling
from idma.model.first_path import scores
from idma.numerics import components
from idma.simulation.studies import simulate
from idma.store.prepared import read_panel

OPTIONS, SPLITS = {"seed": 1}, 4


def compare_fits(label: str, panel: Panel) -> None:
    quick = IDMA().fit(panel)
    with ExitStack() as exactly:
        exactly.enter_context(patch.object(scores, "STARTING_SITES", 10**9))
        exactly.enter_context(patch.object(components, "GRAM_LIMIT", 10**9))
        exact = IDMA().fit(panel)
    same = quick.mediators()["selected"].equals(exact.mediators()["selected"])
    print(f"{label}, against exact components: {'the same' if same else 'OTHER'} sites")
    if same:
        for name, column in ("effects", "effect"), ("population", "estimate"):
            one, other = getattr(quick, name)(), getattr(exact, name)()
            moved = ((one[column] - other[column]).abs() / other["se"]).max()
            print(f"  {name} within {moved:.2g} standard errors", flush=True)


def split_both_ways(prepared: Path, number: int) -> pd.DataFrame:
    panel, methods = read_panel(prepared), [m for m in METHOD_NAMES if m != NO_MEDIATORS]
    held_out = held_out_rows(panel, OPTIONS["seed"], number)
    short, exact = (
        score_table({number: Split(each, held_out, OPTIONS).compare(methods)})
        for each in (*shortlisted(panel, [held_out], OPTIONS), panel)
    )
    table = 100 * (short[["pmse_m", "pmse_y"]] / exact[["pmse_m", "pmse_y"]] - 1).abs()
    pairs = zip(short["found"], exact["found"], strict=True)
    table["differing"] = [len(set(one) ^ set(other)) for one, other in pairs]
    return table.assign(method=exact["method"], found=exact["found"].map(len))


def one_core() -> None:
    environ["OMP_NUM_THREADS"] = "1"
    threadpool_limits(1)


def compare_splits(prepared: Path) -> None:
    with ProcessPoolExecutor(2, initializer=one_core) as pool:
        table = pd.concat(pool.map(partial(split_both_ways, prepared), range(1, SPLITS + 1)))
    print(f"Shortlists against all sites, over {SPLITS} splits (errors' differences in %):")
    print(table.groupby("method", sort=False).agg(["mean", "max"]).round(2).to_string(), flush=True)


def compare_runs(study: Study) -> None:
    """One core, against two cores with a kill during the fit."""
    run = ["run", "simulated/study.yaml", "--config", "holdout={splits: 1}", "--cores"]
    shutil.rmtree(study.results, ignore_errors=True)
    measure.Version().idma(study.folder, *run, 1)
    first = {file: file.read_bytes() for file in study.results.glob("*.tsv")}
    shutil.rmtree(study.results)
    command = [Path(sys.executable).with_name("idma"), *run, "2"]
    with subprocess.Popen(
        command, cwd=study.folder, stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        while not (study.results / "fit.npz").exists() and process.poll() is None:
            time.sleep(0.05)
        killpg(process.pid, signal.SIGKILL)
    measure.Version().idma(study.folder, *run, 2)
    same = sum(file.read_bytes() == content for file, content in first.items())
    print(f"{study.label}: {same} of {len(first)} tables are the same, byte for byte")


if __name__ == "__main__":
    parser = measure.parser(__doc__)
    parser.add_argument("--sites", type=int, default=865_000, help="of the whole array")
    options = parser.parse_args()
    array = Study(options.folder, "groups", 217, options.sites)
    run = "run", "simulated/study.yaml", "--cores", 2, "--until", "prepare"
    measure.Version().idma(array.folder, *run)
    prepared = array.results / "work" / "prepared"
    compare_splits(prepared)
    panel = read_panel(prepared)
    compare_fits(array.label, Scaling.learn(panel).apply(panel))
    compare_fits("2,170 x 3 x 10,000", simulate("groups", seed=1, n=2170, p=10_000).panel())
    compare_runs(Study(options.folder, "groups", 217, 60_000))
