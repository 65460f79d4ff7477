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
from idma.simulation.demo import cohort
from idma.simulation.field import FIELD_STUDIES, FieldStudy, field_study
from idma.simulation.studies import SIZES, Study, simulate
from idma.simulation.truth import Truth, is_truth, write_truth
from idma.store.atomic import atomic
from idma.text.labels import suggestion

EXPOSURE, OUTCOME = "depression_score", "dementia_score"
DIAGNOSIS, TIME, EVENT_TIME = "dementia", "years", "years_to_dementia"
OUTCOME_CENTRE, OUTCOME_SCALE = 25.0, 4.0
MOST_CSV_SITES = 20_000  # a larger matrix is written as Parquet
_BLOCK_SITES = 20_000
_LAGS = {"lagged": {"lags": {"exposure": 1}}, "later outcome": {"lags": {"outcome": 1}}}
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
    sizes = {
        name: size for name, size in {"n": n, "visits": visits, "p": p}.items() if size is not None
    }
    drawn = _draw(study, sizes | {"seed": seed, "effect": effect}, variation)
    rng = np.random.default_rng([seed, 1])
    samples, annotation = _samples(drawn, rng), _annotation(drawn, rng)
    betas = output / ("betas.csv" if len(annotation) <= MOST_CSV_SITES else "betas.parquet")
    # The truth comes first, as it marks the folder's files as simulated.
    write_truth(_truth(study, drawn, samples, annotation["site"]), output / "truth.json")
    _write_betas(drawn, annotation["site"], samples["sample"], betas)
    for name, table in ("samples.csv", samples), ("annotation.csv", annotation):
        with atomic(output / name) as partial:
            table.to_csv(partial, index=False)
    with atomic(output / "study.yaml") as partial:
        settings = yaml.safe_dump(
            _config(study, drawn, samples, betas), sort_keys=False, allow_unicode=True
        )
        notice = f"{_NOTICE} the {study!r} study, seed {seed}. No real people or sites.\n"
        partial.write_text(notice + settings, encoding="utf-8")
    return output / "study.yaml"


def demo(output: Path) -> None:
    """Writes the files that config/demo.yaml names."""
    _refuse_to_overwrite(output)
    drawn = cohort()
    write_truth(drawn.truth, output / "truth.json")
    for name, table in drawn.tables.items():
        with atomic(output / f"{name}.csv") as partial:
            table.to_csv(partial, index=False)


def _draw(name: str, options: dict[str, Any], variation: dict[str, Any]) -> Study | FieldStudy:
    """A field study's name may have hyphens for its spaces, which spares the quotes."""
    if name in SIZES:
        return simulate(name, **options, **variation)
    if name.replace("-", " ") not in FIELD_STUDIES:
        known = [known.replace(" ", "-") for known in SIZES | FIELD_STUDIES]
        raise InputError(
            f"There is no simulated study {name!r}.{suggestion(name, known)} "
            f"Choose from {', '.join(known)}."
        )
    if unknown := sorted(variation.keys() - {"exposure"}):
        raise InputError(f"The option {unknown[0]!r} does not apply to {name!r}. Leave it out.")
    return field_study(name.replace("-", " "), **options, **variation)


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


def _units(study: Study | FieldStudy) -> tuple[float, float, float]:
    """In the files: the exposure's unit, and the outcome's centre and unit."""
    if isinstance(study, Study):
        return study.exposure_sd, OUTCOME_CENTRE, OUTCOME_SCALE
    return (1, OUTCOME_CENTRE, OUTCOME_SCALE) if study.kind == "continuous" else (1, 0, 1)


def _samples(study: Study | FieldStudy, rng: np.random.Generator) -> pd.DataFrame:
    """One row per observed visit. Age and plate act on nothing, and sex only in a field study."""
    n, visits = study.x.shape
    seen = ~np.isnan(study.x)
    subject, visit = np.nonzero(seen)
    subjects, years = _labels("SIM", n, 3)[subject], _labels("year", visits, 1)[visit]
    exposure_unit, outcome_centre, outcome_unit = _units(study)
    columns = {
        "sample": subjects + "_" + years,
        "subject": subjects,
        "visit": years,
        EXPOSURE: (study.x[seen] * exposure_unit).round(6),
        OUTCOME: (outcome_centre + outcome_unit * study.y[seen]).round(4),
        "age": np.round(rng.normal(74, 6, size=(n,)), 1)[subject],
        "sex": rng.choice(["female", "male"], n)[subject],
    }
    if study.z.size and isinstance(study, FieldStudy):
        columns["sex"] = np.where(study.z[seen][:, 0], "female", "male")
    elif study.z.size:
        columns["confounder"] = study.z[seen][:, 0].round(6)
    if isinstance(study, FieldStudy) and (known := study.follow_up):
        columns[OUTCOME] = known.event[subject]
        columns |= {TIME: known.times[seen].round(6), EVENT_TIME: known.end[subject].round(6)}
    plates = _labels("plate", len(subject), 1)[rng.permutation(len(subject)) // 96]
    return pd.DataFrame(columns | {"plate": plates}).rename(columns={OUTCOME: _outcome(study)})


def _kind(study: Study | FieldStudy) -> str:
    return study.kind if isinstance(study, FieldStudy) else "continuous"


def _outcome(study: Study | FieldStudy) -> str:
    return OUTCOME if _kind(study) == "continuous" else DIAGNOSIS


def _annotation(study: Study | FieldStudy, rng: np.random.Generator) -> pd.DataFrame:
    """Made-up genes and positions, under names that cannot be taken for real ones.

    The sites of a cluster share a gene and lie 100 bp apart.
    """
    p = study.m.shape[2]
    sites = pd.Series(np.arange(p))
    clusters = sites.groupby(sites if study.clusters is None else study.clusters)
    first = clusters.transform("min").to_numpy()
    return pd.DataFrame(
        {
            "site": _labels("simcg", p, 4),
            "gene": _labels("SIMGENE", p, 1)[first // 2],
            "chromosome": 1 + first * 22 // p,
            "position": rng.integers(1, 10**8, (p,))[first] + 100 * clusters.cumcount(),
        }
    )


def _write_betas(
    study: Study | FieldStudy, sites: pd.Series, samples: pd.Series, path: Path
) -> None:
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


def _truth(name: str, study: Study | FieldStudy, samples: pd.DataFrame, sites: pd.Series) -> Truth:
    exposure_unit, _, outcome_unit = _units(study)
    seen, unit = ~np.isnan(study.x), outcome_unit / exposure_unit
    unit *= study.log_odds_per_risk if isinstance(study, FieldStudy) else 1
    rows = pd.MultiIndex.from_frame(samples[["subject", "visit"]])
    return Truth(
        study=name,
        rank=study.rank,
        direct=pd.Series(unit * study.direct_effects[seen], rows),
        effects=pd.DataFrame(
            unit * study.mediated_effects[seen], rows, sites.iloc[study.mediators]
        ),
    )


def _config(name: str, study: Study | FieldStudy, samples: pd.DataFrame, betas: Path) -> dict:
    folder, kind = betas.parent, _kind(study)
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
            "outcome": _outcome(study),
            **({"event_time": EVENT_TIME, "time": TIME} if kind == "survival" else {}),
            "covariates": [name for name in ("age", "sex", "confounder") if name in samples],
            "batch": "plate",
        },
        **({} if kind == "continuous" else {"outcome": {"kind": kind}}),
        **_LAGS.get(name.replace("-", " "), {}),
        "report": {"title": f"Simulated study: {name}"},
        "results": str(folder / "results"),
    }
