"""Pooling over simulated and real cohorts, and the cost of five analyses beside one.

    python benchmarks/analyses.py FOLDER --data DATA [--parts pooling cost] [--sites 865000]

The array is simulated into FOLDER once.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import measure
import numpy as np
import pandas as pd
import runner
import yaml
from studies.neutral import neutral_study

from idma import IDMA, Panel
from idma.analysis.cohorts import Cohort
from idma.analysis.pooling import pool
from idma.store.tables import write_json, write_tsv

COHORTS = 3
BETWEEN = 0.4  # the SD between cohorts of a factor on the outcome, whose mean is 1
STUDIES = {
    "fair": {"n": 360, "visits": 2, "p": 300},
    "heavy tails": {"n": 360, "visits": 2, "p": 300},
    "age GSE42861": {},
}
POOLING = """## Pooling cohorts

`python benchmarks/analyses.py FOLDER --data DATA --parts pooling`. Each study is cut at random
into three cohorts, which are fitted apart and pooled. `age GSE42861` has real arrays and a
planted outcome. Its first paths are known only as those of all three cohorts together, which
flatters coverage there. Where cohorts *differ*, each one's effects are multiplied by a factor of
mean 1 and SD 0.4, and the intervals are held against the mean over such populations, which fixed
effects do not aim at. The figures are shares of the true mediators, but *false* is the share of
false ones among those named. Monte Carlo errors are in brackets.

{}
"""
COST = """## Five analyses beside one

`python benchmarks/analyses.py FOLDER --parts cost`. The study has 651 arrays of {:,} sites, as
Parquet, and no held-out splits. Five are the study itself, two other outcomes, other covariates,
and women alone. The times are of the whole run, on two cores.

{}
"""


def cohort_of(study, people, folder):
    """Through the files, as a cohort would send them."""
    arrays = (values[people] for values in (study.x, study.m, study.y, study.z))
    result = IDMA(permutations=99).fit(Panel.from_arrays(*arrays))
    sites = result.mediators().merge(result.paths())
    write_tsv(sites.assign(mediator=np.arange(len(sites))), folder / "mediators.tsv")
    write_tsv(result.population(), folder / "population.tsv")
    write_json({"config": {}}, folder / "summary.json")
    return Cohort.read(folder.name, folder)


def scaled(cohort, factor):
    """As if its outcome were multiplied, which changes no test."""
    sites = cohort.sites
    return replace(
        cohort,
        sites=sites.assign(beta=factor * sites["beta"], beta_se=abs(factor) * sites["beta_se"]),
    )


def replicate(name, seed, data):
    study, rng = (
        neutral_study(name, seed=seed, data=data, **STUDIES[name]),
        np.random.default_rng(seed),
    )
    with tempfile.TemporaryDirectory() as scratch:
        parts = np.array_split(rng.permutation(len(study.x)), COHORTS)
        alike = [cohort_of(study, part, Path(scratch, str(k))) for k, part in enumerate(parts)]
    true, effects = list(map(str, study.mediators)), np.nanmean(study.mediated_effects, axis=(0, 1))
    alone = np.mean([c.sites.set_index("name")["q_value"][true] < 0.05 for c in alike])
    unlike = [scaled(cohort, rng.normal(1, BETWEEN)) for cohort in alike]
    for label, cohorts in (name, alike), (f"{name}, cohorts differ", unlike):
        sites = pool(cohorts)[0].query("kind == 'site'").set_index("name")
        named, rows = sites.index[sites["q_value"] < 0.05], sites.loc[true]
        yield {
            "study": label,
            "found by one cohort": alone,
            "found when pooled": np.isin(true, named).mean(),
            "false": np.sum(~named.isin(true)) / max(len(named), 1),
            "fixed effects cover": np.mean((rows["lower"] < effects) & (effects < rows["upper"])),
            "random effects cover": np.mean(
                (rows["random_lower"] < effects) & (effects < rows["random_upper"])
            ),
        }


def pooling(options):
    names = [name for name in STUDIES if options.data or "GSE" not in name]
    seeds = np.random.SeedSequence(options.seed).generate_state(options.replicates).tolist()
    rows = pd.DataFrame(
        row for name in names for seed in seeds for row in replicate(name, seed, options.data)
    )
    table = pd.DataFrame(
        {"study": label, "replicates": len(group)} | runner.means(group.drop(columns="study"))
        for label, group in rows.groupby("study", sort=False)
    )
    return POOLING.format(table.to_markdown(index=False))


def cost(options):
    folder, version = options.folder / f"analyses-{options.sites}", measure.Version()
    if not (folder / "simulated/study.yaml").exists():
        version.idma(folder, "simulate", "groups", "--sites", options.sites)
    samples, rng = (
        pd.read_csv(folder / "simulated/samples.csv"),
        np.random.default_rng(options.seed),
    )
    for name in "second", "third":
        samples[name] = samples["dementia_score"] + rng.normal(0, 4, len(samples))
    samples.to_csv(folder / "samples.csv", index=False)
    config = yaml.safe_load((folder / "simulated/study.yaml").read_text())
    config |= {"samples": "samples.csv", "truth": None, "results": "results"}
    config["holdout"] = {"splits": 0}
    analyses = {name: {"columns": {"outcome": name}} for name in ("second", "third")}
    analyses["plates"] = {"columns": {"covariates": ["age", "sex", "plate"]}}
    analyses["women"] = {"filters": {"samples": {"sex": "female"}}}
    rows = []
    version.idma(folder / "demo", "demo", "--config", "holdout={splits: 0}")  # compiles the code
    for label, named in ("one", {}), ("five", analyses):
        (folder / "study.yaml").write_text(yaml.safe_dump(config | {"analyses": named}))
        spent = version.idma(folder, "run", "study.yaml", "--cores", 2)
        print(f"{label}: {spent}\n  by job: {measure.step_seconds(folder / 'results')}")
        files = {file.stat().st_ino: file.stat().st_size for file in folder.glob("results/**/*")}
        rows.append(
            {
                "analyses": label,
                "imports": spent.output.count("ingest: Started"),
                "seconds": round(spent.wall),
                "times one": round(spent.wall / (rows[0]["seconds"] if rows else spent.wall), 1),
                "CPU s": round(spent.cpu),
                "GB on disk": round(sum(files.values()) / 1e9, 1),
            }
        )
        shutil.rmtree(folder / "results")
    return COST.format(options.sites, pd.DataFrame(rows).to_markdown(index=False))


PARTS = {"pooling": pooling, "cost": cost}

if __name__ == "__main__":
    parser = measure.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of real data")
    parser.add_argument("--sites", type=int, default=865_000, help="of the whole array")
    parser.add_argument("--replicates", type=int, default=15)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for part in options.parts:
        text = PARTS[part](options)
        print(text)
        runner.publish(f"analyses: {part}", text)
