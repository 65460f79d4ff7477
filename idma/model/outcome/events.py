"""What an outcome of events must offer, and the sentences that temper a fit to one."""

import numpy as np
from scipy.special import chdtrc

from idma.data.follow_up import first_rows
from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.outcome.families.cox import Cox
from idma.model.outcome.families.likelihood import EVENTS_PER_COEFFICIENT, Likelihood
from idma.model.outcome.families.logistic import Logistic
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked
from idma.model.tuning import WARNING_LEVEL
from idma.text.notes import examples

LEAST_EVENTS = 2 * EVENTS_PER_COEFFICIENT  # for the exposure and one site
FEW_EVENTS = 30
LEAST_FOLLOWED = 10  # subjects whose horizon lies within the study, to average risks over


def check_events(panel: Panel, kind: str) -> None:
    if (kind == "survival") != (panel.spans is not None):
        raise InputError(
            f"The outcome {kind!r} does not fit this panel. Survival, and only survival, takes "
            "one from Panel.from_survival_arrays."
        )
    values = np.unique(panel.outcome[~np.isnan(panel.outcome)])
    if not np.isin(values, (0, 1)).all():
        raise InputError(
            f"A {kind} outcome must be 0 or 1, and this one holds {examples(values, 5)}. Recode "
            "it, or fit it as continuous."
        )
    if kind == "survival":
        events, who = int(panel.outcome.sum()), "have the event after their first visit"
    else:
        events, who = Logistic(panel).events, "have the rarer of the two outcomes"
    if events < LEAST_EVENTS:
        raise InputError(
            f"Too few events: {events} subjects {who}, where at least {LEAST_EVENTS} are needed."
        )
    if events < 2 * panel.covariates.shape[1]:
        raise InputError(
            f"Too few events: {events} subjects {who}, which cannot bear "
            f"{panel.covariates.shape[1]} columns of covariates. Use fewer covariates."
        )


def horizon_of(panel: Panel, wanted: float | None) -> float:
    """By default the median follow-up of those without the event, cut to two digits."""
    assert panel.spans is not None
    first = first_rows(panel.subject)
    last = np.roll(first, -1)
    entry, end, censored = panel.spans[first, 0], panel.spans[last, 1], panel.outcome[last] == 0
    longest = np.sort(end.max() - entry)[-min(LEAST_FOLLOWED, len(entry))]
    if wanted is None:
        usual = np.median((end - entry)[censored if censored.sum() >= LEAST_FOLLOWED else ...])
        usual = min(usual, longest)
        digit = 10 ** (np.floor(np.log10(usual)) - 1)
        return min(float(f"{np.floor(usual / digit + 1e-9) * digit:.2g}"), float(longest))
    if wanted > longest:
        raise InputError(
            f"The horizon of {wanted:g} lies beyond the follow-up, which allows at most "
            f"{longest:.3g}. Give a shorter one, in the unit of the times."
        )
    stops = panel.spans[panel.outcome == 1, 1]
    if not ((entry[:, None] < stops) & (stops <= entry[:, None] + wanted)).any():
        raise InputError(
            f"No event falls within the horizon of {wanted:g}. Give a longer one, in the unit of "
            "the times."
        )
    return float(wanted)


def event_warnings(fit: OutcomeFit) -> list[str]:
    family, warnings = fit.family, []
    if not isinstance(family, Likelihood):
        return []
    coefficients = fit.basis.shape[1]
    if family.events < max(FEW_EVENTS, EVENTS_PER_COEFFICIENT * coefficients):
        who = "the event" if isinstance(family, Cox) else "the rarer outcome"
        warnings.append(
            f"Few events: only {family.events} subjects have {who}, for {coefficients} "
            "coefficients. Effects may be too large, intervals are rough, and finding nothing "
            "says little."
        )
    if family.separated:
        warnings.append(
            "Separation by a covariate or a visit: in one of its groups nobody has the event, or "
            "everybody does. Those samples say nothing about effects on the outcome, and their "
            "predicted risks are 0 or 1. Merge small groups to use them."
        )
    if isinstance(family, Cox) and (drifting := _drifting(fit, family)):
        warnings.append(
            f"Hazards are not proportional: the effect of {examples(drifting, 5)} changes over "
            "the follow-up. Log hazards are then averages over time, and differences in risk may "
            "be wrong at any one horizon. Analyse early and late follow-up apart."
        )
    return warnings


def drift_p_values(fit: OutcomeFit, cox: Cox, values: np.ndarray) -> np.ndarray:
    """Score tests of adding v·g(t) for each column v, where g is the rank of the event's time.

    U = Σ g_e (v_e - v̄_e), and Var U = Σ g² Var_e v - |Σ g Cov_e(B, v)|² for the model's columns B,
    whose information is I (Grambsch and Therneau 1994).
    """
    sets, chances, basis = cox.sets, cox.chances, stacked(fit.blocks) @ fit.transform
    ranks = sets.shares @ (np.arange(cox.events) - (cox.events - 1) / 2)
    values = values - values.mean(axis=0)
    means = chances @ values
    score = ranks @ (values[sets.failed] - means)
    whole = ranks**2 @ (chances @ values**2 - means**2)
    shared = basis.T @ ((ranks @ chances)[:, None] * values)
    shared -= (chances @ basis).T @ (ranks[:, None] * means)
    variance = whole - np.sum(shared**2, axis=0)
    told = variance > 1e-8 * whole
    return chdtrc(1, np.divide(score**2, variance, out=np.zeros_like(score), where=told))


def _drifting(fit: OutcomeFit, cox: Cox) -> list[str]:
    """The exposure has a level of its own, and the sites share one."""
    p_values = drift_p_values(fit, cox, np.column_stack([cox.panel.exposure, fit.values]))
    p_values[1:] *= len(fit.selected)
    names = ["the exposure", *map(str, cox.panel.mediators[fit.selected])]
    return [name for name, p in zip(names, p_values, strict=True) if p < WARNING_LEVEL]
