"""The estimator: its options, and the order of its steps."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

import numpy as np

from idma.data.design import Adjustment, Design
from idma.data.one_outcome import one_outcome
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.errors import InputError
from idma.model.cautions import cautions
from idma.model.discovery.steps import Discovery, find_mediators
from idma.model.effects.baseline import baseline_of
from idma.model.effects.first_paths import FirstPaths, first_paths
from idma.model.effects.tables import tabulate
from idma.model.first_path import steps as adjusted
from idma.model.first_path.fit import ExposurePath, MediatorFit
from idma.model.first_path.protocol import FirstPath
from idma.model.first_path.selection import Selection
from idma.model.first_path.site_regression import pooled
from idma.model.measure.overall import overall_effects
from idma.model.outcome.terms import outcome_terms
from idma.model.outcome.varying import varying_paths
from idma.model.people.gather import describe_people
from idma.model.published import steps as published
from idma.model.published.discovery import among_selected
from idma.model.result import Result
from idma.model.sensitivity.gather import scrutinise
from idma.model.tuning import GUARD_LEVEL
from idma.model.validate import background_warnings, check_panel, panel_warnings
from idma.text.labels import suggestion
from idma.text.outcome_words import SCALES

METHODS: dict[str, FirstPath] = {"adjusted": adjusted, "published": published}
WITHOUT_EXTENSIONS = {"sparsity": "outcome", "dynamics": "fused"}
DISCOVERY = {"adjusted": find_mediators, "published": among_selected}
MAX_RANK = 12  # There are no more scores than this.


@dataclass(frozen=True)
class IDMA:
    """Individualized dynamic mediation analysis.

    method: "adjusted" sets background variation apart from the exposure's effect; "published" is
        the paper's estimator.
    rank: the number of factors, or "auto".
    intercept: whether mediators and outcome have a mean of their own at each visit.
    seed: for the permutation tests, and for sampling which sites are mediators.
    differences: for "published", fuse first (1) or second (2) differences of the factors.
    permutations: how many shuffles each test takes.
    sparsity: for "published", in the "outcome" path alone, or "joint" in both paths.
    dynamics: for "published", "fused" factors, or a "tensor" over people, visits and sites.
    outcome: "continuous", or "binary" for one of 0 and 1. Survival is told by the panel.
    horizon: for survival, the time after the first visit at which risks are compared.
    interaction: whether, in the overall effects, the sites' second paths change with the exposure.
    dropout: "ignore", or "weight" the overall effects by the chance of staying in the study.
    """

    method: str = "adjusted"
    rank: int | Literal["auto"] = "auto"
    intercept: bool = True
    seed: int = 0
    differences: int = 1
    permutations: int = 999
    sparsity: str = "outcome"
    dynamics: str = "fused"
    outcome: str = "continuous"
    horizon: float | None = None
    interaction: bool = False
    dropout: str = "ignore"

    def __post_init__(self) -> None:
        if self.method not in list(METHODS):
            raise InputError(
                f"method must be 'adjusted' or 'published', not {self.method!r}."
                f"{suggestion(self.method, METHODS)}"
            )
        for name, valid, wanted in (
            ("rank", self.rank == "auto" or _whole(self.rank, 1, MAX_RANK), "'auto' or 1 to 12"),
            ("intercept", self.intercept in (True, False), "True or False"),
            ("seed", _whole(self.seed, 0), "a whole number from 0"),
            ("differences", _whole(self.differences, 1, 2), "1 or 2"),
            ("permutations", _whole(self.permutations, 99), "a whole number from 99"),
            ("sparsity", self.sparsity in ("outcome", "joint"), "'outcome' or 'joint'"),
            ("dynamics", self.dynamics in ("fused", "tensor"), "'fused' or 'tensor'"),
            ("outcome", self.outcome in list(SCALES), "'continuous', 'binary' or 'survival'"),
            ("horizon", self.horizon is None or _positive(self.horizon), "a time above 0"),
            ("interaction", self.interaction in (True, False), "True or False"),
            ("dropout", self.dropout in ("ignore", "weight"), "'ignore' or 'weight'"),
        ):
            if not valid:
                raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}.")
        for name, default in WITHOUT_EXTENSIONS.items():
            if self.method != "published" and getattr(self, name) != default:
                raise InputError(
                    f"{name} {getattr(self, name)!r} is an option of the method 'published'. "
                    f"Choose that method, or leave {name} out."
                )
        self._check_options_for(self.outcome)

    def outcome_of(self, panel: Panel) -> str:
        """The kind of outcome that this panel is fitted with."""
        timed = isinstance(panel, Panel) and panel.spans is not None
        kind = "survival" if timed and self.outcome == "continuous" else self.outcome
        self._check_options_for(kind)
        if self.horizon is not None and kind != "survival":
            raise InputError("horizon is an option of survival outcomes. Leave it out.")
        return kind

    def _check_options_for(self, kind: str) -> None:
        if kind == "survival" and self.dropout == "weight":
            raise InputError(
                "Weights for dropout do not apply to a survival outcome, whose model already "
                "counts those who leave as censored. Leave dropout at 'ignore'."
            )
        if kind != "continuous" and (self.method != "adjusted" or not self.intercept):
            raise InputError(
                f"A {kind} outcome needs the method 'adjusted', with an intercept. The paper's "
                "model is for continuous outcomes."
            )

    @property
    def fixed_rank(self) -> int | None:
        return None if self.rank == "auto" else int(self.rank)

    def fit(self, panel: Panel) -> Result:
        return complete(self, panel, select_rank(self, panel))


def select_rank(estimator: IDMA, panel: Panel) -> Selection:
    """The first half of a fit, which the workflow runs as a rule of its own."""
    design = check_panel(panel, bool(estimator.intercept), kind=estimator.outcome_of(panel))
    return METHODS[estimator.method].select(panel, design, estimator)


def discover(estimator: IDMA, panel: Panel, selection: Selection) -> Discovery:
    """The loadings, the outcome model and the tests of the sites."""
    mediators = METHODS[estimator.method].fit(panel, selection, estimator)
    own_design = _outcome_design(panel, selection)
    terms = outcome_terms(
        panel,
        selection.design,
        mediators.factors,
        mediators.nuisance,
        own_design,
        estimator.outcome_of(panel),
    )
    return DISCOVERY[estimator.method](panel, terms, mediators, estimator)


def complete(
    estimator: IDMA,
    panel: Panel,
    selection: Selection,
    checked: bool = True,
    found: Discovery | None = None,
    measured: bool = True,
) -> Result:
    """The second half: `discover`, unless it is done, inference and, if `checked`, the checks.

    A fit that is only to predict need not have its overall effects `measured`.
    """
    found = found or discover(estimator, panel, selection)
    mediators, outcome = found.mediators, found.outcome
    baseline = baseline_of(outcome, estimator.horizon)
    overall = None
    if measured:
        overall = overall_effects(
            panel,
            found,
            interaction=bool(estimator.interaction),
            dropout=estimator.dropout,
            horizon=baseline.horizon if baseline else None,
            seed=estimator.seed,
        )
    first = first_paths(panel, mediators, outcome)

    warnings = panel_warnings(panel) + selection.warnings
    if estimator.fixed_rank not in (None, selection.rank):
        warnings.append(
            f"The data cannot bear rank {estimator.rank}, so rank {selection.rank} was fitted."
        )
    warnings += mediators.warnings
    if mediators.shrunken and estimator.intercept:
        background = mediators.nuisance.scores.shape[1]
        warnings += background_warnings(len(panel.mediators), background, len(outcome.selected))
    warnings += outcome.warnings() + cautions(panel, found, overall)
    scrutiny = scrutinise(panel, found, outcome.terms.kind) if checked else None
    people = None
    if scrutiny:
        people, doubts = describe_people(panel, selection, mediators.heterogeneity, estimator)
        changing = selection.kind == "visit" or scrutiny.changes_over_visits
        warnings += scrutiny.warnings() + doubts + people.time_warnings(changing)
    supported = mediators.heterogeneity.p_value <= GUARD_LEVEL
    return Result(
        method=estimator.method,
        rank=selection.rank,
        rank_reason=selection.reason,
        kind=selection.kind,
        heterogeneous=selection.kind == "individual" and supported,
        converged=bool(mediators.converged and found.converged and outcome.family.converged),
        warnings=warnings,
        factors=mediators.factors.values,
        visits=panel.visits,
        exposure_path=_exposure_path(panel, selection, mediators, first),
        outcome_path=outcome.path,
        heterogeneity_test=mediators.heterogeneity,
        tables=tabulate(panel, found, first, overall.population if overall else None),
        scree_table=selection.scree,
        model_table=selection.models,
        dose=mediators.dose,
        outcome_design=_outcome_design(panel, selection),
        outcome=outcome.terms.kind,
        one_outcome=one_outcome(panel),
        clusters=None if panel.cluster is None else outcome.family.clusters.count,
        baseline=baseline,
        varying=varying_paths(mediators, outcome),
        scrutiny=scrutiny,
        people=people,
        **(overall.verdicts() if overall else {}),
    )


def _outcome_design(panel: Panel, selection: Selection) -> Adjustment:
    return Design(panel, selection.design.intercept).adjustment("outcome")


def _exposure_path(
    panel: Panel, selection: Selection, mediators: MediatorFit, first: FirstPaths
) -> ExposurePath:
    driven = panel.exposure[:, None] * mediators.factors.values
    return ExposurePath(
        design=selection.design,
        baseline=selection.totals.baseline,
        offset=selection.design.matrix(panel).T @ driven,
        loadings=mediators.loadings.values,
        noise=pooled(mediators.loadings.regression.variances, VisitGrid.of(panel)),
        rule=mediators.rule,
        nuisance=mediators.nuisance,
        constants=first.constants(mediators.loadings.values, mediators.factors),
    )


def _positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < np.inf


def _whole(value: object, least: int, most: float = np.inf) -> bool:
    return (
        isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most
    )
