"""Effect modifiers that were named beforehand: the effects in each stratum, and a test of them.

Each stratum gets the regressions of `measure` to itself. Errors are kept by cluster, so the test
holds where a family spans strata. Amounts are tested for a trend, and labels for any difference.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from idma.data.clusters import Clusters
from idma.data.one_outcome import Averaging, person_means
from idma.data.panel import Panel
from idma.model.discovery.steps import Discovery
from idma.model.estimator import IDMA
from idma.model.measure.columns import Columns
from idma.model.measure.mediation import Mediation
from idma.model.measure.quantity import Effects, Quantity, pooled
from idma.model.measure.regression import NotEstimable
from idma.model.measure.sample import Sample, samples_of
from idma.model.measure.table import COLUMNS as NUMBERS
from idma.model.tuning import EVENTS_PER_COEFFICIENT, FEWEST_CLUSTERS
from idma.numerics.wald import wald_p

COLUMNS = [
    *("modifier", "stratum", "subjects", "effect", "mediator"),
    *(*NUMBERS, "p_modifier", "note"),
]
MOST_LEVELS = 5  # An amount with more values is cut into thirds.
SHARED = "Too small for second paths of its own, so it has the whole study's."


def modifier_effects(
    estimator: IDMA, panel: Panel, found: Discovery, modifiers: pd.DataFrame
) -> pd.DataFrame:
    """`modifiers` has a row for each subject, by label. Effects are those of `population()`."""
    columns, terms = Columns.of(panel, found), found.outcome.terms
    if averaging := Averaging.of(panel):
        panel, columns = person_means(panel), columns.averaged(averaging)
    options: dict = {
        "dropout": estimator.dropout,
        "intercept": terms.intercept,
        "seed": estimator.seed,
    }
    samples = samples_of(panel, terms.kind, columns.given, **options)
    mediators, rows = panel.mediators[found.outcome.selected], []
    effects: list[tuple[str, int, object]] = [("total", 0, None)]
    if len(mediators):
        effects += [("direct", 0, None), ("indirect", 0, None)]
        effects += [("mediator", place, name) for place, name in enumerate(mediators)]
    for name, values in modifiers.loc[panel.subjects].items():
        strata = _strata(values)
        fits = [
            _fit(samples, columns, inside[panel.subject], estimator.interaction)
            for inside in strata.values()
        ]
        sizes = np.array([inside.sum() for inside in strata.values()])
        amounts = None
        if pd.api.types.is_numeric_dtype(values):
            amounts = np.array([values[inside].mean() for inside in strata.values()])
        for effect, place, mediator in effects:
            parts = [each[effect][place : place + 1] if each else None for each, _ in fits]
            p_value = _differ(parts, sizes, amounts)
            for label, size, own, (_, note) in zip(strata, sizes, parts, fits, strict=True):
                numbers = np.ravel(list(own.columns().values())) if own else [np.nan] * len(NUMBERS)
                rows.append((name, label, size, effect, mediator, *numbers, p_value, note))
    return pd.DataFrame(rows, columns=COLUMNS)


def _strata(values: pd.Series) -> dict[str, np.ndarray]:
    """Each stratum's label and members. A subject without a value is in none."""
    levels = np.unique(values.dropna())
    if not pd.api.types.is_numeric_dtype(values):
        return {str(level): (values == level).to_numpy(bool) for level in levels}
    if len(levels) <= MOST_LEVELS:
        return {f"{level:g}": (values == level).to_numpy(bool) for level in levels}
    cuts = np.unique(values.quantile([1 / 3, 2 / 3], interpolation="lower"))
    cuts = cuts[cuts < levels[-1]] if cuts[0] < levels[-1] else levels[-2:-1]
    labels = [f"up to {cuts[0]:g}", *(f"over {cuts[0]:g}, up to {cut:g}" for cut in cuts[1:])]
    third = np.where(values.isna(), -1, np.searchsorted(cuts, values))
    return {label: third == k for k, label in enumerate([*labels, f"over {cuts[-1]:g}"])}


def _fit(
    samples: Sequence[Sample], columns: Columns, rows: np.ndarray, interaction: bool
) -> tuple[Effects, str]:
    """A stratum's effects or none, and a note. `samples` are one for each imputation."""
    own, (sites, adjust) = [sample.among(rows) for sample in samples], columns.selected()
    panel, size = own[0].panel, own[0].size
    if Clusters.of(panel).count_among(own[0].rows.used) < FEWEST_CLUSTERS:
        return {}, f"Fewer than {FEWEST_CLUSTERS} independent subjects have an outcome."
    if size < 2 * EVENTS_PER_COEFFICIENT:
        return {}, "Too few events."
    sources = [(samples, SHARED)]
    coefficients = 1 + sites.shape[1] + adjust.shape[1] + panel.covariates.shape[1]
    if size >= EVENTS_PER_COEFFICIENT * coefficients:
        sources.insert(0, (own, ""))
    for seconds, note in sources:
        try:
            models = (
                Mediation(sample, sites, adjust, interaction=interaction, second=second)
                for sample, second in zip(own, seconds, strict=True)
            )
            effects = pooled([model.effects() for model in models])
        except NotEstimable as error:
            reason = str(error)
        else:
            effects["mediator"] @= columns.by_site
            return effects, note if sites.size else ""
    return {}, reason


def _differ(strata: list[Quantity | None], sizes: np.ndarray, amounts: np.ndarray | None) -> float:
    """The p-value against one effect in all the strata that have an estimate."""
    found, known = [each for each in strata if each], np.array(list(map(bool, strata)))
    if len(found) < 2:
        return np.nan
    together = Quantity(
        np.hstack([each.value for each in found]),
        np.hstack([each.influence for each in found]),
        np.hstack([each.freedom for each in found]),
    )
    if amounts is None:
        weights = np.diff(np.eye(len(found)))
    else:
        sizes, amounts = sizes[known], amounts[known]
        weights = (sizes * (amounts - sizes @ amounts / sizes.sum()))[:, None]
    contrast = together @ weights
    covariance = contrast.influence.T @ contrast.influence
    return float(wald_p(contrast.value[None], covariance[None], contrast.freedom.min())[0])
