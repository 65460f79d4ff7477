"""The estimates laid out as the tables that a result hands out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from idma.data.panel import Panel
from idma.model.discovery.steps import Discovery
from idma.model.effects.delta_method import TOTALS, infer
from idma.model.effects.first_paths import FirstPaths
from idma.model.measure.power import detectable
from idma.model.measure.quantity import Quantity
from idma.model.measure.table import effect_table
from idma.numerics.clustered import CONFIDENCE, Estimate, pooled_freedom

PATH_COLUMNS = ["alpha", "alpha_se", "p_exposure", "beta", "beta_se", "p_outcome", "p_varying"]
SIGNAL_COLUMNS = ["signal", "mediator", "probability", "q_value"]


@dataclass(frozen=True)
class Tables:
    mediators: pd.DataFrame
    paths: pd.DataFrame
    effects: pd.DataFrame
    individuals: pd.DataFrame
    population: pd.DataFrame
    residuals: pd.DataFrame
    detectable: pd.DataFrame | None = None
    signals: pd.DataFrame | None = None


def tabulate(
    panel: Panel, found: Discovery, first: FirstPaths, measured: pd.DataFrame | None
) -> Tables:
    """Without the `measured` overall effects, the averages are the model's own."""
    mediators = found.mediators
    outcome, selected, rows = found.outcome, found.outcome.selected, row_labels(panel)
    of_people, averages = _estimates(found, first, measured)
    individual, population = of_people.columns(), _population(panel, found, averages, measured)
    constants = first.constants(mediators.loadings.values, mediators.factors)
    sites = found.sites.assign(mediator=panel.mediators)
    signals = found.signals.assign(mediator=panel.mediators[found.signals.index])

    factors, count = mediators.factors.values, len(selected)
    effects = rows.loc[rows.index.repeat(count)].reset_index(drop=True)
    effects["mediator"] = panel.mediators[np.tile(selected, len(rows))]
    effects["alpha"] = (
        constants[selected] + factors @ mediators.loadings.values[selected].T
    ).ravel()
    effects["beta"] = outcome.path.second_paths(factors).ravel()
    for name in "estimate", "se", "lower", "upper":
        effects["effect" if name == "estimate" else name] = individual[name][:, :count].ravel()
    expected = outcome.family.expected(outcome.fitted)
    return Tables(
        mediators=_mediators(sites, selected, population),
        paths=sites[["mediator", *PATH_COLUMNS]],
        signals=signals[SIGNAL_COLUMNS].reset_index(drop=True),
        effects=effects,
        individuals=_individuals(rows.join(factor_columns(factors)), individual, count),
        population=population,
        detectable=None if measured is None else detectable(panel, found),
        residuals=rows.assign(fitted=expected, residual=panel.outcome - expected),
    )


def row_labels(panel: Panel) -> pd.DataFrame:
    subjects, visits = panel.subjects[panel.subject], panel.visits[panel.visit]
    return pd.DataFrame({"subject": subjects, "visit": visits})


def factor_columns(factors: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(factors, columns=[f"factor_{k + 1}" for k in range(factors.shape[1])])


def _estimates(
    found: Discovery, first: FirstPaths, measured: pd.DataFrame | None
) -> list[Estimate]:
    """The model's individual and average effects. A missed effect would move between two parts."""
    estimates = infer(found.mediators, first, found.outcome)
    parts = [len(found.outcome.selected) + TOTALS.index(name) for name in ("direct", "indirect")]
    if measured is not None:
        joint = measured[measured["effect"] == "joint_indirect"].iloc[0]
        unnamed = joint["estimate"] - estimates.population.value[0, parts[1]]
        missed = np.array(
            _missed_square(found, estimates.population.value[0], unnamed**2 + joint["se"] ** 2)
        )
        for _, variance, freedom in estimates:
            known = variance[:, parts], freedom[:, parts]
            freedom[:, parts] = pooled_freedom(
                known, (missed, found.outcome.family.clusters.freedom)
            )
            variance[:, parts] += missed
    return list(estimates)


def _missed_square(found: Discovery, averages: np.ndarray, most: float) -> float:
    """The mean square of the effect through sites that may mediate, and are in no selected signal.

    Each has the effect e = αβ with probability P, which gives (Σ P e)² + Σ P (1 - P) e².
    Neighbours repeat one signal, so that is held to the `most` that the joint effect adds.
    """
    if not len(found.outcome.selected):
        return most
    sites = found.sites
    chance = sites["probability"] * sites["signal"].isna()
    chance.iloc[found.outcome.selected], effects = 0, sites["alpha"] * sites["beta"]
    if found.outcome.terms.form.second_path:
        # Paths that vary may average zero, so the size of an effect is that of the selected sites'.
        sizes = averages[: len(found.outcome.selected)]
        return min(float(chance.sum() * np.mean(sizes**2)), most)
    square = np.sum(chance * effects) ** 2 + np.sum(chance * (1 - chance) * effects**2)
    return min(float(square), most)


def _mediators(sites: pd.DataFrame, selected: np.ndarray, population: pd.DataFrame) -> pd.DataFrame:
    """A site outside the outcome model has the product of its paths, with Sobel's interval."""
    table = sites[["mediator", "p_value", "q_value"]]
    table.insert(1, "selected", sites.index.isin(selected))
    alpha, beta, alpha_se, beta_se = (sites[c] for c in ("alpha", "beta", "alpha_se", "beta_se"))
    margin = ndtri((1 + CONFIDENCE) / 2) * np.hypot(alpha * beta_se, beta * alpha_se)
    own = population[(population["effect"] == "mediator") & population["visit"].isna()]
    for column, source, side in (
        ("mean_effect", "estimate", 0),
        ("lower", "lower", -1),
        ("upper", "upper", 1),
    ):
        table[column] = alpha * beta + side * margin
        table.loc[selected, column] = own[source].to_numpy()
    return table.join(sites[["probability", "signal", "caution"]])


def _individuals(table: pd.DataFrame, individual: dict, count: int) -> pd.DataFrame:
    for offset, name in enumerate(TOTALS[:2]):
        table[name] = individual["estimate"][:, count + offset]
    for offset, name in enumerate(TOTALS[:2]):
        for bound in "lower", "upper":
            table[f"{name}_{bound}"] = individual[bound][:, count + offset]
    return table


def _population(
    panel: Panel, found: Discovery, averages: Estimate, measured: pd.DataFrame | None
) -> pd.DataFrame:
    """Measure's rows. The paper's estimator keeps its own indirect effects, in that total."""
    if measured is not None and found.mediators.shrunken:
        return measured
    names, (value, variance, freedom) = panel.mediators[found.outcome.selected], averages
    places = {name: slice(len(names) + k, len(names) + k + 1) for k, name in enumerate(TOTALS)}
    if measured is not None:
        total = measured.loc[measured["effect"] == "total", ["estimate"]].to_numpy()
        value, _ = value[: len(total)].copy(), places.pop("total")
        value[:, places["direct"]] = total - value[:, places["indirect"]]
    places["mediator"] = slice(len(names))
    periods = [
        {name: Quantity(*each)[place] for name, place in places.items()}
        for each in zip(value, np.sqrt(variance)[:, None], freedom, strict=False)
    ]
    own = effect_table(periods[0], periods[1:], names, panel.visits, list(places))
    if measured is None:
        return own
    return pd.concat([own, measured[~measured["effect"].isin(places)]], ignore_index=True)
