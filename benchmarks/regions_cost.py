"""What regions add to a whole array's fit, in CPU time and peak memory.

The sites are written straight into a prepared study (2.3 GB in a temporary folder). As on an
array, their ids are not in genomic order, and half of them lie in runs of close neighbours.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import cpu_seconds

from idma import IDMA, Panel
from idma.data.scaling import Scaling
from idma.model.estimator import complete, discover, select_rank
from idma.steps import regions
from idma.store.site_file import SiteFile, write_sites

SUBJECTS, VISITS, BLOCK = 217, 3, 5000
RUN_SIZES = [1] * 25 + [2, 2, 3, 4, 6, 8]  # Half of the sites are alone.


def study(work, count, rng):
    """Sites in a run correlate by 0.6. One run in fifty responds, and three drive the outcome."""
    rows = SUBJECTS * VISITS
    x, y = rng.poisson(1.6, rows) / 1.6, rng.normal(size=rows)
    background = rng.standard_normal((3, rows), np.float32)
    runs, drivers = [], []

    def block(number):
        run = np.repeat(np.arange(BLOCK), rng.choice(RUN_SIZES, BLOCK))[:BLOCK]
        shared = np.sqrt(np.float32(0.6)) * rng.standard_normal((run[-1] + 1, rows), np.float32)
        shared[::50] += np.float32(0.3) * x.astype(np.float32)
        values = shared[run] + np.sqrt(np.float32(0.4)) * rng.standard_normal((BLOCK, rows), "f")
        values += rng.normal(0, 0.2, (BLOCK, 3)).astype(np.float32) @ background
        if number < 3:
            drivers.append(values[run == 50 * np.bincount(run)[::50].argmax()].mean(axis=0))
        order = rng.permutation(BLOCK)
        runs.append(number * BLOCK + run[order])
        return values[order]

    (work / "prepared").mkdir()
    write_sites(work / "values.f32", map(block, range(count // BLOCK)))
    run = pd.Series(np.concatenate(runs))
    names, genes = "cg" + run.index.astype("str"), "GENE" + run.astype("str")
    chromosome = (1 + run * 22 // count).astype("str")
    position = 10_000 * run + 100 * run.groupby(run).cumcount() + 1
    pd.DataFrame(
        {"mediator": names, "gene": genes, "chromosome": chromosome, "position": position}
    ).to_parquet(work / "prepared" / "annotation.parquet")
    subject, visit = np.divmod(np.arange(rows), VISITS)
    return Panel(
        subject=subject,
        visit=visit,
        exposure=x,
        outcome=y + 0.4 * np.sum(drivers, axis=0),
        covariates=np.empty((rows, 0)),
        sites=SiteFile(work / "values.f32", (rows, len(run))),
        subjects=pd.RangeIndex(SUBJECTS),
        visits=pd.RangeIndex(VISITS),
        mediators=names,
        covariate_names=pd.RangeIndex(0),
    )


def step(label, function):
    """Linux's peak is reset first, so that each step shows its own."""
    Path("/proc/self/clear_refs").write_text("5")
    seconds, value = cpu_seconds(function)
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**20
    print(f"{label}: {seconds:.1f} CPU s, peak {peak:.2f} GiB", flush=True)
    return value


def main(work, count):
    panel, estimator = study(work, count, np.random.default_rng(1)), IDMA()
    scaling = step("scaling", lambda: Scaling.learn(panel))
    panel = scaling.apply(panel)
    selection = step("rank", lambda: select_rank(estimator, panel))
    found = step("sites", lambda: discover(estimator, panel, selection))
    step("their effects", lambda: complete(estimator, panel, selection, found=found).rank)
    step("regions", lambda: regions.write(estimator, panel, found, scaling, 500, work))
    table = pd.read_parquet(work / "tables" / "regions.parquet")
    print(f"{len(table):,} regions of {table['sites'].sum():,} sites; mediating:")
    print(table.query("q_value < 0.05").to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=865_000)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "work").mkdir()
        main(Path(scratch, "work"), parser.parse_args().sites)
