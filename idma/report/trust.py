"""How far each mediator can be trusted, and for whom the effects hold, in words and tables."""

from typing import Any

import pandas as pd

from idma.model.sensitivity.tables import VISIT, disagree, is_about_visits
from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit.wording import interval, listed, p_value, site_names, visit_name, within
from idma.report.listings import Column, Table, figures, text

_MOST_MODERATORS = 20
_LEAST_MODERATORS = 5
_NAMED = 3


def checked_sites(findings: Findings) -> pd.DataFrame:
    """The mediators with their checks and a `label`, strongest evidence first."""
    if findings.checks.empty:
        return findings.checks
    sites = findings.significant
    sites = sites[["mediator", "mean_effect"]].assign(label=site_names(sites))
    return sites.merge(findings.checks.assign(disagrees=disagree(findings.checks)))


def verdicts(findings: Findings) -> Table | None:
    sites = checked_sites(findings)
    if sites.empty:
        return None
    said = [_verdict(site) for site in sites.itertuples()]
    columns = [
        text("Mediator", sites["label"]),
        text("Verdict", [verdict for verdict, _ in said]),
        text("Why", [reasons for _, reasons in said]),
    ]
    note = (
        "No verdict proves a cause: a confounder that changes between visits can pass every check. "
        f"Effects are in {findings.names.effect_unit}, and checks.tsv has the figures."
    )
    return Table("A verdict on each mediator", columns, note)


def _verdict(site: Any) -> tuple[str, str]:
    """Each check passes (True), fails (False) or cannot say (None)."""
    checks = [_confounding(site), _direction(site), _within_people(site)]
    passed = [outcome for outcome, _ in checks]
    verdict = (
        "In doubt" if False in passed else "Partly confirmed" if None in passed else "Holds up"
    )
    if not any(passed) and False not in passed:
        verdict = "Not checked"
    return verdict, " ".join(words for _, words in checks if words)


def _confounding(site: Any) -> tuple[bool | None, str]:
    if pd.isna(site.robustness):
        return None, ""
    needed = f"A hidden cause would have to explain {site.robustness:.0%} of site and outcome"
    if site.covariate_strength >= site.robustness:
        return False, f"{needed}, and {site.covariate} is that strong."
    more = "" if pd.isna(site.covariate) else ", more than any covariate does"
    return True, f"{needed}{more}."


def _direction(site: Any) -> tuple[bool | None, str]:
    if pd.isna(site.reverse_possible):
        return None, ""
    if site.reverse_possible:
        return False, "It may follow the outcome instead."
    return True, "It does not merely follow the outcome."


def _within_people(site: Any) -> tuple[bool | None, str]:
    if pd.isna(site.within_effect):
        return None, site.note
    effect = _with_interval(site.within_effect, site.within_lower, site.within_upper)
    if site.disagrees:
        between = _with_interval(site.between_effect, site.between_lower, site.between_upper)
        return False, f"Its effect is {effect} within people, but {between} between them."
    if site.within_lower <= 0 <= site.within_upper:
        return None, f"Changes within people leave it open: {effect}."
    if site.within_effect * site.mean_effect < 0:
        return False, f"Changes within people point the other way: {effect}."
    return True, f"Changes within people show it too: {effect}."


def total_within(findings: Findings) -> str:
    if findings.total.empty:
        return ""
    total: Any = findings.total.iloc[0]
    if pd.isna(total.within_effect):
        return f"There is no estimate from changes within people. {total.note}"
    sentence = (
        "From each person's changes between visits alone, which nothing stable about them can "
        "confound, the total effect is "
        f"{_with_interval(total.within_effect, total.within_lower, total.within_upper)}."
    )
    if pd.isna(total.between_effect):
        return sentence
    return (
        f"{sentence} From differences between people it is "
        f"{_with_interval(total.between_effect, total.between_lower, total.between_upper)}. The "
        f"two {'disagree' if disagree(findings.total).any() else 'do not clearly differ'}."
    )


def by_covariates(findings: Findings) -> str:
    """For the first screen, which says nothing if none was found."""
    found = _clear(_tests(findings, of_visits=False))
    names = [name.partition("=")[0] for name in found["covariate"]]
    return f"Effects differ by {listed([*dict.fromkeys(names)], _NAMED)}." if names else ""


def over_visits(findings: Findings) -> str:
    tests = _tests(findings, of_visits=True)
    if tests.empty:
        return ""
    found = _clear(tests)
    if found.empty:
        return "No average effect was shown to change over the visits."
    effects = listed([*dict.fromkeys(_effect_names(found))], _NAMED)
    return f"Yes, there is a change over the visits in the {effects} (q < {FDR_LEVEL})."


def moderators(findings: Findings) -> Table | None:
    tests = findings.moderators
    if tests.empty:
        return None
    clear = len(_clear(tests))
    rows = tests.nsmallest(min(max(clear, _LEAST_MODERATORS), _MOST_MODERATORS), "p_value")
    bounds = rows[["estimate", "lower", "upper"]].to_numpy()
    columns = [
        text("With", map(_moderator_name, rows["covariate"])),
        text("Change in the", _effect_names(rows)),
        Column("Change (95% CI)", [_with_interval(*row) for row in bounds]),
        figures("p", rows["p_value"], p_value),
        figures("q", rows["q_value"], p_value),
    ]
    names, of_paths = findings.names, (tests["effect"] == "first_path").all()
    unit = f"{names.scale} {names.per}" if of_paths else names.effect_unit
    note = (
        f"Of {len(tests):,} tests, {clear or 'none'} passed at q < {FDR_LEVEL}. These have the "
        "smallest p-values, and moderators.tsv has all. A change is for one more unit of a number, "
        f"or for one level against the rest, in {unit}."
    )
    return Table("", columns, note, list(rows["q_value"] < FDR_LEVEL))


def _tests(findings: Findings, of_visits: bool) -> pd.DataFrame:
    tests = findings.moderators
    return tests if tests.empty else tests[is_about_visits(tests["covariate"]) == of_visits]


def _clear(tests: pd.DataFrame) -> pd.DataFrame:
    tests = tests.reindex(columns=["covariate", "effect", "mediator", "p_value", "q_value"])
    return tests[tests["q_value"] < FDR_LEVEL].sort_values("p_value")


def _effect_names(tests: pd.DataFrame) -> list[str]:
    words = {"mediator": "effect through {}", "first_path": "first path to {}"}
    return [
        words[effect].format(site) if effect in words else f"{effect} effect"
        for effect, site in zip(tests["effect"], tests["mediator"], strict=True)
    ]


def _moderator_name(covariate: str) -> str:
    if covariate == VISIT:
        return "each later visit"
    if covariate.startswith(f"{VISIT}="):
        return f"{visit_name(covariate.partition('=')[2])}, against the others"
    return covariate


def _with_interval(estimate: float, lower: float, upper: float) -> str:
    return f"{within(estimate, upper - lower)} ({interval(lower, upper)})"
