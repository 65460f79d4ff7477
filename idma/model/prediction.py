"""A fitted model applied to new people, on the scale of the panel that was fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from idma.data.panel import Panel
from idma.data.site_products import read_sites
from idma.data.sites import map_blocks
from idma.errors import InputError
from idma.model.effects.tables import factor_columns, row_labels
from idma.model.estimator import METHODS
from idma.model.first_path.factors import Factors
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.outcome.terms import outcome_terms
from idma.model.result import Result


class Predictor:
    """Holds what all predictions for one panel share. It never reads their outcome."""

    def __init__(self, result: Result, panel: Panel) -> None:
        self.result, self.panel = result, _on_fitted_visits(result, panel)
        path = result.exposure_path
        self._own = (_from_the_past if panel.forecasts else _from_all_visits)(result, self.panel)
        terms = outcome_terms(
            self.panel, path.design, self._own, path.nuisance, result.outcome_design
        )
        if result.baseline and result.outcome_design:  # It holds the visits' means.
            terms = replace(terms, outcome_design=result.outcome_design.covariate_part(self.panel))
        self._terms = replace(terms, form=result.outcome_path.form)

    @property
    def factors(self) -> np.ndarray:
        """The model's own: the posterior mean for `adjusted`, a fused projection otherwise."""
        return self._own.values

    def outcome(self, factors: np.ndarray) -> np.ndarray:
        """For events, the risk: at the visit, or within the horizon after it."""
        family = FAMILIES[self.result.outcome]
        return family.predicted(self.linear(factors), self.panel, self.result.baseline)

    def linear(self, factors: np.ndarray) -> np.ndarray:
        """The outcome on the scale of the effects."""
        path = self.result.outcome_path
        terms = replace(self._terms, factors=self._own.moved_to(factors, self.panel.exposure))
        return path.linear_predictor(terms, read_sites(self.panel.sites, path.selected))

    def effects(self, factors: np.ndarray) -> pd.DataFrame:
        path = self.result.outcome_path
        alpha = self.result.exposure_path.first_paths(factors, path.selected)
        return (
            row_labels(self.panel)
            .join(factor_columns(factors))
            .assign(
                direct=path.direct[0] + factors @ path.direct[1:],
                indirect=np.sum(alpha * path.second_paths(factors), axis=1),
                predicted_outcome=self.outcome(factors),
            )
        )


def reconstruction_error(result: Result, panel: Panel, factors: np.ndarray) -> float:
    """The root mean square of M less visit means, covariates and x A f."""
    path, panel = result.exposure_path, _on_fitted_visits(result, panel)
    design = path.design.matrix(panel)
    rows = np.hstack([design, panel.exposure[:, None] * factors - design @ path.offset])
    counts = panel.site_counts

    def squares(columns: slice, block: np.ndarray) -> float:
        coefficients = np.hstack([path.baseline[columns], path.loadings[columns]])
        residual = block.T - coefficients.astype(block.dtype) @ rows.T.astype(block.dtype)
        return counts[columns] @ np.vecdot(residual, residual)

    total = sum(map_blocks(squares, panel.sites, "reconstruction"))
    return float(np.sqrt(total / len(rows) / counts.sum()))


def leading_sites(result: Result, limit: int) -> np.ndarray:
    """Positions of the sites that say most about the factors, the most telling first."""
    path = result.exposure_path
    return np.argsort(-np.sum(path.loadings**2, axis=1) / path.noise, kind="stable")[:limit]


def _from_all_visits(result: Result, panel: Panel) -> Factors:
    path = result.exposure_path
    return METHODS[result.method].predict(path, panel, path.design.matrix(panel))


def _from_the_past(result: Result, panel: Panel) -> Factors:
    """Each row's factors as they could be known at its visit. They come without a covariance."""
    rows, parts = [], []
    for visit in np.unique(panel.visit):
        now = panel.visit == visit
        past = (panel.visit <= visit) & np.isin(panel.subject, panel.subject[now])
        factors = _from_all_visits(result, _on_fitted_visits(result, panel.take(past)))
        rows.append(np.flatnonzero(now))
        parts.append((factors.values[now[past]], factors.rest[now[past]]))
    order = np.argsort(np.concatenate(rows))
    values, rest = (np.vstack(each)[order] for each in zip(*parts, strict=True))
    return Factors(values, np.empty(0), factors.slopes, rest)


def _on_fitted_visits(result: Result, panel: Panel) -> Panel:
    positions = result.visits.get_indexer(panel.visits)
    if (positions < 0).any():
        raise InputError(
            f"Visit {panel.visits[positions < 0][0]} is not among the fitted study's visits "
            f"({', '.join(map(str, result.visits))}). Relabel it or leave it out."
        )
    return replace(panel, visit=positions[panel.visit], visits=result.visits)
