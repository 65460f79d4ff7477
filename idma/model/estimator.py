"""The estimator: its options, and the order of its steps."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from idma.errors import InputError
from idma.labels import suggestion
from idma.model.base.adjustment import Adjustment
from idma.model.base.site_regression import pooled
from idma.model.base.visit_grid import VisitGrid
from idma.model.checks import background_warnings, check_panel, panel_warnings
from idma.model.effects.site_tests import benjamini_hochberg, exposure_tests
from idma.model.effects.tables import tabulate
from idma.model.mediator import published
from idma.model.mediator.adjusted import steps as adjusted
from idma.model.mediator.fit import ExposurePath, FusionRule, MediatorFit, PosteriorRule
from idma.model.mediator.permutation import Guards
from idma.model.mediator.selection import Selection
from idma.model.outcome.search import search_outcome
from idma.model.result import Result
from idma.model.thresholds import FDR_LEVEL, GUARD_LEVEL
from idma.panel import Panel

METHODS = ("adjusted", "published")
MAX_RANK = 12
TIE_LEVEL = 0.02


@dataclass(frozen=True)
class IDMA:
    """Individualized dynamic mediation analysis.

    method: "adjusted" sets background variation apart from the exposure's effect; "published" is
        the paper's estimator.
    rank: the number of factors, or "auto".
    intercept: whether mediators and outcome have a mean of their own at each visit.
    seed: for the permutation tests. Nothing else is random.
    differences: for "published", fuse first (1) or second (2) differences of the factors.
    permutations: how many shuffles each test takes.
    """

    method: str = "adjusted"
    rank: int | Literal["auto"] = "auto"
    intercept: bool = True
    seed: int = 0
    differences: int = 1
    permutations: int = 999

    def __post_init__(self) -> None:
        if self.method not in METHODS:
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
        ):
            if not valid:
                raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}.")

    def fit(self, panel: Panel) -> Result:
        return complete(self, panel, select_rank(self, panel))


def select_rank(estimator: IDMA, panel: Panel) -> Selection:
    """The first half of a fit, which the workflow runs as a rule of its own."""
    design = check_panel(panel, bool(estimator.intercept))
    rank = None if estimator.rank == "auto" else int(estimator.rank)
    if estimator.method == "published":
        return published.select(panel, design, rank)
    return adjusted.select(
        panel, design, rank, permutations=estimator.permutations, seed=estimator.seed
    )


def complete(estimator: IDMA, panel: Panel, selection: Selection) -> Result:
    """The second half: loadings, the outcome model and inference."""
    design = selection.design.matrix(panel)
    warnings, least_p = panel_warnings(panel) + selection.warnings, 0.0
    if estimator.rank not in ("auto", selection.rank):
        warnings.append(
            f"The data cannot bear rank {estimator.rank}, so rank {selection.rank} was fitted."
        )
    if selection.rule and selection.heterogeneity:
        mediators, test = adjusted.fit(panel, selection, selection.rule), selection.heterogeneity
    else:
        mediators, projection = published.fit(panel, selection, estimator.differences)
        guards = Guards(
            projection,
            panel.exposure,
            design,
            VisitGrid.of(panel),
            permutations=estimator.permutations,
            seed=estimator.seed,
        )
        test = guards.individual_effects()
        least_p, doubts = _doubts_about_published(test.p_value, guards.any_slope().p_value)
        warnings += doubts
    responses = exposure_tests(mediators, VisitGrid.of(panel))
    responses["p_exposure"] = responses["p_exposure"].clip(lower=least_p)
    responding = benjamini_hochberg(responses["p_exposure"].to_numpy()) < FDR_LEVEL
    outcome, searched = search_outcome(
        panel, design, mediators, responding, selection.design.intercept
    )
    if selection.rule and estimator.intercept:
        background = selection.rule.nuisance.scores.shape[1]
        warnings += background_warnings(len(panel.mediators), background, len(outcome.selected))
    converged = bool(mediators.converged and searched)
    if not converged:
        warnings.append("A solver stopped before it converged. Try a lower, fixed rank.")
    return Result(
        method=estimator.method,
        rank=selection.rank,
        rank_reason=selection.reason,
        kind=selection.kind,
        heterogeneous=selection.kind == "individual" and test.p_value <= GUARD_LEVEL,
        converged=converged,
        warnings=warnings,
        factors=mediators.factors.values,
        visits=panel.visits,
        exposure_path=_exposure_path(panel, selection.design, selection.totals.baseline, mediators),
        outcome_path=outcome.path,
        heterogeneity_test=test,
        tables=tabulate(panel, mediators, responses, outcome),
        scree_table=selection.scree,
        model_table=selection.models,
    )


def _doubts_about_published(p_spread: float, p_slope: float) -> tuple[float, list[str]]:
    """A floor on the exposure path's p-values, and warnings.

    The paper's estimator credits the leading components to the exposure whatever they are. If
    they show no tie to it, no site's response is more certain than that tie.
    """
    warnings = []
    if p_spread > GUARD_LEVEL:
        warnings.append(
            f"The permutation test does not support individual effects (p = {p_spread:.3g}). The "
            "published estimator reports them all the same, and they may only mirror background "
            "such as cell composition or batch. Prefer the adjusted method."
        )
    p_tie = min(2 * min(p_spread, p_slope), 1.0)
    if p_tie <= TIE_LEVEL:
        return 0.0, warnings
    warnings.append(
        f"The components that the published estimator credits to the exposure show no clear tie "
        f"to it (p = {p_tie:.3g}), so no site's p-value is taken to be smaller than that."
    )
    return p_tie, warnings


def _exposure_path(
    panel: Panel, design: Adjustment, baseline: np.ndarray, mediators: MediatorFit
) -> ExposurePath:
    rule = mediators.rule
    return ExposurePath(
        design=design,
        baseline=baseline,
        offset=design.matrix(panel).T @ (panel.exposure[:, None] * mediators.factors.values),
        loadings=mediators.loadings.values,
        noise=pooled(mediators.loadings.regression.variances, VisitGrid.of(panel)),
        posterior=rule if isinstance(rule, PosteriorRule) else None,
        fusion=rule if isinstance(rule, FusionRule) else None,
    )


def _whole(value: object, least: int, most: float = np.inf) -> bool:
    return (
        isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most
    )
