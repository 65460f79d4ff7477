"""What a panel must offer before either estimator can say anything about it."""

from collections.abc import Mapping

import numpy as np

from idma.data.design import Adjustment
from idma.data.limits import MIN_SUBJECTS, check_limit
from idma.data.panel import Panel
from idma.data.sites import column_blocks
from idma.errors import InputError
from idma.model.first_path.scores import FEW_SITES
from idma.model.outcome.events import check_events
from idma.numerics.linear import residualise, span

FEW_SUBJECTS = 30  # Below this, clustered variances are too rough to go without a warning.
MIN_FREEDOM = 8  # outcomes beyond the number of visit means and covariates


def check_panel(
    panel: Panel, intercept: bool, sources: Mapping | None = None, kind: str = "continuous"
) -> Adjustment:
    """The design of a panel that can be fitted; for any other, an error that says why not.

    `sources` may say in which file and column the exposure and the outcome stand.
    """
    if not isinstance(panel, Panel):
        raise InputError("fit takes a Panel. Build one with Panel.from_arrays or Panel.from_frame.")
    the = {r: f"{sources[r]}: the {r}" if sources else f"The {r}" for r in ("exposure", "outcome")}
    measured = ~np.isnan(panel.outcome)
    subjects = len(np.unique(panel.subject[measured]))
    if subjects < MIN_SUBJECTS:
        raise InputError(
            f"Too few subjects: {subjects}, where at least {MIN_SUBJECTS} are needed. "
            f"{the['outcome']} is known for {subjects} subjects of {len(panel.subjects)}."
        )
    if kind != "continuous" or panel.spans is not None:
        check_events(panel, kind)
    remedy = "Number each subject's visits 1, 2, 3, ... or group the times into bins."
    check_limit("visits", len(panel.visits), "The panel", remedy)
    design = Adjustment.learn(panel, intercept)
    columns = design.matrix(panel)
    adjusted = span(Adjustment.learn(panel, intercept, "outcome").matrix(panel)[measured])
    if measured.sum() - adjusted.shape[1] < MIN_FREEDOM:
        raise InputError(
            f"{measured.sum()} outcomes are too few for {adjusted.shape[1]} visit means and "
            "covariates. Use fewer covariates, or fewer visits."
        )
    varying = [("exposure", panel.exposure, basis) for basis in (span(columns[measured]), adjusted)]
    untimed = panel.spans is None  # Where all have the event, its time still varies.
    varying += [("outcome", panel.outcome, adjusted)] if untimed else []
    for role, values, basis in varying:
        if _explained(values[measured], basis):
            how = (
                "or is fixed by the visit and the covariates, as when it is constant within each "
                "visit or a covariate repeats it"
                if np.ptp(values[measured])
                else "the same for every array analysed"
            )
            raise InputError(f"{the[role]} is constant, {how}. No effect can be estimated.")
    if untimed and _explained(panel.outcome[measured], span(adjusted, panel.exposure[measured])):
        raise InputError(
            f"{the['outcome']} is an exact function of the exposure and the covariates. Check "
            "those columns."
        )
    if all(_explained(panel.sites.read(block), columns) for block in column_blocks(panel.sites)):
        raise InputError("Every mediator is constant, or is fixed by the visit and the covariates.")
    return design


def panel_warnings(panel: Panel) -> list[str]:
    warnings = []
    if len(panel.subjects) < FEW_SUBJECTS:
        warnings.append(
            f"With only {len(panel.subjects)} subjects, p-values and intervals are rough, and "
            "finding nothing says little."
        )
    levels, counts = np.unique(panel.exposure, return_counts=True)
    usual = levels[counts.argmax()]
    differing = len(np.unique(panel.subject[panel.exposure != usual]))
    if 0 < differing < MIN_SUBJECTS:
        warnings.append(
            f"Only {differing} subjects ever have an exposure other than the commonest value, so "
            "every effect rests on them."
        )
    return warnings


def background_warnings(sites: int, background: int, selected: int) -> list[str]:
    """Background is told from mediators only if most sites are not mediators."""
    if 1 < sites < FEW_SITES:
        return [
            f"{sites} sites are too few to estimate the background that they share, so the "
            "outcome model is not adjusted for it. Give cell fractions and batch as covariates."
        ]
    if background and 2 * selected > sites - background:
        return [
            f"{selected} of only {sites} sites are in the outcome model, beside background that "
            "is estimated from the same sites. Other sets of sites may fit as well. "
            "Analyse these sites together with more that are not candidates."
        ]
    return []


def _explained(values: np.ndarray, basis: np.ndarray) -> bool:
    return bool(np.linalg.norm(residualise(values, basis)) <= 1e-10 * np.linalg.norm(values))
