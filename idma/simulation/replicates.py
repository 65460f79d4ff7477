"""Every method on one draw of a simulated study, measured against the truth."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from idma.comparison.baselines.per_visit import Baselines
from idma.comparison.holdout.names import ESTIMATORS
from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.estimator import IDMA
from idma.model.tuning import FDR_LEVEL
from idma.simulation.experiments import Case
from idma.simulation.metrics import Effects, accuracy, discoveries
from idma.simulation.studies import Study, simulate


class _Answer(NamedTuple):
    effects: Effects
    found: np.ndarray
    heterogeneous: float  # whether individual effects are claimed; NaN for a baseline


def replicate(case: Case, methods: Sequence[str], seed: int, number: int) -> Iterator[dict]:
    """A row for each method. The draw depends on the case, the seed and the number alone."""
    seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
    study = simulate(case.study, seed=seed, n=case.n, p=case.p, **case.drawn_with)
    panel = study.panel()
    baselines = cache(lambda: Baselines(panel, np.ones(len(panel.subject), bool)))
    for method in methods:
        row = {"study": case.study, "variant": case.variant, "p": len(panel.mediators), "n": case.n}
        row |= {"replicate": number, "method": method}
        try:
            if method in ESTIMATORS:
                answer = _estimate(IDMA(method=method, seed=seed, **case.model), panel, study)
            else:
                answer = _rival(baselines(), method, seed, study)
        except (InputError, np.linalg.LinAlgError) as error:
            yield row | {"note": str(error)}
        else:
            row |= accuracy(answer.effects, study) | discoveries(answer.found, study)
            yield row | {"heterogeneous": answer.heterogeneous, "note": ""}


def _estimate(estimator: IDMA, panel: Panel, study: Study) -> _Answer:
    result = estimator.fit(panel)
    found = np.flatnonzero(result.mediators()["q_value"] < FDR_LEVEL)
    return _Answer(Effects.from_frame(result.effects(), study), found, float(result.heterogeneous))


def _rival(baselines: Baselines, method: str, seed: int, study: Study) -> _Answer:
    """As in the paper, every candidate's estimate counts, whether or not it is significant."""
    fit = baselines.fit(method, seed)
    values = np.zeros((*study.x.shape, len(fit.sites)))
    values[~np.isnan(study.x)] = fit.effects
    return _Answer(Effects(fit.sites, values), fit.found, np.nan)
