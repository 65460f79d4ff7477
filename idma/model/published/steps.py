"""The paper's estimator of the mediator model: a nuclear-norm start, then fused factors."""

from functools import partial

import numpy as np

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.data.site_products import combine, cross
from idma.data.visit_grid import VisitGrid
from idma.model.first_path.factors import Factors, standard_rotation
from idma.model.first_path.fit import ExposurePath, FusionRule, MediatorFit, Nuisance, TensorRule
from idma.model.first_path.loadings import fit_loadings
from idma.model.first_path.permutation import Guards
from idma.model.first_path.protocol import Options
from idma.model.first_path.scores import noise_edge
from idma.model.first_path.selection import Selection, models_table, scree_table
from idma.model.first_path.site_regression import SiteTotals
from idma.model.published.dynamics import apply_dynamics, learn_dynamics
from idma.model.published.responses import responses
from idma.model.published.solvers.nuclear import nuclear_regression
from idma.model.tuning import GUARD_LEVEL, MAX_AUTOMATIC_RANK
from idma.numerics.components import Components, RowMap, leading_components
from idma.numerics.linear import residualise

# The start lies in the row space of M. Components beyond these would fall under its threshold.
COMPONENTS = 40
VARIANCE_SHARE = 0.9  # the paper's rule for the rank
# Below the 5% of the other tests: a tie that passes by chance makes every site seem to respond.
TIE_LEVEL = 0.02


def select(panel: Panel, design: Adjustment, options: Options) -> Selection:
    """Principal components, and the rank by their cumulative variance."""
    columns = design.matrix(panel)
    totals = SiteTotals.measure(panel.sites, columns, VisitGrid.of(panel))
    # Regress on the design and x together, and subtract the design's part only.
    own = residualise(panel.exposure, columns)
    shared, contrast = panel.exposure - own, own / (own @ own)
    without_design = RowMap(
        lambda rows: residualise(rows, columns) + np.outer(shared, contrast @ rows),
        lambda rows: residualise(rows, columns) + np.outer(contrast, shared @ rows),
    )
    slopes = cross(panel.sites, contrast[:, None], "slopes")[:, 0]
    squares = totals.squares.sum(axis=1) + slopes**2 * (shared @ shared)
    weights = panel.typical_sites * 1.0
    components = leading_components(panel.sites, without_design, weights, squares, COMPONENTS)
    shape = len(own), components.sites
    threshold = _noise_variance(components, *shape) * noise_edge(*shape)
    chosen, reason = _rank(components, threshold, options.fixed_rank)
    return Selection(
        rank=chosen,
        kind="individual",
        reason=reason,
        scree=scree_table(components, threshold),
        models=models_table([]),
        warnings=[],
        design=design,
        totals=totals,
        scores=components.vectors * np.sqrt(components.eigenvalues),
    )


def fit(panel: Panel, selection: Selection, options: Options) -> MediatorFit:
    visit_grid, columns, exposure = (
        VisitGrid.of(panel),
        selection.design.matrix(panel),
        panel.exposure,
    )
    directions, started = _start(selection, exposure)
    projection = selection.scores @ directions
    noise = _noise(panel, selection.totals, residualise(projection, columns))
    second = projection.T @ projection / (exposure @ exposure)
    dynamics = learn_dynamics(panel, projection, noise, second, options)

    values = visit_grid.observed(dynamics.factors)
    identity = np.eye(selection.rank)
    shape = dynamics.factors.shape
    covariance = dynamics.covariance.reshape(*shape, *shape[1:]).copy()
    # Where x = 0 the value is only borrowed, and may be anything that factors are.
    unexposed = exposure == 0
    covariance[panel.subject[unexposed], panel.visit[unexposed], :, panel.visit[unexposed]] += (
        second
    )
    rotation = standard_rotation(values.mean(axis=0), values.T @ values / len(values), identity)
    rotated = Factors.without_background(values, covariance).rotated(rotation)
    factors = Factors.without_background(rotated.values, rotated.covariance)

    driven = exposure[:, None] * factors.values
    loadings = fit_loadings(panel, columns, selection.totals, driven, factors)
    # Not the projection: its directions were chosen for their spread at high exposures.
    leading = selection.scores[:, : selection.rank]
    guards = partial(
        Guards,
        exposure=exposure,
        design=columns,
        visit_grid=visit_grid,
        permutations=options.permutations,
        seed=options.seed,
    )
    heterogeneity = guards(leading).individual_effects()
    slope = guards(
        _blind_scores(panel, selection, columns) if columns.size else leading
    ).any_slope()
    least_p, warnings = _doubts(heterogeneity.p_value, slope.p_value)
    responses_of = partial(responses, factors=factors, least_p=least_p)
    return MediatorFit(
        kind=selection.kind,
        factors=factors,
        loadings=loadings,
        responses=responses_of(panel, loadings),
        responses_of=responses_of,
        scores=driven,
        rule=dynamics.rule.rotated(rotation),
        nuisance=Nuisance.none(selection.rank, visit_grid.visits),
        heterogeneity=heterogeneity,
        converged=started and dynamics.converged,
        warnings=warnings + dynamics.warnings,
    )


