"""A simulated study's truth in the units of its files, and how near a result comes to it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.model.tuning import FDR_LEVEL
from idma.store.tables import read_json, write_json

if TYPE_CHECKING:
    from idma.model.result import Result

FORMAT = "idma simulated truth"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Truth:
    """Effects in outcome units per unit of exposure. Rows are indexed by subject and visit."""

    study: str
    rank: int
    direct: pd.Series
    effects: pd.DataFrame  # a column for each true mediator


def write_truth(truth: Truth, path: Path) -> None:
    content = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "study": truth.study,
        "rank": truth.rank,
        "subject": truth.direct.index.get_level_values(0),
        "visit": truth.direct.index.get_level_values(1),
        "direct": truth.direct,
        "effects": dict(truth.effects.items()),
    }
    write_json(content, path)


def read_truth(path: Path) -> Truth:
    try:
        content = read_json(path)
        if content["format"] != FORMAT or content["version"] > FORMAT_VERSION:
            raise ValueError
        rows = pd.MultiIndex.from_arrays([content["subject"], content["visit"]])
        effects = pd.DataFrame(content["effects"], rows, dtype=float)
        return Truth(content["study"], content["rank"], pd.Series(content["direct"], rows), effects)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is not a truth file that this idma can read. Set `truth` to the truth.json "
            "that `idma simulate` wrote, or leave it out."
        ) from None


def is_truth(path: Path) -> bool:
    try:
        read_truth(path)
    except (InputError, OSError):
        return False
    return True


def compare(result: "Result", path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table of (measure, value) and one of (mediator, true_effect), for a result in user units.

    `true_effect` is the mean over the visits that were analysed.
    """
    truth = read_truth(path)
    individuals = result.individuals().set_index(["subject", "visit"])
    if not individuals.index.isin(truth.direct.index).all():
        raise InputError(
            f"{path} lacks some of the study's subjects or visits. Set `truth` to the file that "
            "was simulated with this study, or leave it out."
        )
    true = truth.effects.loc[individuals.index]
    population = result.population()
    overall = population[population["visit"].isna()].set_index("effect")["estimate"]
    measures = {
        "True rank": truth.rank,
        "Fitted rank": result.rank,
        **_selection(result.mediators(), true.columns),
        **_individual_effects(result.effects(), true),
        "True mean direct effect": truth.direct[individuals.index].mean(),
        "Estimated mean direct effect": overall["direct"],
        "True mean indirect effect": true.sum(axis=1).mean(),
        "Estimated mean indirect effect": overall["indirect"],
    }
    table = pd.DataFrame(
        {"measure": list(measures), "value": np.array([*measures.values()], float)}
    )
    means = pd.DataFrame(
        {"mediator": true.columns.astype("str"), "true_effect": true.mean().values}
    )
    return table.dropna(ignore_index=True), means


def _selection(mediators: pd.DataFrame, true: pd.Index) -> dict[str, float]:
    real, found = mediators["mediator"].isin(true), mediators["q_value"] < FDR_LEVEL
    return {
        "True mediators": len(true),
        "True mediators selected": (real & mediators["selected"]).sum(),
        f"True mediators with q < {FDR_LEVEL}": (real & found).sum(),
        f"Other sites with q < {FDR_LEVEL}": (~real & found).sum(),
    }


def _individual_effects(effects: pd.DataFrame, true: pd.DataFrame) -> dict[str, float]:
    """A mediator that was not selected counts as an estimate of zero, with no interval."""
    if true.empty:
        return {}
    effects = effects.set_index(["subject", "visit", "mediator"])
    wanted = true.stack().rename_axis(effects.index.names)
    error = effects["effect"].sub(wanted, fill_value=0)
    shared = effects.assign(true=wanted.reindex(effects.index)).dropna(subset="true")
    return {
        "Error of the individual effects, as a share of their size": np.sqrt(
            (error**2).sum() / (wanted**2).sum()
        ),
        "Share of 95% intervals that hold the truth, for the true mediators selected": (
            shared["true"].between(shared["lower"], shared["upper"]).mean()
        ),
    }
