"""`idma.estimate`: textbook mediation through a few mediators that the user names."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from idma.data.one_outcome import person_means
from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.sites import ColumnSubset
from idma.errors import InputError
from idma.model.estimator import IDMA
from idma.model.measure.mediation import RISKS, Mediation
from idma.model.measure.quantity import pooled
from idma.model.measure.sample import Sample, samples_of
from idma.model.measure.table import effect_table
from idma.model.outcome.families.baseline import horizon_of
from idma.model.outcome.families.family import COLLINEAR
from idma.model.validate import check_panel
from idma.text.labels import suggestion

AT_VISITS = ("direct", "indirect", "total", "mediator")
ROWS = (*AT_VISITS, "controlled_direct", "interaction", *RISKS)


def estimate(
    panel: Panel,
    mediators: Iterable[Hashable],
    *,
    outcome: str = "continuous",
    interaction: bool = False,
    dropout: str = "ignore",
    horizon: float | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The total, direct and indirect effects, and that through each mediator, as `population()`.

    mediators: labels among `panel.mediators`. They enter one regression together.
    The other arguments are those of `IDMA`.
    """
    if not isinstance(panel, Panel):
        raise InputError("estimate takes a Panel. Build one with Panel.from_arrays or from_frame.")
    options = IDMA(
        outcome=outcome, interaction=interaction, dropout=dropout, horizon=horizon, seed=seed
    )
    kind, positions = options.outcome_of(panel), _positions(panel.mediators, mediators)
    names = panel.mediators[positions]
    panel = replace(panel, sites=ColumnSubset(panel.sites, positions), mediators=names)
    check_panel(panel, True, kind=kind)
    panel = person_means(panel)
    values = read_sites(panel.sites, np.arange(len(names)))
    samples = samples_of(panel, kind, values, dropout=dropout, seed=seed)
    _check_distinct(samples[0], values, names)
    horizon = horizon_of(panel, horizon) if kind == "survival" else None

    models = [Mediation(sample, values, interaction=interaction) for sample in samples]
    overall = pooled([model.effects() | model.risks(horizon) for model in models])
    by_visit = [pooled([model.at_visit(t) for model in models]) for t in range(len(panel.visits))]
    shown = {name: overall[name] for name in ROWS if name in overall}
    return effect_table(shown, by_visit, names, panel.visits, AT_VISITS)


def _positions(labels: pd.Index, mediators: Iterable[Hashable]) -> np.ndarray:
    one = isinstance(mediators, str) or not isinstance(mediators, Iterable)
    names = pd.Index([mediators] if one else list(mediators), dtype=object, tupleize_cols=False)
    if not len(names):
        raise InputError("Name at least one mediator.")
    if names.has_duplicates:
        raise InputError(f"Mediator {names[names.duplicated()][0]!r} is named twice.")
    positions = labels.get_indexer(names)
    for name in names[positions < 0]:
        raise InputError(f"The panel has no mediator {name!r}.{suggestion(name, labels)}")
    return positions


def _check_distinct(sample: Sample, values: np.ndarray, names: pd.Index) -> None:
    """Each mediator needs variation of its own, or its second path could be anything."""
    if len(names) >= sample.size:
        raise InputError(
            f"{len(names)} mediators are too many for one regression on these data. Name fewer, "
            "or let IDMA().fit choose among them."
        )
    own = np.abs(np.diag(np.linalg.qr(sample.residuals(values, values[:, :0]), "r")))
    spread = np.linalg.norm(values - values.mean(axis=0), axis=0)
    for name in names[own <= COLLINEAR * spread + 1e-12 * np.linalg.norm(values, axis=0)]:
        raise InputError(
            f"Mediator {name!r} is constant, or is fixed by the exposure, the covariates and the "
            "other mediators, as the last of fractions that sum to 1 is. Leave it out."
        )
