"""The effect through all responding sites together, whether or not they are named.

If M = x a + e with Cov e = Σ, then for the one score s = a'Σ⁻¹M, the product of its two paths is
a'b whatever b is. So the outcome model gains s, the exposure's signature, made of the sites that
are not in it. What the search missed, or overrated, the signature makes up for, and the interval
does not take the selection as given. An effect is the slope on x of its part of the fitted outcome.

Two parts can be read in two ways, and the interval holds both readings: what passes through the
background, and, where first paths differ between people, what follows the signature as a whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from idma.data.panel import Panel
from idma.data.site_products import combine, read_sites
from idma.data.visit_grid import VisitGrid
from idma.model.effects.proportion import Proportion, proportion
from idma.model.effects.risk import Effect, baseline_of, risk_differences
from idma.model.first_path.fit import MediatorFit
from idma.model.outcome.families.cox import Baseline
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import Blocks, Terms, stacked
from idma.model.tuning import WARNING_LEVEL
from idma.numerics.clustered import Estimate, pooled_freedom
from idma.numerics.linear import residualise
from idma.numerics.site_regression import pooled
from idma.numerics.slopes import Slopes

# A site that is left out biases the effect, and one that does not respond only adds noise. So the
# signature takes sites up to this q-value of their response, and never fewer than a handful.
LENIENT_Q, LEAST_SITES = 0.5, 5
MOST_APART = 600  # Beyond these, whose covariance is estimated, sites are taken as independent.

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Joint:
    """Each column has an entry for all visits together, and then one for each visit."""

    indirect: Columns
    direct: Columns
    background: float | None  # the part that passes through it, if that is clearly not zero
    signature: float | None  # likewise the part that may as well be a varying direct effect
    proportion: Proportion | None
    risks: Columns | None = None  # for events, over all visits: an entry for each of RISKS
    baseline: Baseline | None = None  # for survival, by which those were worked out


def joint_effects(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit, horizon: float | None = None
) -> Joint:
    terms = outcome.terms
    two_readings = mediators.kind == "individual" and not terms.form.second_path
    if two_readings:  # x f is all but the signature itself.
        terms = replace(terms, form=replace(terms.form, direct=False))
    if mediators.curve is not None:
        terms = terms.plus(curve=mediators.curve)
    background = mediators.scores @ terms.nuisance.scores
    signature = _signature(panel, mediators, outcome, terms, background)
    fit = outcome.with_terms(terms.plus(signature=terms.site_columns(signature)))

    nothing = {name: np.zeros_like(block) for name, block in fit.blocks.items()}
    named, unnamed = {"sites": fit.blocks["sites"]}, {"signature": fit.blocks["signature"]}
    readings = [named | unnamed, named | unnamed | {"background": background}]
    if two_readings:
        readings.append(named)
    exposure = panel.exposure[:, None]
    by_visit = exposure * np.eye(len(panel.visits))[panel.visit]
    lines = [
        Slopes(x, terms.design, VisitGrid.of(panel), mediators.ratio) for x in (exposure, by_visit)
    ]

    def effect(columns: np.ndarray) -> Estimate:
        return _slopes_of_fit(columns, fit, lines)[0]

    def overall(columns: np.ndarray) -> Effect:
        estimate, influence = _slopes_of_fit(columns, fit, lines[:1])
        return Effect(estimate.value[0], influence[:, 0], estimate.freedom[0])

    def clear(part: Blocks) -> float | None:
        found = effect(stacked(nothing | part)).columns()
        return float(found["estimate"][0]) if found["p_value"][0] < WARNING_LEVEL else None

    mediated = [stacked(nothing | reading) for reading in readings]
    # A covariate of the outcome alone may go with x, and its part is no effect of x.
    whole = stacked(fit.blocks | {"design": nothing["design"]})
    risks, baseline = None, baseline_of(fit, horizon)
    if terms.kind != "continuous":
        pairs = [(overall(whole - columns), overall(columns)) for columns in mediated]
        risks = _hull([risk_differences(fit, *pair, baseline).columns() for pair in pairs])
    parts = [(effect(columns), effect(whole - columns)) for columns in mediated]
    return Joint(
        indirect=_hull([indirect.columns() for indirect, _ in parts]),
        direct=_hull([direct.columns() for _, direct in parts]),
        proportion=proportion(effect(whole), parts),
        background=clear({"background": background}),
        signature=clear(unnamed) if two_readings else None,
        risks=risks,
        baseline=baseline,
    )


def _signature(
    panel: Panel, mediators: MediatorFit, outcome: OutcomeFit, terms: Terms, background: np.ndarray
) -> np.ndarray:
    """s = a'(Σ + λI)⁻¹M, all given the selected sites and the background: (N, 1), or (N, 0).

    Sites have unit variance, and λ is their number over N, at which Σ's estimate turns singular.
    """
    responses = mediators.responses.drop(outcome.selected)
    responses = responses.sort_values(["q_exposure", "strength"], ascending=[True, False])
    count = max((responses["q_exposure"] < LENIENT_Q).sum(), LEAST_SITES)
    apart, rest = np.split(responses.index.to_numpy()[:count], [MOST_APART])
    values, visit_grid = read_sites(panel.sites, np.sort(apart)), VisitGrid.of(panel)
    if len(rest):
        noise = pooled(mediators.loadings.regression.variances, visit_grid)
        weights = np.zeros((len(noise), 1))
        weights[rest, 0] = responses.loc[rest, "alpha"] / noise[rest]
        values = np.hstack([values, combine(panel.sites, weights, "signature")])

    given = np.hstack([outcome.values, background])
    regressors = np.column_stack([panel.exposure, given])
    regression, first_path = (
        Slopes(columns, np.hstack([design, *terms.extra.values()]), visit_grid, mediators.ratio)
        for columns, design in (
            (regressors, terms.outcome_design),
            (regressors[:, :1], terms.design),
        )
    )
    slopes, residual = (
        regression.of(values),
        residualise(regression.whiten(values), regression.basis),
    )
    lengths = np.linalg.norm(residual, axis=0)
    spread, size = (np.linalg.norm(each, axis=0) for each in (values - values.mean(axis=0), values))
    own = lengths > 1e-4 * spread + 1e-8 * size
    if not own.any():
        return values[:, :0]
    residual, lengths = residual[:, own] / lengths[own], lengths[own]
    ridge = own.sum() / visit_grid.rows * np.eye(own.sum())
    values = (values - given @ slopes[1:])[:, own]
    responding = first_path.of(values)[0] / lengths
    signature = values @ (np.linalg.solve(residual.T @ residual + ridge, responding) / lengths)
    return (signature - signature.mean() if terms.intercept else signature)[:, None]


def _slopes_of_fit(
    columns: np.ndarray, fit: OutcomeFit, lines: list[Slopes]
) -> tuple[Estimate, np.ndarray]:
    """θ = Σ_j (slope of column j) β_j, and each subject's u_i: that of the slope plus that of β."""
    part = columns @ fit.coefficients[:, None]
    gradients = np.vstack([line.of(columns) for line in lines])
    of_slope = np.hstack([line.influence(part)[:, :, 0] for line in lines])
    of_fit = fit.influence @ gradients.T
    freedom = pooled_freedom(
        (np.sum(of_slope**2, axis=0), np.concatenate([line.freedom for line in lines])),
        (np.sum(of_fit**2, axis=0), fit.freedom_of(gradients)),
    )
    influence = of_slope + of_fit
    return Estimate(gradients @ fit.coefficients, np.sum(influence**2, axis=0), freedom), influence


def _hull(readings: list[Columns]) -> Columns:
    """The first reading, with an interval and a p-value that hold under all."""
    lower = np.min([reading["lower"] for reading in readings], axis=0)
    upper = np.max([reading["upper"] for reading in readings], axis=0)
    signs = np.sign([reading["estimate"] for reading in readings])
    p_value = np.max([reading["p_value"] for reading in readings], axis=0)
    p_value[np.ptp(signs, axis=0) > 0] = 1
    return readings[0] | {"lower": lower, "upper": upper, "p_value": p_value}
