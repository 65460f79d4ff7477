"""Whether cohorts estimate the same thing on the same scale, going by their summaries."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

from idma.analysis.cohorts import Cohort
from idma.errors import InputError
from idma.model.tuning import MOST_SD_RATIO
from idma.read.ids import fold

Fact = Callable[[Cohort], Any]  # None where a cohort does not say


def _fact(path: str, default: Any = None) -> Fact:
    return lambda cohort: cohort.fact(path, default)


def _exposure_kind(cohort: Cohort) -> str | None:
    return {True: "two groups", False: "an amount"}.get(cohort.fact("scales.exposure_binary"))


def _lags(cohort: Cohort) -> str:
    return " and ".join(str(cohort.fact(f"config.lags.{of}", 0)) for of in ("exposure", "outcome"))


def _levels(path: str) -> Fact:
    return lambda cohort: cohort.fact(path) or None


def _cases(cohort: Cohort) -> str | None:
    """0 and 1, or no and yes, are one coding under two names."""
    case = cohort.fact("scales.outcome_levels", [None])[-1]
    return "1" if case and fold(case) in ("yes", "true") else case


# These put effects on different scales.
_CERTAIN = {
    "The kind of outcome (`outcome.kind`)": _fact("config.outcome.kind", "continuous"),
    "The outcome's transform (`outcome.transform`)": _fact("config.outcome.transform", "none"),
    "The exposure's transform (`exposure.transform`)": _fact("config.exposure.transform", "none"),
    "The kind of exposure": _exposure_kind,
    "The scale of the sites (`values`)": _fact("scales.mediator_scale"),
    "The lag of exposure and outcome (`lags`)": _lags,
}
# These may be other words for the same thing.
_LIKELY = {
    "The exposure (`columns.exposure`)": _fact("config.columns.exposure"),
    "The outcome (`columns.outcome`)": _fact("config.columns.outcome"),
    "The exposure's unit (`report.exposure_unit`)": _fact("config.report.exposure_unit"),
    "The outcome's unit (`report.outcome_unit`)": _fact("config.report.outcome_unit"),
    "The exposed level": _levels("scales.exposed"),
    "The unexposed level": _levels("config.exposure.unexposed"),
    "The level that counts as a case": _cases,
}
# These change what an effect means, but not its unit.
_NOTABLE = {
    "The list of covariates": lambda cohort: cohort.covariates,
    "The estimator (`model.method`)": _fact("config.model.method"),
    "The interaction (`model.interaction`)": _fact("config.model.interaction", False),
}


def check_comparable(cohorts: Sequence[Cohort], same_scale: bool = False) -> list[str]:
    """What a reader should know. `same_scale` vouches for what only seems to differ."""
    certain = [*_differences(cohorts, _CERTAIN), *_reversals(cohorts)]
    likely = [*_differences(cohorts, _LIKELY), *_spreads(cohorts)]
    if certain or (likely and not same_scale):
        remedy = "Analyse them with the same settings, and pool again."
        if not certain:
            remedy = "If they do measure the same things in the same units, add --same-scale."
        listed = "\n- ".join(certain + likely * (not same_scale))
        raise InputError(f"These studies are on different scales.\n- {listed}\n{remedy}")
    return [
        *(f"{line} You vouched that the scale is the same." for line in likely),
        *_differences(cohorts, _NOTABLE),
        *_shared_people(cohorts),
        *(
            f"{each.name} was analysed by an older idma, which did not record its scales, and "
            "gave a second path to few sites. Run it again if you can."
            for each in cohorts
            if not each.fact("scales")
        ),
    ]


def _differences(cohorts: Sequence[Cohort], facts: dict[str, Fact]) -> Iterator[str]:
    for what, fact in facts.items():
        groups: dict[str, tuple[str, list[str]]] = {}
        for cohort in cohorts:
            if (value := fact(cohort)) is not None:
                words = ", ".join(sorted(value, key=fold)) if isinstance(value, list) else value
                groups.setdefault(fold(str(words)), (words, []))[1].append(cohort.name)
        if len(groups) > 1:
            sides = (f"{words!r} in {', '.join(names)}" for words, names in groups.values())
            yield f"{what} differs: {'; '.join(sides)}."


def _reversals(cohorts: Sequence[Cohort]) -> Iterator[str]:
    """A level on opposite sides would turn or blur the effect's sign."""

    def sides(cohort: Cohort) -> dict[str, list[set[str]]]:
        outcome = cohort.fact("scales.outcome_levels", [])
        exposure = cohort.fact("config.exposure.unexposed", []), cohort.fact("scales.exposed", [])
        both = {"exposed": exposure, "a case": (outcome[:1], outcome[1:])}
        return {what: [set(map(fold, side)) for side in pair] for what, pair in both.items()}

    for first, second in combinations(cohorts, 2):
        for one, other in (first, second), (second, first):
            for what, (_, upper) in sides(one).items():
                for level in sorted(upper & sides(other)[what][0]):
                    yield f"{level!r} counts as {what} in {one.name}, and not in {other.name}."


def _spreads(cohorts: Sequence[Cohort]) -> Iterator[str]:
    """Tables seldom state their units, but another unit shows in the spread."""
    for role in "exposure", "outcome":
        known = sorted((sd, c.name) for c in cohorts if (sd := c.fact(f"scales.{role}_sd")))
        if known and known[-1][0] > MOST_SD_RATIO * known[0][0]:
            sides = (f"{sd:.3g} in {name}" for sd, name in (known[0], known[-1]))
            yield f"The {role}'s unit seems to differ: its SD is {' and '.join(sides)}."


def _shared_people(cohorts: Sequence[Cohort]) -> Iterator[str]:
    for one, other in combinations(cohorts, 2):
        tables = [c.fact("checksums", {}).get(c.fact("config.samples")) for c in (one, other)]
        own, theirs = (c.fact("config.filters.samples", {}) for c in (one, other))
        are_apart = any(
            {*map(fold, own[column])}.isdisjoint(map(fold, theirs[column]))
            for column in own.keys() & theirs.keys()
        )
        if one.overall.equals(other.overall):
            raise InputError(f"{one.name} and {other.name} hold the same results. Name one only.")
        if tables[0] and tables[0] == tables[1] and not are_apart:
            yield (
                f"{one.name} and {other.name} come from one sample table. If they share people, "
                "the pooled intervals are too narrow and the p-values too small."
            )
