"""The estimates laid out as the tables that a result hands out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.model.discovery.steps import Discovery
from idma.model.effects.delta_method import TOTALS, infer
from idma.model.effects.first_paths import FirstPaths
from idma.model.effects.joint import Columns, Joint
from idma.model.effects.missed import missed_square
from idma.model.effects.risk import RISKS
from idma.numerics.clustered import Estimate, pooled_freedom

PATH_COLUMNS = ["mediator", "alpha", "alpha_se", "p_exposure", "beta", "beta_se", "p_outcome"]
JOINT = ("joint_direct", "joint_indirect")


@dataclass(frozen=True)
class Tables:
    mediators: pd.DataFrame
    paths: pd.DataFrame
    effects: pd.DataFrame
    individuals: pd.DataFrame
    population: pd.DataFrame
    residuals: pd.DataFrame


def tabulate(panel: Panel, found: Discovery, first: FirstPaths, joint: Joint) -> Tables:
    mediators = found.mediators
    outcome, selected, rows = found.outcome, found.outcome.selected, row_labels(panel)
    individual, population = (each.columns() for each in _estimates(found, first, joint))
    constants = first.constants(mediators.loadings.values, mediators.factors)
    sites = found.sites.assign(mediator=panel.mediators, alpha=found.sites["alpha"] + constants)
    if first.line:
        sites["alpha_se"] = sites["slope_se"]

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
        paths=sites[PATH_COLUMNS],
        effects=effects,
        individuals=_individuals(rows.join(factor_columns(factors)), individual, count),
        population=_population(panel, selected, population, joint),
        residuals=rows.assign(fitted=expected, residual=panel.outcome - expected),
    )


def row_labels(panel: Panel) -> pd.DataFrame:
    subjects, visits = panel.subjects[panel.subject], panel.visits[panel.visit]
    return pd.DataFrame({"subject": subjects, "visit": visits})


def factor_columns(factors: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(factors, columns=[f"factor_{k + 1}" for k in range(factors.shape[1])])


def _estimates(found: Discovery, first: FirstPaths, joint: Joint) -> list[Estimate]:
    """Individual and average effects. A missed effect would move between the two parts."""
    estimates = infer(found.mediators, first, found.outcome)
    parts = [len(found.outcome.selected) + TOTALS.index(name) for name in ("direct", "indirect")]
    missed = missed_square(found, joint, estimates.population.value[0, parts[1]])
    subjects = found.outcome.family.visit_grid.subjects
    for _, variance, freedom in estimates:
        known = variance[:, parts], freedom[:, parts]
        freedom[:, parts] = pooled_freedom(known, (np.array(missed), subjects - 1))
        variance[:, parts] += missed
    return list(estimates)


def _mediators(sites: pd.DataFrame, selected: np.ndarray, population: Columns) -> pd.DataFrame:
    table = sites[["mediator", "p_value", "q_value"]]
    table.insert(1, "selected", sites.index.isin(selected))
    for column, source in ("mean_effect", "estimate"), ("lower", "lower"), ("upper", "upper"):
        table[column] = pd.Series(population[source][0, : len(selected)], selected)
    return table.fillna({"mean_effect": 0})


def _individuals(table: pd.DataFrame, individual: Columns, count: int) -> pd.DataFrame:
    for offset, name in enumerate(TOTALS[:2]):
        table[name] = individual["estimate"][:, count + offset]
    for offset, name in enumerate(TOTALS[:2]):
        for bound in "lower", "upper":
            table[f"{name}_{bound}"] = individual[bound][:, count + offset]
    return table


def _population(
    panel: Panel, selected: np.ndarray, population: Columns, joint: Joint
) -> pd.DataFrame:
    count, periods = len(selected), 1 + len(panel.visits)
    effects = [*TOTALS, *["mediator"] * count, *JOINT]
    sites = np.r_[[-1] * len(TOTALS), selected, [-1] * len(JOINT)]
    order = np.r_[count : count + len(TOTALS), :count]
    visits = np.tile(np.arange(periods) - 1, len(effects))
    risks = np.array(RISKS if joint.risks else (), str)
    neither = np.full(len(risks), -1)
    parts = [part for part in (joint.direct, joint.indirect, joint.risks) if part]
    return pd.DataFrame(
        {
            "effect": np.r_[np.repeat(effects, periods), risks],
            "mediator": _labels_or_missing(
                panel.mediators, np.r_[np.repeat(sites, periods), neither]
            ),
            "visit": _labels_or_missing(panel.visits, np.r_[visits, neither]),
        }
        | {
            name: np.concatenate([values[:, order].T.ravel(), *(part[name] for part in parts)])
            for name, values in population.items()
        }
    )


def _labels_or_missing(labels: pd.Index, positions: np.ndarray) -> pd.Series:
    chosen = pd.Series(labels[positions])
    if pd.api.types.is_integer_dtype(chosen):
        chosen = chosen.astype("Int64")
    return chosen.mask(positions < 0)
