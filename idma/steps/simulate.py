"""Writes a simulated study as the files that a real one would have, with its truth."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as pcsv
import pyarrow.parquet as pq
import yaml
from scipy.special import expit

from idma.errors import InputError
from idma.simulation.studies import Study, simulate
from idma.simulation.truth import Truth, is_truth, write_truth
from idma.store.atomic import atomic

EXPOSURE, OUTCOME = "depression_score", "dementia_score"
OUTCOME_CENTRE, OUTCOME_SCALE = 25.0, 4.0
MOST_CSV_SITES = 20_000  # a larger matrix is written as Parquet
_BLOCK_SITES = 20_000
_NOTICE = "# Simulated data:"
_FILES = ("betas.csv", "betas.parquet", "samples.csv", "annotation.csv", "truth.json", "study.yaml")


def run(
    study: str,
    output: Path,
    n: int | None = None,
    visits: int | None = None,
    p: int | None = None,
    effect: float = 1.0,
    seed: int = 1,
    **variation: Any,
) -> Path:
    """Writes betas, samples, annotation, truth and study.yaml. Returns the path of the last."""
    _refuse_to_overwrite(output)
    drawn = simulate(study, seed=seed, n=n, visits=visits, p=p, effect=effect, **variation)
    rng = np.random.default_rng([seed, 1])
    samples, annotation = _samples(drawn, rng), _annotation(drawn.m.shape[2], rng)
    betas = output / ("betas.csv" if len(annotation) <= MOST_CSV_SITES else "betas.parquet")
    # The truth comes first, as it marks the folder's files as simulated.
    write_truth(_truth(study, drawn, samples, annotation["site"]), output / "truth.json")
    _write_betas(drawn, annotation["site"], samples["sample"], betas)
    for name, table in ("samples.csv", samples), ("annotation.csv", annotation):
        with atomic(output / name) as partial:
            table.to_csv(partial, index=False)
    with atomic(output / "study.yaml") as partial:
        settings = yaml.safe_dump(_config(study, drawn, betas), sort_keys=False, allow_unicode=True)
        notice = f"{_NOTICE} the {study!r} study, seed {seed}. No real people or sites.\n"
        partial.write_text(notice + settings, encoding="utf-8")
    return output / "study.yaml"


def _refuse_to_overwrite(output: Path) -> None:
    """An earlier simulated study may be replaced. A user's files of the same names may not."""
    taken = [output / name for name in _FILES if (output / name).exists()]
    config = output / "study.yaml"
    if config in taken and config.read_bytes().startswith(_NOTICE.encode()):
        taken.remove(config)
    if taken and not is_truth(output / "truth.json"):
        raise InputError(
            f"{taken[0]} exists and is not from a simulated study. Use another folder."
        )


def _labels(prefix: str, count: int, digits: int) -> np.ndarray:
    digits = max(digits, len(str(count)))
    return np.array([f"{prefix}{number:0{digits}d}" for number in range(1, count + 1)], object)


def _samples(study: Study, rng: np.random.Generator) -> pd.DataFrame:
    """One row per observed visit. Age, sex and plate act on nothing."""
    n, visits = study.x.shape
    seen = ~np.isnan(study.x)
    subject, visit = np.nonzero(seen)
    subjects, years = _labels("SIM", n, 3)[subject], _labels("year", visits, 1)[visit]
    return pd.DataFrame(
        {
            "sample": subjects + "_" + years,
            "subject": subjects,
            "visit": years,
            EXPOSURE: (study.x[seen] * study.exposure_sd).round(6),
            OUTCOME: (OUTCOME_CENTRE + OUTCOME_SCALE * study.y[seen]).round(4),
            "age": np.round(rng.normal(74, 6, size=(n,)), 1)[subject],
            "sex": rng.choice(["female", "male"], n)[subject],
            **dict(zip(["confounder"], study.z[seen].round(6).T, strict=False)),
            "plate": _labels("plate", len(subject), 1)[rng.permutation(len(subject)) // 96],
        }
    )


def _annotation(p: int, rng: np.random.Generator) -> pd.DataFrame:
    """Made-up genes and positions, under names that cannot be taken for real ones."""
    return pd.DataFrame(
        {
            "site": _labels("simcg", p, 4),
            "gene": _labels("SIMGENE", p, 1)[np.arange(p) // 2],
            "chromosome": 1 + np.arange(p) * 22 // p,
            "position": rng.integers(1, 10**8, p),
        }
    )


def _write_betas(study: Study, sites: pd.Series, samples: pd.Series, path: Path) -> None:
    """The simulated mediators are the M-values of these betas."""
    seen = ~np.isnan(study.x)
    schema = pa.schema([("site", pa.string()), *((sample, pa.float32()) for sample in samples)])
    writer = pq.ParquetWriter if path.suffix == ".parquet" else pcsv.CSVWriter
    options = {"use_dictionary": False} if path.suffix == ".parquet" else {}
    with (
        atomic(path) as partial,
        partial.open("wb") as file,
        writer(file, schema, **options) as out,
    ):
        for start in range(0, len(sites), _BLOCK_SITES):
            block = slice(start, start + _BLOCK_SITES)
            betas = expit(np.log(2) * study.m[..., block][seen]).astype(np.float32)
            out.write_table(pa.table([list(sites.iloc[block]), *betas], schema=schema))


def _truth(name: str, study: Study, samples: pd.DataFrame, sites: pd.Series) -> Truth:
    seen, unit = ~np.isnan(study.x), OUTCOME_SCALE / study.exposure_sd
    rows = pd.MultiIndex.from_frame(samples[["subject", "visit"]])
    effects = unit * study.effects(study.mediators)[seen]
    # F A' has the rank of F A'A, which is small.
    gram = study.exposure_loadings.T @ study.exposure_loadings
    return Truth(
        study=name,
        rank=int(np.linalg.matrix_rank(study.factors[seen] @ gram)),
        direct=pd.Series(unit * study.factors[seen] @ study.direct, rows),
        effects=pd.DataFrame(effects, rows, sites.iloc[study.mediators]),
    )


def _config(name: str, study: Study, betas: Path) -> dict:
    folder = betas.parent
    return {
        "methylation": str(betas),
        "samples": str(folder / "samples.csv"),
        "annotation": str(folder / "annotation.csv"),
        "truth": str(folder / "truth.json"),
        "columns": {
            "sample": "sample",
            "subject": "subject",
            "visit": "visit",
            "exposure": EXPOSURE,
            "outcome": OUTCOME,
            "covariates": ["age", "sex"] + ["confounder"] * study.z.shape[2],
            "batch": "plate",
        },
        "report": {"title": f"Simulated study: {name}"},
        "results": str(folder / "results"),
    }
