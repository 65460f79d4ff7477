"""The folder that holds a prepared study: its panel, its description and its quality checks."""

from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.store.folders import FORMAT_VERSION, read_index
from idma.store.site_file import SiteFile
from idma.store.tables import write_json, write_parquet

VALUES = "values.f32"
_ROW_ARRAYS = ("subject", "visit", "exposure", "outcome", "covariates")
_OPTIONAL = ("covariate_paths", "concurrent", "spans", "cluster", "weight", "imputations")
_LABELS = ("subjects", "visits", "covariate_names")


def write_prepared(
    folder: Path, panel: Panel, study: dict, tables: dict[str, pd.DataFrame]
) -> None:
    """The panel's sites must be in `folder` already, and `tables` must hold their annotation."""
    arrays = {name: getattr(panel, name) for name in (*_ROW_ARRAYS, *_OPTIONAL, "outcome_lag")}
    arrays = {name: values for name, values in arrays.items() if values is not None}
    arrays |= {name: np.array(list(getattr(panel, name)), str) for name in _LABELS}
    np.savez(folder / "panel.npz", **arrays)
    for name, table in tables.items():
        write_parquet(table, folder / f"{name}.parquet")
    write_json({"format_version": FORMAT_VERSION, **study}, folder / "study.json")


def read_study(folder: Path) -> dict:
    return read_index(folder / "study.json")


def read_panel(folder: Path) -> Panel:
    """Filtered and transformed, but neither imputed nor standardised. Sites stay on disk."""
    read_study(folder)
    mediators = pd.read_parquet(folder / "annotation.parquet", columns=["mediator"])["mediator"]
    with np.load(folder / "panel.npz") as stored:
        fields = {name: stored[name] for name in _ROW_ARRAYS}
        fields |= {name: stored.get(name) for name in _OPTIONAL}
        fields |= {name: pd.Index(stored[name], dtype="str") for name in _LABELS}
        fields["outcome_lag"] = int(stored.get("outcome_lag", 0))
    sites = SiteFile(folder.resolve() / VALUES, (len(fields["subject"]), len(mediators)))
    return Panel(sites=sites, mediators=pd.Index(mediators).rename(None), **fields)


def read_covariates(folder: Path) -> pd.DataFrame:
    """In the panel's rows, as they were read: with text, and with any gaps."""
    samples = pd.read_parquet(folder / "samples.parquet")
    return samples.drop(columns=["subject", "visit", "sample", "exposure", "outcome"])
