"""What a panel must offer before either estimator can say anything about it."""

from collections.abc import Mapping

import numpy as np

from idma.data.clusters import Clusters
from idma.data.design import Adjustment, Design
from idma.data.limits import MIN_SUBJECTS, check_limit
from idma.data.one_outcome import hardly_changes, one_outcome, person_means
from idma.data.panel import Panel
from idma.data.sites import column_blocks
from idma.data.visit_grid import VisitGrid
from idma.errors import InputError
from idma.model.outcome.families.kinds import FAMILIES
from idma.model.tuning import FEW_SITES
from idma.numerics.linear import residualise, span
from idma.numerics.slopes import Slopes
from idma.text.notes import examples
from idma.text.outcome_words import ONE_OUTCOME

FEW_SUBJECTS = 30  # Below this, clustered variances are too rough to go without a warning.
MIN_CLUSTERS = 3  # Two leave nothing to estimate the variance of their difference from.
FEW_FREEDOM = 10  # of the exposure's slope, where a few of many clusters hold most of the study
# The share of the exposure's variance that the covariates must leave. Its effect's error is then
# 30 times what it would be without them.
LEAST_OWN_SHARE = 1e-3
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
    if (clusters := Clusters.of(panel).count_among(measured)) < MIN_CLUSTERS:
        raise InputError(
            f"Too few clusters: {clusters}, where at least {MIN_CLUSTERS} are needed, and "
            f"{FEW_SUBJECTS} are better. Adjust for so few centres as a covariate instead."
        )
    remedy = "Number each subject's visits 1, 2, 3, ... or group the times into bins."
    check_limit("visits", len(panel.visits), "The panel", remedy)
    design = Design(panel, intercept)
    _check_outcome_lag(panel, the["outcome"])
    FAMILIES[kind](panel).check()
    _check_regressions(design, the)
    if (people := person_means(panel)) is not panel:
        _check_regressions(Design(people, intercept), the)
    blocks = column_blocks(panel.sites)
    if all(_explained(panel.sites.read(block), design.first_path) for block in blocks):
        raise InputError("Every mediator is constant, or is fixed by the visit and the covariates.")
    return design.adjustment("mediator")


def _check_regressions(design: Design, the: Mapping[str, str]) -> None:
    panel = design.panel
    measured = ~np.isnan(panel.outcome)
    exposure, outcome = panel.exposure[measured], panel.outcome[measured]
    adjusted, both = span(design.second_path[measured]), span(design.total[measured])
    if measured.sum() - adjusted.shape[1] < MIN_FREEDOM:
        raise InputError(
            f"{measured.sum()} outcomes are too few for {adjusted.shape[1]} visit means and "
            "covariates. Use fewer covariates, or fewer visits."
        )
    untimed = panel.spans is None  # Where all have the event, its time still varies.
    varying = [("exposure", exposure, both), ("outcome", outcome, adjusted)]
    for role, values, basis in varying[: 1 + untimed]:
        if _explained(values, basis):
            how = (
                "or is fixed by the visit and the covariates, as when it is constant within each "
                "visit or a covariate repeats it"
                if np.ptp(values)
                else "the same for every array analysed"
            )
            raise InputError(f"{the[role]} is constant, {how}. No effect can be estimated.")
    if untimed and _explained(outcome, span(adjusted, exposure)):
        raise InputError(
            f"{the['outcome']} is an exact function of the exposure and the covariates. Check "
            "those columns."
        )
    left = np.sum(residualise(exposure, both) ** 2) / (exposure.var() * len(exposure) + 1e-300)
    if left < LEAST_OWN_SHARE:
        columns = panel.covariates[measured]
        parts = np.linalg.lstsq(columns - columns.mean(axis=0), exposure)[0] * columns.std(axis=0)
        leading = panel.covariate_names[np.abs(parts) > exposure.std() / 10]
        raise InputError(
            f"{the['exposure']} is nearly fixed by {examples(leading, 5) or 'the visit'}: only "
            f"{left:.1g} of its variance is its own, so the two cannot be told apart. Leave out "
            "any covariate that repeats the exposure."
        )


def _check_outcome_lag(panel: Panel, the_outcome: str) -> None:
    for earlier in panel.concurrent.T if panel.outcome_lag and panel.concurrent is not None else ():
        both = ~np.isnan(earlier + panel.outcome)
        changes = np.bincount(panel.subject[both], (earlier != panel.outcome)[both])
        if hardly_changes(changes[np.unique(panel.subject[both])] > 0):
            raise InputError(
                f"{the_outcome} is the same at the later visit as at the array's own, for nearly "
                "everybody, so it cannot be told to follow the methylation. Remove the outcome's "
                "lag."
            )


def panel_warnings(panel: Panel) -> list[str]:
    clusters, warnings = Clusters.of(panel), []
    units = "clusters" if clusters.grouped else "subjects"
    if clusters.count < FEW_SUBJECTS:
        remedy = " Adjust for a few centres as a covariate instead." * clusters.grouped
        warnings.append(
            f"With only {clusters.count} {units}, p-values and intervals are rough, and finding "
            f"nothing says little.{remedy}"
        )
    elif clusters.grouped:
        line = Slopes(panel.exposure[:, None], Design(panel).total, VisitGrid.of(panel), 1)
        if line.freedom[0] < FEW_FREEDOM:
            warnings.append(
                f"A few of the {clusters.count} clusters hold most of the information, which is "
                f"that of about {line.freedom[0] + 1:.0f}. With so few clusters, p-values and "
                "intervals are rough, and finding nothing says little."
            )
    levels, counts = np.unique(panel.exposure, return_counts=True)
    differing = clusters.count_among(panel.exposure != levels[counts.argmax()])
    if 0 < differing < min(MIN_SUBJECTS, clusters.count):
        warnings.append(
            f"Only {differing} {units} ever have an exposure other than the commonest value, so "
            "every effect rests on them."
        )
    if one_outcome(panel) == "repeated":
        warnings.append(ONE_OUTCOME["repeated"])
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
