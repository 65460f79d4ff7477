"""Sentences that temper what a finished fit seems to say."""

from idma.data.panel import Panel
from idma.model.discovery.steps import SHARED_RESPONSE, Discovery
from idma.model.measure.overall import Overall
from idma.text.notes import counted, examples

MOST_NAMED = 5  # sites in one sentence


def cautions(panel: Panel, found: Discovery, overall: Overall | None) -> list[str]:
    mediators = found.mediators
    warnings = _of_sites(panel, found)
    if count := len(mediators.outlying):
        warnings.append(
            f"The tests of the sites' response leave out {counted(count, 'outlying array')}. The "
            "second paths and the effects rest on all arrays, so their intervals may be wide."
        )
    if mediators.dose and mediators.dose.curved:
        warnings.append(
            "The sites' response is not linear in the exposure. Effects are those of the best "
            "straight line, and differ along the range of doses. Consider `exposure.transform`, "
            "or an exposed and an unexposed group."
        )
    warnings += _of_effects(overall) if overall else []
    if found.capped:
        warnings.append(
            f"The outcome model stopped at {len(found.outcome.selected)} sites, the most that "
            "these data can bear. More may matter: rely on the joint effects, not on the list."
        )
    if not (mediators.converged and found.converged and found.outcome.family.converged):
        warnings.append("A solver stopped before it converged. Try a lower, fixed rank.")
    return warnings


def _of_sites(panel: Panel, found: Discovery) -> list[str]:
    leads = found.outcome.selected[found.named]
    shared = leads[found.sites["caution"][leads].str.startswith(SHARED_RESPONSE).to_numpy()]
    if not len(shared):
        return []
    return [
        f"The response of {examples(panel.mediators[shared], MOST_NAMED)} to the exposure may be "
        "that of background which many sites share. If that is a batch, the mediation is not "
        "real: give the batch as a covariate. If it is cell composition, the cells may mediate."
    ]


def _of_effects(overall: Overall) -> list[str]:
    warnings = []
    if overall.through_background:
        warnings.append(
            "The exposure moves background that many sites share, such as cell composition or a "
            "batch, and the outcome follows that background. Methylation as a whole cannot be "
            "separated from it. The effect through shared background is given apart, and is not "
            "counted as mediated."
        )
    if overall.interacting:
        warnings.append(
            f"The effect of {examples(overall.interacting, MOST_NAMED)} on the outcome differs "
            "with the exposure, and the overall effects take its average. Set `model.interaction` "
            "for natural direct and indirect effects that allow for this."
        )
    if overall.moved:
        warnings.append(
            f"The exposure goes with the covariates {examples(overall.moved, MOST_NAMED)}, and "
            "adjusting for them changes the total effect. If the exposure moves them, as it can "
            "cell fractions, they are mediators: the total then leaves out what passes through "
            "them, and the total without them (total_unadjusted) is the whole effect. If they are "
            "causes of the exposure, the adjusted total is right."
        )
    return warnings
