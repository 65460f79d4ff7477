"""Real arrays with their real exposure, under an outcome that is simulated through known sites."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from idma.comparison.baselines.visit import LeastSquares
from idma.errors import InputError
from idma.simulation.field_draft import DIRECT, FieldStudy
from idma.text.labels import suggestion

SECOND_PATH = 0.4
MOST_RESPONSIVE = 10
BETA_MARGIN = 1e-3  # one cohort has betas of 0 and 1, whose M-values are infinite
SMOKING_SITES = ("cg21566642",)
AGE_SITES = ("cg16867657", "cg06639320", "cg22454769")


@dataclass(frozen=True)
class RealDesign:
    cohort: str  # a GEO series in blood4/, or "twins"
    exposure: Literal["smoking", "age"]
    sites: tuple[str, ...] | int  # the mediators, or how many to draw from the most responsive
    outcome: Literal["simulated", "cell mix", "disease"] = "simulated"


REAL_STUDIES = {
    "smoking, GSE42861": RealDesign("GSE42861", "smoking", SMOKING_SITES),
    "smoking, GSE72774": RealDesign("GSE72774", "smoking", SMOKING_SITES),
    "age, GSE42861": RealDesign("GSE42861", "age", AGE_SITES),
    "age, GSE125105": RealDesign("GSE125105", "age", AGE_SITES),
    "age, GSE72774": RealDesign("GSE72774", "age", AGE_SITES),
    "smoking to arthritis": RealDesign("GSE42861", "smoking", (), "disease"),
    "twins, age": RealDesign("twins", "age", 3),
    "twins, cell mix": RealDesign("twins", "age", (), "cell mix"),
}


def real_study(
    name: str, data_folder: Path | str, *, seed: int, random_mediators: bool = False
) -> FieldStudy:
    """y = 0.1 x + 0.4 (the mediators, signed like their first paths) + noise of variance 1.

    Sites are standardised M-values, and sex is the covariate. A true first path is the
    least-squares one. `random_mediators` draws as many from the ten most responsive sites.
    """
    if name not in REAL_STUDIES:
        raise InputError(
            f"There is no real study {name!r}.{suggestion(name, REAL_STUDIES)} "
            f"Choose from {'; '.join(REAL_STUDIES)}."
        )
    design, rng = REAL_STUDIES[name], np.random.default_rng(seed)
    samples, sites = _cohort(Path(data_folder), design.cohort, design.exposure)
    shape = (-1, 2 if design.cohort == "twins" else 1)
    x, woman = (samples[column].to_numpy(float, copy=True) for column in ("exposure", "woman"))
    m = sites.to_numpy(copy=True)
    regression = LeastSquares(np.column_stack([np.ones(len(x)), x, woman]))
    first_paths, strength = regression.coefficients(m)[1], abs(regression.t_statistics(m)[0][1])
    if isinstance(design.sites, int) or random_mediators:
        count = design.sites if isinstance(design.sites, int) else len(design.sites)
        chosen = rng.choice(np.argsort(-strength)[:MOST_RESPONSIVE], count, replace=False)
    else:
        chosen = np.array([sites.columns.get_loc(site) for site in design.sites], int)
    mediators, x = np.sort(chosen), x.reshape(shape)
    m = m.reshape(*x.shape, -1)
    second_paths = SECOND_PATH * np.sign(first_paths[mediators])
    # Twins share half of the noise.
    noise = (rng.normal(size=(len(x), 1)) + rng.normal(size=x.shape)) / np.sqrt(2)
    y, direct = DIRECT * x + m[..., mediators] @ second_paths + noise, DIRECT
    if design.outcome == "cell mix":
        granulocytes = _standardised(samples[["Gran"]]).to_numpy()
        y += SECOND_PATH * granulocytes.reshape(shape)
        direct += SECOND_PATH * regression.coefficients(granulocytes)[1, 0]
    elif design.outcome == "disease":
        y, direct = samples["disease"].to_numpy(float, copy=True).reshape(shape), np.nan
    return FieldStudy(
        x=x,
        m=m,
        y=y,
        z=woman.reshape(*x.shape, 1),
        mediators=mediators,
        mediated_effects=np.tile(first_paths[mediators] * second_paths, (*x.shape, 1)),
        direct_effects=np.full(x.shape, direct),
        site_names=sites.columns.to_numpy(),
    )


@cache
def _cohort(data: Path, cohort: str, exposure: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The samples whose exposure is known, twins side by side, and their sites."""
    folder = data / ("twins" if cohort == "twins" else "blood4")
    try:
        samples = pd.read_csv(folder / "samples.csv.gz", index_col="sample")
        betas = pd.read_csv(folder / "betas.csv.gz", index_col=0)
    except FileNotFoundError as error:
        raise InputError(f"This study needs {error.filename}, which does not exist.") from None
    if cohort == "twins":
        samples = samples[samples["first_array"] == 1].sort_values("pair", kind="stable")
    else:
        samples = samples[samples["series_id"] == cohort]
    if exposure == "smoking":
        samples = samples.dropna(subset="smoking_status")
        values = samples["smoking_status"] != "never"
    else:
        values = (samples["age"] - samples["age"].min()) / 10
    betas = betas[samples.index].T.clip(BETA_MARGIN, 1 - BETA_MARGIN)
    samples = samples.assign(exposure=values, woman=samples["sex"].str.startswith("F"))
    return samples, _standardised(np.log2(betas / (1 - betas)))


def _standardised(table: pd.DataFrame) -> pd.DataFrame:
    return (table - table.mean()) / table.std()
