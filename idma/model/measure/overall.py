"""The overall effects of a fit: Measure, on the sites that the search selected.

`indirect` is that of the selected sites, beside the background. `joint_indirect` adds the signature
of the other sites that respond, which makes up for what the search missed or overrated.
`all_sites_indirect` adds the rest.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from idma.data.one_outcome import Averaging, person_means
from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.model.discovery.steps import Discovery
from idma.model.measure.columns import Columns
from idma.model.measure.faint import FaintSites, scan
from idma.model.measure.mediation import RISKS, Mediation
from idma.model.measure.moved import moved_covariates, total_without
from idma.model.measure.proportion import Proportion, proportion
from idma.model.measure.quantity import Effects, Quantity, pooled
from idma.model.measure.regression import NotEstimable
from idma.model.measure.sample import Sample, samples_of
from idma.model.measure.signature import most_apart, responders, signature
from idma.model.measure.table import effect_table
from idma.model.measure.unnamed import unnamed_parts, with_spread
from idma.model.tuning import WARNING_LEVEL

AT_VISITS = (
    "direct",
    "indirect",
    "total",
    "mediator",
    "joint_direct",
    "joint_indirect",
    "background_indirect",
)
ROWS = (
    *AT_VISITS,
    "all_sites_indirect",
    "controlled_direct",
    "interaction",
    "total_unadjusted",
    *RISKS,
)


@dataclass(frozen=True)
class Settings:
    """What the regressions behind the overall effects took into account."""

    interaction: bool = False
    weighted: bool = False
    dropout: bool = False
    imputations: int = 0


@dataclass(frozen=True)
class Overall:
    population: pd.DataFrame
    settings: Settings
    proportion: Proportion | None
    cannot_tell: bool  # whether none or all of the total passes through the sites
    through_background: bool  # whether a part clearly does
    interacting: list[str]  # sites that clearly interact with the exposure, unasked
    moved: list[str]

    def verdicts(self) -> dict:
        """As fields of a `Result`."""
        return {
            "measure": self.settings,
            "proportion": self.proportion,
            "cannot_tell": self.cannot_tell,
            "inseparable": ["background"] if self.through_background else [],
            "moved": self.moved,
        }


def overall_effects(
    panel: Panel,
    found: Discovery,
    *,
    interaction: bool,
    dropout: str,
    horizon: float | None,
    seed: int,
) -> Overall:
    terms, names = found.outcome.terms, panel.mediators[found.outcome.selected]
    columns, visits = Columns.of(panel, found), panel.visits
    if averaging := Averaging.of(panel):
        panel, columns, visits = person_means(panel), columns.averaged(averaging), visits[:0]
    options: dict = {"dropout": dropout, "intercept": terms.intercept}
    samples = samples_of(panel, terms.kind, columns.given, seed=seed, **options)
    others = _other_sites(samples[0], found, columns)
    moved = moved_covariates(samples[0])

    models = [_Models(sample, columns, others, interaction) for sample in samples]
    periods = [[model.overall(horizon, moved) for model in models]]
    periods += [[model.at_visit(visit) for model in models] for visit in range(len(visits))]
    effects, *by_visit = (with_spread(pooled(each), others.spread) for each in periods)
    if not len(names):
        for each in effects, *filter(None, by_visit):
            each["indirect"] = _all_missed(each["joint_indirect"])
    shown = {name: effects[name] for name in ROWS if name in effects}
    every, total = effects["all_sites_indirect"].columns(), effects["total"].value[0]
    return Overall(
        population=effect_table(shown, by_visit, names, visits, AT_VISITS),
        settings=Settings(
            interaction=interaction,
            weighted=panel.weight is not None,
            dropout=dropout == "weight",
            imputations=0 if panel.imputations is None else len(samples),
        ),
        proportion=proportion(effects),
        cannot_tell=bool(every["lower"][0] < min(total, 0) and max(total, 0) < every["upper"][0]),
        through_background="background_indirect" in effects
        and bool(_clear(effects["background_indirect"])[0]),
        interacting=models[0].interacting(names),
        moved=list(map(str, panel.covariate_names[moved])),
    )


@dataclass(frozen=True)
class _OtherSites:
    """The sites that were not selected, as scores, and those that were not named."""

    responding: np.ndarray  # (N, 1), or (N, 0) if there are none
    rest: FaintSites | np.ndarray  # among few sites, the signature of them all
    from_background: np.ndarray  # (N, s), to take from the selected sites
    spread: float


def _other_sites(sample: Sample, found: Discovery, columns: Columns) -> _OtherSites:
    sites, responses = sample.panel.sites, found.mediators.responses
    selected, most = found.outcome.selected, most_apart(sample)
    apart, together = np.split(responders(responses["p_exposure"].to_numpy(), selected), [most])
    values, faint = read_sites(sites, np.sort(apart)), np.ones(sites.shape[1], bool)
    faint[selected] = False
    rest: FaintSites | np.ndarray
    if faint.sum() <= most:
        rest = signature(sample, read_sites(sites, np.flatnonzero(faint)), columns.given)
    else:
        # Responders beyond those whose covariance is estimated are taken as independent.
        weights = np.zeros(len(faint))
        weights[together] = responses.iloc[together].eval("alpha / alpha_se ** 2")
        faint[apart] = faint[together] = False
        rest, combined = scan(sample, columns.given, faint, weights, found.mediators.ratio)
        values = np.column_stack([values, combined])
    unnamed = unnamed_parts(sample, found, columns.background)
    return _OtherSites(signature(sample, values, columns.given), rest, *unnamed)


class _Models:
    """The regressions of one sample: on the selected sites, and on those and the signature."""

    def __init__(
        self, sample: Sample, columns: Columns, others: _OtherSites, interaction: bool
    ) -> None:
        self.sample, self.columns, self.others = sample, columns, others
        self.interaction = interaction
        self.selected = Mediation(sample, *columns.selected(), interaction=interaction)
        self.joint = self._with(others.responding)

    def overall(self, horizon: float | None, moved: np.ndarray) -> Effects:
        effects = self._rows(self.selected.effects(), self.joint.effects())
        rest = self.others.rest
        if isinstance(rest, FaintSites):
            every = effects["joint_indirect"] + rest.effect(self.sample, self.joint.values)
        else:
            every = self._with(rest).effects()["indirect"]
        if moved.any():
            effects["total_unadjusted"] = total_without(self.sample, moved)
        return effects | {"all_sites_indirect": every} | self.joint.risks(horizon)

    def at_visit(self, visit: int) -> Effects:
        selected, joint = self.selected.at_visit(visit), self.joint.at_visit(visit)
        return self._rows(selected, joint) if selected and joint else {}

    def interacting(self, names: pd.Index) -> list[str]:
        """Those of the selected sites, and the signature, whose product with x clearly adds."""
        if self.interaction or np.ptp(self.columns.multipliers, axis=0).any():
            return []
        columns = self.columns.joint(self.others.responding)
        try:
            products = Mediation(self.sample, *columns, interaction=True).effects()["interaction"]
        except NotEstimable:
            return []
        labels = [*map(str, names), "the sites that respond"]
        return [labels[k] for k in np.flatnonzero(_clear(products))]

    def _with(self, score: np.ndarray) -> Mediation:
        columns = replace(self.columns, sites=self.columns.sites - self.others.from_background)
        return Mediation(self.sample, *columns.joint(score), interaction=self.interaction)

    def _rows(self, selected: Effects, joint: Effects) -> Effects:
        rows = selected | {"joint_direct": joint["direct"], "joint_indirect": joint["indirect"]}
        for name in {"mediator", "interaction"} & set(selected):
            rows[name] = selected[name] @ self.columns.by_site
        if count := self.columns.background.shape[1]:
            rows["background_indirect"] = joint["adjusted"][:count].sum()
        return rows


def _all_missed(joint: Quantity) -> Quantity:
    """With no site selected the indirect effect is 0, and off by as much as the joint one."""
    return replace(joint.error(), influence=np.vstack([joint.influence, joint.value]))


def _clear(effects: Quantity) -> np.ndarray:
    return effects.columns()["p_value"] < WARNING_LEVEL / max(len(effects), 1)
