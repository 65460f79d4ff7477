"""The cost of importing and filtering a whole array.

    python benchmarks/csv_import.py FOLDER [--beside 725a40b] [--format csv parquet] [--wide]

FOLDER needs about 13 GB at full size, and its input files are used again by later runs.
"""

import shutil

import measure
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

SUBJECTS, VISITS = 217, 3
FORMATS = "csv", "parquet"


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


def main():
    parser = measure.parser(__doc__)
    parser.add_argument("--sites", type=int, default=865_000)
    parser.add_argument("--format", nargs="+", choices=FORMATS, default=FORMATS)
    parser.add_argument("--wide", action="store_true", help="samples in rows")
    options = parser.parse_args()
    folder, versions = options.folder, measure.versions(options)
    for form in options.format:
        matrix = write_study(folder, form, options.sites, options.wide)
        for version in versions:
            shutil.rmtree(folder / "results", ignore_errors=True)
            cost = version.idma(folder, "check", "study.yaml")
            print(f"{version.name}: {matrix.name}, check: {cost}")
            cost = version.idma(folder, "run", "study.yaml", "--cores", 2, "--until", "prepare")
            print(f"{version.name}: {matrix.name}, import and filters: {cost}")
            print(f"  by job: {measure.step_seconds(folder / 'results')}", flush=True)


if __name__ == "__main__":
    main()
