"""Each hypothesis's paths and effect: Measure, beside the background of the whole matrix."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from idma.analysis.hypotheses.mediators import Hypothesis
from idma.data.one_outcome import Averaging, person_means
from idma.data.panel import Panel
from idma.data.sites import InMemory
from idma.model.estimator import IDMA
from idma.model.measure.faint import scan
from idma.model.measure.mediation import Mediation
from idma.model.measure.quantity import Effects, Quantity, pooled
from idma.model.measure.regression import NotEstimable
from idma.model.measure.sample import Sample, samples_of
from idma.model.measure.signature import most_apart, signature
from idma.model.tuning import EVENTS_PER_COEFFICIENT, FDR_LEVEL
from idma.numerics.wald import q_values

NUMBERS = [
    "alpha",
    "alpha_se",
    "beta",
    "beta_se",
    "effect",
    "se",
    "lower",
    "upper",
    "p_value",
    "q_value",
]
TYPES = {"kind": "str", "name": "str"} | dict.fromkeys(NUMBERS, "float")
TYPES |= {"sites": "Int64", "missing": "Int64", "replicated": "boolean", "note": "str"}
PARTS = "cells", "sites", "rest", "total"


class Tester:
    """`background` and `selected` are columns from the fit, with the panel's rows."""

    def __init__(
        self, estimator: IDMA, panel: Panel, background: np.ndarray, selected: np.ndarray
    ) -> None:
        self._panel, self._averaging = panel, Averaging.of(panel)
        self.interaction, self.background = bool(estimator.interaction), self._rows(background)
        self.selected = self._rows(selected)
        self.samples = samples_of(
            person_means(panel),
            estimator.outcome_of(panel),
            np.hstack([self.selected, self.background]),
            dropout=estimator.dropout,
            intercept=bool(estimator.intercept),
            seed=estimator.seed,
        )

    def table(self, hypotheses: Iterable[Hypothesis]) -> pd.DataFrame:
        """A hypothesis that is named twice counts once. q corrects within each kind."""
        rows: dict[tuple[str, str], dict] = {}
        for each in hypotheses:
            if (each.kind, each.name) not in rows or each.signs:
                rows[each.kind, each.name] = self._row(each)
        table = pd.DataFrame(list(rows.values()), columns=list(TYPES)).astype(TYPES)
        table["q_value"] = (
            table.dropna(subset="p_value").groupby("kind")["p_value"].transform(q_values)
        )
        table["replicated"] &= (table["q_value"] < FDR_LEVEL) | table["replicated"].isna()
        return table

    def cells_or_sites(
        self, cells: Hypothesis, responding: np.ndarray, horizon: float | None
    ) -> pd.DataFrame:
        """Parts of the total, as risks for events. What cells do through sites counts for cells.

        `responding` are the values of the leading responders that were not selected.
        """
        fractions, samples = self._prepared(cells)
        given, responding = np.hstack([self.selected, self.background]), self._rows(responding)
        score = signature(samples[0].with_covariates(fractions), responding, given)
        prefix = "" if samples[0].kind == "continuous" else "risk_"

        def effects(sample: Sample, *columns: np.ndarray) -> Effects:
            model = Mediation(sample, *columns, interaction=self.interaction)
            return model.effects() | model.risks(horizon)

        def parts(sample: Sample) -> Effects:
            total = effects(sample, fractions)[f"{prefix}total"]
            sites = np.hstack([self.selected, score])
            beyond = effects(sample.with_covariates(fractions), sites, self.background)
            found = [beyond[prefix + name] for name in ("indirect", "direct")]
            return dict(zip(PARTS, [total - beyond[f"{prefix}total"], *found, total], strict=True))

        found = pooled(list(map(parts, samples)))
        rows = pd.concat(
            [pd.DataFrame(part.columns()) for part in found.values()], ignore_index=True
        )
        return pd.DataFrame({"part": PARTS}).join(rows)

    def _row(self, hypothesis: Hypothesis) -> dict:
        row = {
            name: getattr(hypothesis, name) for name in ("kind", "name", "sites", "missing", "note")
        }
        if not hypothesis.values.size:
            return row
        try:
            row |= self._numbers(hypothesis)
        except NotEstimable as error:
            return row | {"note": f"{row['note']} {error}".strip()}
        if hypothesis.signs:
            row["replicated"] = (np.sign(row["alpha"]), np.sign(row["beta"])) == hypothesis.signs
        return row

    def _numbers(self, hypothesis: Hypothesis) -> dict[str, float]:
        """One mediator needs both paths. Several have the test of their effect together."""
        values, samples = self._prepared(hypothesis)
        adjust = self.background[:, :0] if hypothesis.is_background else self.background
        score = signature(samples[0], values[:, _leading(samples[0], values)], adjust)
        if not score.size:
            raise NotEstimable("It is constant, or is fixed by what it is adjusted for.")
        if values.shape[1] == 1:
            found = pooled([self._model(sample, values, adjust).effects() for sample in samples])
        else:
            found = self._together(samples, values, score / score.std(), adjust)
        alpha, beta, effect = (found[name].columns() for name in ("alpha", "beta", "indirect"))
        if values.shape[1] == 1:
            effect["p_value"] = np.maximum(alpha["p_value"], beta["p_value"])
        paths = [path[name] for path in (alpha, beta) for name in ("estimate", "se")]
        return dict(zip(NUMBERS, np.concatenate([*paths, *effect.values()]), strict=False))

    def _together(
        self, samples: list[Sample], values: np.ndarray, score: np.ndarray, adjust: np.ndarray
    ) -> Effects:
        """Each site adds its own error, so a large set gains nothing by its size.

        The two paths are those of the `score` that follows the exposure most closely.
        """
        first = samples[0]
        coefficients = values.shape[1] * (1 + self.interaction) + adjust.shape[1]
        if EVENTS_PER_COEFFICIENT * coefficients <= first.size:
            effect = pooled([self._model(s, values, adjust).effects() for s in samples])["indirect"]
        else:
            rest = ~np.isin(np.arange(values.shape[1]), _leading(first, values))
            own = replace(first.design, panel=replace(first.panel, sites=InMemory(values)))
            faint = scan(replace(first, design=own), adjust, rest, 0.0 * rest, 1)[0]

            def effects(sample: Sample) -> Effects:
                model = self._model(sample, score, adjust)
                found = model.effects()
                return found | {"indirect": found["indirect"] + faint.effect(sample, model.values)}

            found = pooled(list(map(effects, samples)))
            # A score does not show the first paths' error at sites that act and do not respond.
            # That is at most the total's.
            errors = np.vstack([found[name].influence for name in ("indirect", "total")])
            effect = replace(found["indirect"], influence=errors)
        alpha: Quantity = pooled([{"alpha": s.first_paths(score)} for s in samples])["alpha"]
        return {"indirect": effect, "alpha": alpha, "beta": effect * (1 / alpha.value)}

    def _model(self, sample: Sample, values: np.ndarray, adjust: np.ndarray) -> Mediation:
        return Mediation(sample, values, adjust, interaction=self.interaction)

    def _prepared(self, hypothesis: Hypothesis) -> tuple[np.ndarray, list[Sample]]:
        """Its values, and the samples that have them, without the covariates that stand for it."""
        values = self._rows(hypothesis.values)
        known = ~np.isnan(values).any(axis=1)
        dropped = self._panel.covariate_names.isin(hypothesis.covariates)
        samples = self.samples
        if dropped.any() or not known.all():
            samples = [sample.among(known).without_covariates(dropped) for sample in samples]
        if samples[0].size < EVENTS_PER_COEFFICIENT:
            raise NotEstimable("Too few samples have it.")
        return np.nan_to_num(values), samples

    def _rows(self, values: np.ndarray) -> np.ndarray:
        if not self._averaging or not values.size:
            return values[self._averaging.rows] if self._averaging else values
        return person_means(replace(self._panel, sites=InMemory(values))).sites.read(slice(None))


def _leading(sample: Sample, values: np.ndarray) -> np.ndarray:
    """The columns that respond most clearly, as many as a signature takes."""
    if values.shape[1] <= most_apart(sample):
        return np.arange(values.shape[1])
    p_values = sample.first_paths(values).columns()["p_value"]
    return np.argsort(p_values, kind="stable")[: most_apart(sample)]