def predict(path: ExposurePath, panel: Panel, design: np.ndarray) -> Factors:
    """New people's factors: their mediators projected on A, then the study's dynamics."""
    rule = path.rule
    assert isinstance(rule, FusionRule | TensorRule)
    loadings = path.loadings if rule.dense_loadings is None else rule.dense_loadings
    root = np.linalg.cholesky(loadings.T @ loadings)
    directions = np.linalg.solve(root, loadings.T).T
    projection = combine(panel.sites, directions, "factors")
    projection += design @ (path.offset @ root - path.baseline.T @ directions)
    paths = apply_dynamics(rule.rotated(root.T), panel, projection, root.T @ root)
    values = VisitGrid.of(panel).observed(paths) @ np.linalg.inv(root)
    return Factors.without_background(values, np.empty(0))


def _blind_scores(panel: Panel, selection: Selection, design: np.ndarray) -> np.ndarray:
    """The leading components of what the design leaves, found without a look at the exposure.

    Those of `select` keep x times each site's slope. Where the design holds much of x, as a mean
    or an uncentred age does, the slopes' noise alone makes a component that follows x.
    """
    plain = RowMap(*[partial(residualise, basis=design)] * 2)
    squares, weights = selection.totals.squares.sum(axis=1), panel.typical_sites * 1.0
    components = leading_components(panel.sites, plain, weights, squares, selection.rank)
    return components.vectors[:, : selection.rank]


def _doubts(p_spread: float, p_slope: float) -> tuple[float, list[str]]:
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


def _noise_variance(components: Components, rows: int, columns: int) -> float:
    """The variance left by the components that stand above the noise it implies."""
    eigenvalues = components.eigenvalues
    for count in range(max(len(eigenvalues) // 3, 1)):
        left = components.total - eigenvalues[:count].sum()
        variance = left / ((rows - count) * (columns - count))
        if eigenvalues[count] < variance * noise_edge(rows, columns):
            break
    return max(variance, 1e-9 * components.total / (rows * columns))


def _rank(components: Components, threshold: float, rank: int | None) -> tuple[int, str]:
    eigenvalues = components.eigenvalues
    above = eigenvalues[eigenvalues > threshold]
    if rank is not None:
        chosen, rule = min(rank, len(eigenvalues)), "was fixed"
    elif not len(above):
        chosen, rule = 1, "is the least possible"
    else:
        enough = int(np.searchsorted(np.cumsum(above), VARIANCE_SHARE * above.sum())) + 1
        chosen = min(enough, MAX_AUTOMATIC_RANK, max(len(eigenvalues) // 3, 1))
        rule = f"is the least that holds {VARIANCE_SHARE:.0%} of the variance above the noise"
        if chosen < enough:
            rule = "is the most that is chosen automatically"
    share = eigenvalues[:chosen].sum() / components.total
    return chosen, (
        f"Rank {chosen} {rule}. It holds {share:.0%} of the mediators' variance. "
        f"Components above the noise edge: {len(above)}."
    )


def _start(selection: Selection, exposure: np.ndarray) -> tuple[np.ndarray, bool]:
    """The leading right singular vectors of the nuclear-norm solution, in terms of the scores."""
    scores, rank = selection.scores, selection.rank
    # The scree's unit is the noise edge, σ²(√N + √p)² and a margin.
    edge = np.sum(scores[:, 0] ** 2) / selection.scree["eigenvalue"].iloc[0]
    strength = np.sqrt(edge * np.mean(exposure**2))
    # Beyond the rank-th singular value of X∘M, the penalty would leave too few directions.
    weighted = np.linalg.svd(exposure[:, None] * scores, compute_uv=False)
    strength = min(strength, weighted[min(rank, len(weighted)) - 1] / 2)
    solution = nuclear_regression(scores, exposure, strength)
    right = np.linalg.eigh(solution.values.T @ solution.values)[1]
    return right[:, ::-1][:, :rank], solution.converged


def _noise(panel: Panel, totals: SiteTotals, projection: np.ndarray) -> np.ndarray:
    """The variances of a visit's own noise and of the subject's, pooled over sites."""
    visit_grid = VisitGrid.of(panel)
    explained = np.array(
        [np.sum(f(projection) ** 2) for f in (visit_grid.within, visit_grid.between)]
    )
    typical = panel.typical_sites
    squares, left = typical @ totals.squares, typical.sum() - projection.shape[1]
    # With no more sites than factors, nothing is left to tell noise from signal.
    squares = np.maximum(squares - explained, 1e-6 * squares.sum()) / left if left else squares
    between = squares[1] / visit_grid.subjects
    within = (
        squares[0] / (visit_grid.rows - visit_grid.subjects)
        if visit_grid.counts.max() > 1
        else between
    )
    within = max(within, 1e-4 * between)
    return np.array([within, max(between - within, 0) / visit_grid.counts.mean()])
