"""The `adjusted` estimator of the mediator model, which sets the background apart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.linalg import eigh, null_space

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.background import varying_directions, without_responding_runs
from idma.model.first_path.choice import choose_model
from idma.model.first_path.departures import departure_columns
from idma.model.first_path.dose_response import dose_response
from idma.model.first_path.factors import Factors, standard_rotation
from idma.model.first_path.filtered import filtered
from idma.model.first_path.fit import ExposurePath, MediatorFit, Nuisance, PosteriorRule
from idma.model.first_path.loadings import fit_loadings
from idma.model.first_path.mixed import MixedModel, Posterior, ScoreData
from idma.model.first_path.mixed_fit import MixedProblem, visit_periods
from idma.model.first_path.permutation import Guards
from idma.model.first_path.protocol import Options
from idma.model.first_path.responses import outlying_rows, site_responses
from idma.model.first_path.scores import Scorer, learn_background, noise_edge
from idma.model.first_path.selection import Selection, models_table, scree_table
from idma.model.first_path.site_regression import SiteTotals, pooled
from idma.model.first_path.sparse_direction import find_sparse_direction
from idma.model.tuning import FEW_SITES
from idma.numerics.linear import residualise, span

_NOMINAL_FLOOR = 0.01  # for scores whose error is not known, only to keep G invertible


def select(panel: Panel, design: Adjustment, options: Options) -> Selection:
    """Scores, guards and mixed models: all that decides the rank and the kind of effect."""
    visit_grid, columns, rank = VisitGrid.of(panel), design.matrix(panel), options.fixed_rank
    totals = SiteTotals.measure(panel.sites, columns, visit_grid)
    scorer, components, ratio = learn_background(panel, columns, totals, rank or 1)
    scores = scorer.scores(panel.sites, columns, totals.baseline, visit_grid)
    sparse = None
    if len(panel.mediators) >= FEW_SITES:
        found = find_sparse_direction(panel, scores, scorer, columns)
        if found:
            sparse, scores = found[0], np.column_stack([scores, found[1]])

    problem = _problem(panel, design, scores, scorer)
    guards = Guards(
        scores,
        panel.exposure,
        columns,
        visit_grid,
        permutations=options.permutations,
        seed=options.seed,
    )
    choice = choose_model(problem, guards, rank)
    best = choice.best
    model = _standardised(best.model, panel, columns, scores)
    return Selection(
        rank=best.rank,
        kind=best.kind,
        reason=choice.reason,
        scree=scree_table(components, noise_edge(visit_grid.rows, components.sites)),
        models=models_table([(f.kind, f.rank, f.bic - best.bic, f is best) for f in choice.fits]),
        warnings=choice.warnings + _borrowed_visits(panel, problem.periods, best.kind),
        design=design,
        totals=totals,
        scores=scores,
        ratio=ratio,
        rule=PosteriorRule(scorer, sparse, model),
        heterogeneity=choice.heterogeneity,
        converged=best.converged,
    )


def fit(panel: Panel, selection: Selection, options: Options) -> MediatorFit:
    rule, scores, intercept = selection.rule, selection.scores, selection.design.intercept
    assert rule and selection.heterogeneity
    columns = selection.design.matrix(panel)
    factors = fitted_factors(panel, selection)
    problem = _problem(panel, selection.design, scores, rule.scorer)
    models = cache(lambda: list(problem.nudged(selection.kind, rule.model)))

    def nudged() -> Iterator[Factors]:
        for model in models():
            yield _factors(model, panel, columns, scores).aligned_with(factors)

    loadings = fit_loadings(
        panel, columns, selection.totals, scores, factors, selection.ratio, shrunken=True
    )
    departures = _departures(panel, selection, rule.model)
    outlying = outlying_rows(panel)
    responses_of = partial(
        site_responses,
        design=columns,
        ratio=selection.ratio,
        departures=departures,
        without=outlying,
    )
    responses = responses_of(panel)
    dose, curve = dose_response(panel, columns, responses, selection.ratio)
    nuisance = Nuisance(
        _background(panel, selection, rule, responses),
        _visit_patterns(rule.model, selection.kind, intercept),
    )
    return MediatorFit(
        kind=selection.kind,
        factors=factors,
        loadings=loadings,
        responses=responses,
        responses_of=lambda other, _: responses_of(other),
        scores=scores,
        rule=rule,
        nuisance=nuisance,
        varies=selection.kind != "common" and len(panel.mediators) >= FEW_SITES,
        heterogeneity=selection.heterogeneity,
        converged=selection.converged,
        warnings=[],
        nudged=nudged,
        shrunken=True,
        ratio=selection.ratio,
        dose=dose,
        curve=curve,
        outlying=outlying,
    )


def fitted_factors(panel: Panel, selection: Selection) -> Factors:
    assert selection.rule
    return _factors(selection.rule.model, panel, selection.design.matrix(panel), selection.scores)


def predict(path: ExposurePath, panel: Panel, design: np.ndarray) -> Factors:
    """The posterior of new people's factors, from their exposure and mediators."""
    rule = path.rule
    assert isinstance(rule, PosteriorRule)
    scores = rule.scorer.scores(panel.sites, design, path.baseline, VisitGrid.of(panel))
    if rule.sparse:
        scores = np.column_stack([scores, rule.sparse.score(panel.sites, design, scores)])
    return _factors(rule.model, panel, design, scores)


