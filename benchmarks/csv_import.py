"""The cost of importing and preparing a whole array, beside a bare pyarrow read of the same file.

    python benchmarks/csv_import.py FOLDER [--sites 865000] [--format csv parquet] [--wide]

Each step runs in a process of its own. FOLDER needs about 13 GB at full size, and its input
files are used again by later runs.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

SUBJECTS, VISITS = 217, 3
SETUP = (
    "import sys; from pathlib import Path; from idma.settings.schema import read_config; "
    "config, work = read_config(sys.argv[1]), Path(sys.argv[1]).parent / 'results/work'; "
)
STEPS = {
    "check": SETUP + "from idma.steps import check; check.run(config)",
    "import": SETUP + "from idma.steps import ingest; ingest.run(config, work)",
    "prepare": SETUP + "from idma.steps import prepare; prepare.run(config, work)",
}
BARE = "import sys, pyarrow.{0} as reader; reader.{1}(sys.argv[2])"
BARE_READS = {
    "csv": BARE.format("csv", "read_csv"),
    "parquet": BARE.format("parquet", "read_table"),
}


def betas(rng, shape):
    values = rng.random(shape, np.float32).astype(float).round(6)
    values[rng.random(shape, np.float32) < 0.001] = np.nan
    return values


def write_tall(path, form, sites, samples, rng):
    """Parquet gets one row group, as from pandas: the hardest case for a streaming reader."""
    if form == "parquet":
        columns = {name: betas(rng, len(sites)) for name in samples}
        pyarrow.parquet.write_table(pa.table({"ID_REF": sites, **columns}), path)
        return
    with path.open("wb") as file:
        for start in range(0, len(sites), 20_000):
            some = sites[start : start + 20_000]
            columns = {name: pa.array(betas(rng, len(some)), from_pandas=True) for name in samples}
            options = pyarrow.csv.WriteOptions(include_header=start == 0)
            pyarrow.csv.write_csv(pa.table({"ID_REF": some, **columns}), file, options)


def write_wide(path, form, sites, samples, rng):
    if form == "parquet":
        columns = dict(zip(sites, betas(rng, (len(sites), len(samples))), strict=True))
        pyarrow.parquet.write_table(pa.table({"sample": samples, **columns}), path)
        return
    with path.open("w") as file:
        print("sample", *sites, sep=",", file=file)
        for name in samples:
            cells = pa.array(betas(rng, len(sites))).cast(pa.string()).to_pylist()
            print(name, ",".join(cells), sep=",", file=file)


def write_study(folder, form, count, wide):
    rng = np.random.default_rng(1)
    subject, visit = np.divmod(np.arange(SUBJECTS * VISITS), VISITS)
    samples = [f"s{row:03d}" for row in range(len(subject))]
    table = {"sample": samples, "subject": subject, "visit": visit}
    table |= {"x": rng.poisson(2, len(visit)), "y": rng.normal(size=len(visit))}
    pd.DataFrame(table).to_csv(folder / "samples.csv", index=False)
    matrix = folder / f"{'wide' if wide else 'tall'}-{count}.{form}"
    if not matrix.exists():
        sites = [f"cg{number:08d}" for number in rng.permutation(count)]
        (write_wide if wide else write_tall)(folder / "partial", form, sites, samples, rng)
        (folder / "partial").rename(matrix)
    (folder / "study.yaml").write_text(
        f"methylation: '{matrix}'\nsamples: '{folder / 'samples.csv'}'\n"
        "columns: {subject: subject, visit: visit, exposure: x, outcome: y}\n"
    )
    return matrix


def measure(code, *arguments):
    """CPU seconds, elapsed seconds and peak GiB."""
    # The child reports its own peak, since rusage would count this process's too.
    peak = "; print([s.split()[1] for s in open('/proc/self/status') if 'VmHWM' in s][0])"
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, "-c", code + peak, *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return cpu, time.perf_counter() - start, int(output) / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=int, default=865_000)
    parser.add_argument("--format", nargs="+", choices=BARE_READS, default=list(BARE_READS))
    parser.add_argument("--wide", action="store_true", help="samples in rows; no bare read")
    options = parser.parse_args()
    folder = options.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    print("| Format | Step | CPU s | Elapsed s | Peak GiB |\n|---|---|---|---|---|")
    for form in options.format:
        matrix = write_study(folder, form, options.sites, options.wide)
        steps = STEPS if options.wide else {"bare pyarrow read": BARE_READS[form], **STEPS}
        for name, code in steps.items():
            cpu, elapsed, peak = measure(code, folder / "study.yaml", matrix)
            print(f"| {form} | {name} | {cpu:.1f} | {elapsed:.1f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    main()
