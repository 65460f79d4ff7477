"""The two halves of a fit, so that the choice of rank can be seen before the rest is done."""

import logging
from pathlib import Path

from idma.data.scaling import Scaling
from idma.model.estimator import IDMA, complete, discover, select_rank
from idma.model.first_path.selection import Selection
from idma.model.units import in_user_units
from idma.steps import modifiers, regions
from idma.store.prepared import read_panel, read_study
from idma.store.records import read_record, write_record
from idma.text.outcome_words import kind_of

SCALING_VERSION = 1
SELECTION_VERSION = 2

log = logging.getLogger(__name__)


def rank(config: dict, work: Path) -> None:
    """Reads `model`, `missing.dropout` and `seed`."""
    panel, estimator = read_panel(work / "prepared"), estimator_of(config, work)
    scaling = Scaling.learn(panel, estimator.intercept, estimator.outcome)
    selection = select_rank(estimator, scaling.apply(panel))
    write_record(work / "scaling.npz", scaling, version=SCALING_VERSION)
    write_record(work / "selection.npz", selection, version=SELECTION_VERSION)


def fit(config: dict, work: Path) -> None:
    """Reads `model`, `missing.dropout`, `columns.modifiers`, `regions` and `seed`.

    The result is in the user's units.
    """
    scaling = read_scaling(work)
    panel = scaling.apply(read_panel(work / "prepared"))
    selection = read_selection(work)
    estimator = estimator_of(config, work)
    found = discover(estimator, panel, selection)
    result = in_user_units(complete(estimator, panel, selection, found=found), scaling)
    log.info("Rank %d. %s", result.rank, result.rank_reason)
    for warning in result.warnings:
        log.warning(warning)
    result.save(work.parent / "fit.npz")
    del result  # A whole array's tables are large.
    modifiers.write(estimator, panel, found, scaling, config["columns"]["modifiers"], work)
    regions.write(estimator, panel, found, scaling, config["regions"]["gap"], work)


def read_scaling(work: Path) -> Scaling:
    return read_record(work / "scaling.npz", Scaling, version=SCALING_VERSION)


def read_selection(work: Path) -> Selection:
    return read_record(work / "selection.npz", Selection, version=SELECTION_VERSION)


def estimator_of(config: dict, work: Path) -> IDMA:
    study = read_study(work / "prepared")
    outcome: dict = {"outcome": kind_of(study), "horizon": study.get("horizon")}
    return IDMA(
        **config["model"], **outcome, dropout=config["missing"]["dropout"], seed=config["seed"]
    )
