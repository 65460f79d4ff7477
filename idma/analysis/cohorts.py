"""A finished study, as far as it can be shared: four files that hold no individual's data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from idma.errors import InputError
from idma.read.ids import bare_sites
from idma.store.tables import read_json, read_tsv
from idma.text.outcome_words import SCALES

PATHS = ["alpha", "alpha_se", "beta", "beta_se"]
_TESTED = ["lower", "upper", "p_value"]
_WORDS = ["gene", "caution", "replicated"]
_TRANSFORMS = {"none": "{}", "log": "log({})", "log1p": "log(1+{})"}


@dataclass(frozen=True, eq=False)
class Cohort:
    """The three tables have `kind`, `name`, `effect`, `lower`, `upper` and `p_value`."""

    name: str
    summary: dict
    overall: pd.DataFrame  # over all visits
    sites: pd.DataFrame
    hypotheses: pd.DataFrame

    @classmethod
    def read(cls, name: str, folder: Path) -> "Cohort":
        return cls(name, _summary(folder), _overall(folder), _sites(folder), _hypotheses(folder))

    def fact(self, path: str, default: Any = None) -> Any:
        """From the summary, as in `config.columns.outcome`. An older one may lack it."""
        value: Any = self.summary
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return default if value is None else value

    @property
    def outcome_kind(self) -> str:
        return self.fact("config.outcome.kind", "continuous")

    @property
    def outcome(self) -> str:
        scale = SCALES[self.outcome_kind].unit
        return f"{scale} of {self.variable('outcome')}" if scale else self.variable("outcome")

    @property
    def exposure(self) -> str:
        exposed, unexposed = self.fact("scales.exposed"), self.fact("config.exposure.unexposed")
        if not (exposed and unexposed):
            return self.variable("exposure")
        levels = f"{' or '.join(exposed)} against {' or '.join(unexposed)}"
        return f"{self.variable('exposure')}: {levels}"

    @property
    def covariates(self) -> list[str]:
        keys = "covariates", "mediator_covariates", "outcome_covariates"
        names = [name for key in keys for name in self.fact(f"config.columns.{key}", [])]
        return [*names, *["cell fractions"] * bool(self.fact("config.cell_reference"))]

    @property
    def effect_unit(self) -> str:
        if self.fact("scales.exposure_binary"):
            return f"Difference in {self.outcome} by {self.variable('exposure')}"
        return f"Change in {self.outcome} per unit of {self.variable('exposure')}"

    def variable(self, role: str) -> str:
        column = self.fact(f"config.columns.{role}", f"the {role}")
        label = self.fact("config.report.labels", {}).get(column, column)
        return _TRANSFORMS[self.fact(f"config.{role}.transform", "none")].format(label)


def _summary(folder: Path) -> dict:
    file = _required(folder, "summary.json")
    try:
        summary = read_json(file)
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or "config" not in summary:
        raise InputError(f"{file} is damaged, or idma did not write it. Copy it again.")
    return summary


def _overall(folder: Path) -> pd.DataFrame:
    file = _required(folder, "population.tsv")
    table = read_tsv(file, ["effect", "mediator", "visit"], ["estimate", "se", *_TESTED])
    table = table[table["mediator"].isna() & table["visit"].isna()]
    names = {"effect": "name", "estimate": "effect"}
    return table.drop(columns=["mediator", "visit"]).rename(columns=names).assign(kind="overall")


def _sites(folder: Path) -> pd.DataFrame:
    numbers = [*PATHS, "mean_effect", *_TESTED, "q_value"]
    table = read_tsv(_required(folder, "mediators.tsv"), ["mediator"], numbers, _WORDS)
    table = table.rename(columns={"mediator": "name", "mean_effect": "effect"})
    return _by_bare_site(table.assign(kind="site"))


def _hypotheses(folder: Path) -> pd.DataFrame:
    words, numbers = ["kind", "name"], [*PATHS, "effect", "se", *_TESTED, "q_value"]
    if not (folder / "hypotheses.tsv").is_file():
        kinds = dict.fromkeys([*words, *_WORDS], "str") | dict.fromkeys(numbers, "float")
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    table = read_tsv(folder / "hypotheses.tsv", words, numbers, _WORDS)
    # The paths of a set are those of a score that each cohort forms for itself.
    table.loc[table["kind"].isin(["set", "cells"]), list(PATHS)] = float("nan")
    return _by_bare_site(table)


def _by_bare_site(table: pd.DataFrame) -> pd.DataFrame:
    """EPIC v2 adds a suffix to the ids of the other arrays."""
    bare = table.assign(name=bare_sites(table["name"]))
    is_clear = (table["kind"] == "site") & ~bare.duplicated(["kind", "name"], keep=False)
    return table.assign(name=bare["name"].where(is_clear, table["name"]))


def _required(folder: Path, name: str) -> Path:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folders that hold the results.")
    if not (folder / name).is_file():
        raise InputError(
            f"{folder} has no {name}. A study's results need summary.json, population.tsv and "
            "mediators.tsv, and hypotheses.tsv if it named any."
        )
    return folder / name
