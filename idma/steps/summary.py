"""summary.json: what was analysed, what was found, and all that is needed to do it again."""

import platform
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.store.tables import read_json, write_json

FORMAT_VERSION = 1
_PACKAGES = "idma", "numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "snakemake"
_OF_SAMPLES = ["subject", "visit", "exposure", "outcome"]


def run(config: dict, work: Path) -> None:
    """Reads every key."""
    study = read_json(work / "prepared" / "study.json")
    fit = read_json(work / "tables" / "fit.json")
    samples = pd.read_parquet(work / "prepared" / "samples.parquet", columns=_OF_SAMPLES)
    sites = pd.read_parquet(work / "tables" / "mediators.parquet", columns=["selected", "q_value"])
    summary = {
        "format_version": FORMAT_VERSION,
        "subjects": samples["subject"].nunique(),
        "visits": samples["visit"].nunique(),
        "samples": len(samples),
        "mediators": len(sites),
        "selected": sites["selected"].sum(),
        "significant": (sites["q_value"] < FDR_LEVEL).sum(),
        **fit,
        "warnings": study["warnings"] + fit["warnings"],
        "simulated": config["truth"] is not None,
        "scales": _scales(study, samples),
        "config": config,
        "checksums": study["checksums"],
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    write_json(summary, work.parent / "summary.json")


def _scales(study: dict, samples: pd.DataFrame) -> dict:
    """What `idma pool` compares, besides the settings. A variable of two values has no unit."""
    keys = "mediator_scale", "exposure_binary", "exposed", "outcome_levels"
    return {key: study[key] for key in keys} | {
        "exposure_sd": None if study["exposure_binary"] else samples["exposure"].std(),
        "outcome_sd": None if study["outcome_levels"] else samples["outcome"].std(),
    }
