"""One split of the comparison on held-out subjects.

Errors are root mean squares in the training subjects' standard deviations. IDMA and the
gHIMA-style method read a held-out subject's mediators to place that subject, so their `pmse_m`
is a reconstruction error. Only `pmse_y` is an error of prediction for every method.
For an outcome of events, `rmse_y` and `pmse_y` hold its family's loss.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from idma.analysis.forest import forest_factors
from idma.comparison.baselines.per_visit import Baselines
from idma.comparison.holdout.comparison import WHOLE_STUDY, Score
from idma.comparison.holdout.names import ESTIMATORS, NO_MEDIATORS
from idma.data.clusters import Clusters
from idma.data.design import Design
from idma.data.panel import Panel
from idma.data.scaling import Scaling
from idma.errors import InputError
from idma.model.estimator import IDMA, WITHOUT_EXTENSIONS, complete, select_rank
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.prediction import Predictor, reconstruction_error
from idma.model.tuning import FDR_LEVEL

HELD_OUT_SHARE = 0.2
FOR_EVENTS = ("adjusted", NO_MEDIATORS)
PREDICTORS = {"adjusted": ("forest", "posterior"), "published": ("forest",)}


def held_out_rows(panel: Panel, seed: int, number: int) -> np.ndarray:
    """All visits of a fifth of the clusters, drawn from the seed and the split's number alone."""
    if number == WHOLE_STUDY:
        return np.zeros(len(panel.subject), bool)
    clusters = Clusters.of(panel)
    return clusters.drawn(HELD_OUT_SHARE, np.random.default_rng([seed, number]))[panel.subject]


class Split:
    """A panel in two parts. Scaling, screening, rank and fits are learned from the first alone.

    `options` are those of `IDMA`, the seed among them.
    """

    def __init__(self, panel: Panel, held_out: np.ndarray, options: dict):
        self.options = options
        estimator = IDMA(**options)
        self.kind = estimator.outcome_of(panel)
        self.family = FAMILIES[self.kind]
        scaling = Scaling.learn(panel.take(~held_out), estimator.intercept, self.kind)
        # No method can speak of a visit that only held-out subjects attended.
        usable = np.isin(panel.visit, panel.visit[~held_out])
        self.train = scaling.apply(panel, ~held_out)
        self.test = scaling.apply(panel, held_out & usable)
        self._both = scaling.apply(panel, usable)
        self._training = ~held_out[usable]

    def compare(self, methods: Sequence[str]) -> list[Score]:
        """A score for each method and predictor, and for the model without mediators."""
        scores = []
        for method in *methods, NO_MEDIATORS:
            if not self.family.is_linear and method not in FOR_EVENTS:
                note = f"Does not apply: as implemented here, it takes no {self.kind} outcome."
                scores.append(Score(method, notes=[note]))
                continue
            try:
                scores += self._estimator(method) if method in ESTIMATORS else [self._rival(method)]
            except (InputError, np.linalg.LinAlgError) as error:
                predictors = PREDICTORS.get(method, ("",))
                scores += [
                    Score(method, name, notes=[f"Could not run. {error}"]) for name in predictors
                ]
        return scores

    def _estimator(self, method: str) -> list[Score]:
        changes: dict = {"method": method} | ({} if method == "published" else WITHOUT_EXTENSIONS)
        estimator = IDMA(**self.options | changes)
        result = complete(
            estimator, self.train, select_rank(estimator, self.train), checked=False, measured=False
        )
        mediators = result.mediators()
        score = Score(
            method,
            mediators=int(mediators["selected"].sum()),
            found=list(mediators.loc[mediators["q_value"] < FDR_LEVEL, "mediator"]),
            notes=_doubts(result.converged),
        )
        if not len(self.test.subject):
            return [replace(score, predictor=name) for name in PREDICTORS[method]]
        score.rmse_m = reconstruction_error(result, self.train, result.factors)
        if self.family.is_linear:
            fitted = result.residuals()["fitted"].to_numpy()
        else:
            fitted = Predictor(result, self.train).linear(result.factors)
        score.rmse_y = self._loss(self.train, fitted)
        scores, predictor = [], Predictor(result, self.test)
        for name in PREDICTORS[method]:
            factors = predictor.factors
            if name == "forest":
                factors = forest_factors(result, self.train, self.test, self.options["seed"])
            pmse_m = reconstruction_error(result, self.test, factors)
            pmse_y = self._loss(self.test, predictor.linear(factors))
            scores.append(replace(score, predictor=name, pmse_m=pmse_m, pmse_y=pmse_y))
        return scores

    @cached_property
    def _baselines(self) -> Baselines:
        return Baselines(self._both, self._training)

    def _rival(self, method: str) -> Score:
        if method == NO_MEDIATORS:
            fit = self._baselines.without_mediators()
        else:
            fit = self._baselines.fit(method, self.options["seed"])
        found = list(self._both.mediators[fit.found])
        score = Score(
            method, mediators=len(fit.used), found=found, notes=fit.notes + _doubts(fit.converged)
        )
        linear = fit.outcome if self.family.is_linear else self._events_without_mediators()
        squares, training = fit.site_errors / self._both.site_counts.sum(), self._training
        score.rmse_m, score.pmse_m = _root_mean(squares[training]), _root_mean(squares[~training])
        score.rmse_y = self._loss(self.train, linear[training])
        score.pmse_y = self._loss(self.test, linear[~training])
        return score

    def _events_without_mediators(self) -> np.ndarray:
        """The linear predictor from the visit, the covariates and the exposure, for all rows."""
        panel, design = self._both, Design(self.train).adjustment("outcome")
        family = self.family(self.train)
        family.check()
        blocks = {"design": design.matrix(self.train), "direct": self.train.exposure[:, None]}
        _, coefficients = family.settled(blocks, np.empty(0, int))
        # As in IDMA's predictions of survival, the visits' means count as baseline hazard.
        known = design.covariate_part(panel) if family.follows_samples else design.matrix(panel)
        return np.column_stack([known, panel.exposure]) @ coefficients

    def _loss(self, panel: Panel, linear: np.ndarray) -> float:
        return np.nan if np.isnan(panel.outcome).all() else self.family(panel).loss(linear)


def _doubts(converged: bool) -> list[str]:
    return [] if converged else ["A solver stopped before it converged."]


def _root_mean(squares: np.ndarray) -> float:
    return float(np.sqrt(squares.mean())) if len(squares) else np.nan