def _factors(model: MixedModel, panel: Panel, design: np.ndarray, scores: np.ndarray) -> Factors:
    data = _score_data(panel, design, scores)
    if panel.forecasts and model.steps.any():
        means, covariance = filtered(model, data)
    else:
        posterior = Posterior(model, data)
        means, covariance = posterior.factors, posterior.covariance
    values = means[panel.subject, panel.visit]
    rest = scores - design @ model.fixed - panel.exposure[:, None] * values @ model.slopes.T
    return Factors(values, covariance, model.slopes, rest)


def _departures(panel: Panel, selection: Selection, model: MixedModel) -> np.ndarray:
    """From each array's own scores: the factors also rest on the exposure and on other visits."""
    if selection.kind == "common":
        return selection.scores[:, :0]
    rest = residualise(selection.scores, span(selection.design.matrix(panel), panel.exposure))
    along = rest @ np.linalg.solve(model.within + model.between, model.slopes)
    personal = selection.kind == "individual"
    return departure_columns(along, panel.exposure, VisitGrid.of(panel), personal)


def _background(
    panel: Panel, selection: Selection, rule: PosteriorRule, responses: pd.DataFrame
) -> np.ndarray:
    """(K, J) combinations of the scores. The sparse score is never among them."""
    scores, scorer = selection.scores, rule.scorer
    if not selection.design.intercept or len(panel.mediators) < FEW_SITES:
        return np.empty((scores.shape[1], 0))
    count = scorer.loadings.shape[1]
    covariance = (rule.model.within + rule.model.between)[:count, :count]
    axes = varying_directions(covariance, _floors(panel, scores, scorer).sum(0)[:count, :count])
    noise = np.sqrt(pooled(scorer.variances, VisitGrid.of(panel)))
    loadings = scorer.loadings @ (covariance @ axes) / noise[:, None]
    axes = np.eye(scores.shape[1], count) @ axes
    known = np.column_stack([selection.design.matrix(panel), panel.exposure])
    return axes @ without_responding_runs(panel, known, scores @ axes, loadings, responses)


def _visit_patterns(model: MixedModel, kind: str, intercept: bool) -> np.ndarray:
    """With effects by visit, the outcome gets whatever slopes on x the factors cannot give.

    An error in μ_t is shared by everyone at that visit, and would otherwise distort the b_k.
    """
    if kind != "visit":
        return model.means[:, :0]
    return null_space(np.column_stack([model.means, np.full(len(model.means), intercept)]).T)


def _score_data(panel: Panel, design: np.ndarray, scores: np.ndarray) -> ScoreData:
    return ScoreData.of(VisitGrid.of(panel), scores, panel.exposure, design)


def _problem(panel: Panel, design: Adjustment, scores: np.ndarray, scorer: Scorer) -> MixedProblem:
    data = _score_data(panel, design.matrix(panel), scores)
    periods = visit_periods(data.exposure, data.seen, design.intercept)
    return MixedProblem(data, _floors(panel, scores, scorer), periods)


def _floors(panel: Panel, scores: np.ndarray, scorer: Scorer) -> np.ndarray:
    """The scores' own error, as parts of G and V. Below it, noise would pass for factors."""
    count, visits = scorer.loadings.shape[1], len(scores) / len(panel.subjects)
    within = scorer.error(0)
    excess, axes = eigh(scorer.error(1) - within, within)
    between = within @ (axes * np.maximum(excess, 0)) @ axes.T @ within / visits
    floors = np.zeros((2, scores.shape[1], scores.shape[1]))
    floors[0] = _NOMINAL_FLOOR * np.eye(scores.shape[1])
    known = len(panel.mediators) >= FEW_SITES
    floors[:, :count, :count] = np.stack([within, between]) * (1 if known else _NOMINAL_FLOOR)
    return floors


def _standardised(
    model: MixedModel, panel: Panel, design: np.ndarray, scores: np.ndarray
) -> MixedModel:
    posterior, visit_grid = (
        Posterior(model, _score_data(panel, design, scores)),
        VisitGrid.of(panel),
    )
    values, variance = (
        visit_grid.observed(posterior.factors),
        visit_grid.same_visit(posterior.covariance),
    )
    second = values.T @ values / len(values) + variance.mean(axis=0)
    metric = model.slopes.T @ np.linalg.solve(model.within + model.between, model.slopes)
    model = model.rotated(standard_rotation(values.mean(axis=0), second, metric))
    # A common factor is 1 exactly, not to rounding.
    return replace(model, means=model.means.round(12))


def _borrowed_visits(panel: Panel, periods: np.ndarray, kind: str) -> list[str]:
    shared = np.bincount(periods)[periods] > 1
    if kind == "common" or not shared.any():
        return []
    return [
        f"Visits {', '.join(map(str, panel.visits[shared]))} include some with too few subjects, "
        "or too little variation in the exposure, to have an average effect of their own. These "
        "share the nearest visit's."
    ]
