"""The estimates laid out as the tables that a result hands out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from idma.model.base.wald import q_values
from idma.model.effects.delta_method import TOTALS, Estimate, infer
from idma.model.effects.site_tests import outcome_tests
from idma.model.mediator.fit import MediatorFit
from idma.model.outcome.gaussian import OutcomeFit
from idma.panel import Panel

LEVEL = 0.95


@dataclass(frozen=True)
class Tables:
    mediators: pd.DataFrame
    paths: pd.DataFrame
    effects: pd.DataFrame
    individuals: pd.DataFrame
    population: pd.DataFrame
    residuals: pd.DataFrame


def tabulate(panel: Panel, mediators: MediatorFit, outcome: OutcomeFit) -> Tables:
    inference, freedom = infer(mediators, outcome), len(panel.subjects) - 1
    selected, rows = outcome.selected, row_labels(panel)
    paths = mediators.responses.join(outcome_tests(outcome, mediators.shared))
    paths["beta"] = paths["beta"].fillna(0)
    paths.insert(0, "mediator", panel.mediators)
    individual = _intervals(inference.individual, freedom)
    population = _intervals(inference.population, freedom)

    factors, count = mediators.factors.values, len(selected)
    effects = rows.loc[rows.index.repeat(count)].reset_index(drop=True)
    effects["mediator"] = panel.mediators[np.tile(selected, len(rows))]
    effects["alpha"] = (factors @ mediators.loadings.values[selected].T).ravel()
    effects["beta"] = outcome.path.second_paths(factors).ravel()
    for name, values in individual.items():
        effects["effect" if name == "estimate" else name] = values[:, :count].ravel()
    return Tables(
        mediators=_mediators(paths, selected, population),
        paths=paths,
        effects=effects,
        individuals=_individuals(rows.join(factor_columns(factors)), individual, count),
        population=_population(panel, selected, population, freedom),
        residuals=rows.assign(fitted=outcome.fitted, residual=panel.outcome - outcome.fitted),
    )


def row_labels(panel: Panel) -> pd.DataFrame:
    subjects, visits = panel.subjects[panel.subject], panel.visits[panel.visit]
    return pd.DataFrame({"subject": subjects, "visit": visits})


def factor_columns(factors: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(factors, columns=[f"factor_{k + 1}" for k in range(factors.shape[1])])


def _intervals(estimate: Estimate, freedom: int) -> dict[str, np.ndarray]:
    value, se = estimate.value, np.sqrt(np.maximum(estimate.variance, 0))
    margin = stdtrit(freedom, (1 + LEVEL) / 2) * se
    return {"estimate": value, "se": se, "lower": value - margin, "upper": value + margin}


def _mediators(
    paths: pd.DataFrame, selected: np.ndarray, population: dict[str, np.ndarray]
) -> pd.DataFrame:
    p_values = np.maximum(paths["p_exposure"], paths["p_outcome"].fillna(1)).to_numpy()
    table = paths[["mediator"]].assign(
        selected=paths.index.isin(selected), p_value=p_values, q_value=q_values(p_values)
    )
    for column, source in ("mean_effect", "estimate"), ("lower", "lower"), ("upper", "upper"):
        table[column] = pd.Series(population[source][0, : len(selected)], selected)
    return table.fillna({"mean_effect": 0})


def _individuals(
    table: pd.DataFrame, individual: dict[str, np.ndarray], count: int
) -> pd.DataFrame:
    for offset, name in enumerate(TOTALS[:2]):
        table[name] = individual["estimate"][:, count + offset]
    for offset, name in enumerate(TOTALS[:2]):
        for bound in "lower", "upper":
            table[f"{name}_{bound}"] = individual[bound][:, count + offset]
    return table


def _population(
    panel: Panel, selected: np.ndarray, population: dict[str, np.ndarray], freedom: int
) -> pd.DataFrame:
    count, periods = len(selected), 1 + len(panel.visits)
    order = np.r_[count : count + len(TOTALS), :count]
    sites = np.repeat(np.r_[[-1] * len(TOTALS), selected], periods)
    visits = np.tile(np.arange(periods) - 1, len(order))
    table = pd.DataFrame(
        {
            "effect": np.repeat([*TOTALS, *["mediator"] * count], periods),
            "mediator": _labels_or_missing(panel.mediators, sites),
            "visit": _labels_or_missing(panel.visits, visits),
            **{name: values[:, order].T.ravel() for name, values in population.items()},
        }
    )
    statistic = (table["estimate"] / table["se"]).fillna(0).abs()
    return table.assign(p_value=2 * stdtr(freedom, -statistic))


def _labels_or_missing(labels: pd.Index, positions: np.ndarray) -> pd.Series:
    chosen = pd.Series(labels[positions])
    if pd.api.types.is_integer_dtype(chosen):
        chosen = chosen.astype("Int64")
    return chosen.mask(positions < 0)
