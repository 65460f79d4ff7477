"""The settings of `lags`, applied to the rows of the sample table and said in words."""

import pandas as pd

from idma.data import lags
from idma.data.lags import DIRECTIONS
from idma.errors import InputError
from idma.read.ids import match_ids
from idma.text.notes import Notes, counted, examples


def lagged_roles(config: dict, are_new: bool) -> list[str]:
    """New people have no outcome to take."""
    return [
        role for role in DIRECTIONS if config["lags"][role] and not (are_new and role == "outcome")
    ]


def shifted(
    rows: pd.DataFrame, roles: list[str], config: dict, study: dict | None
) -> tuple[pd.DataFrame, dict]:
    """Each row with its lagged values, and with those of its own visit as `<role>_concurrent`.

    Also the lags with the visits that they count along, which for new people are the study's.
    """
    labels = rows["visit"].astype("str")
    visits = list(rows["visit"].cat.categories)
    if study:
        visits = study["lags"]["visits"]
        labels = labels.map(match_ids(labels.dropna(), visits, "`predict.samples`"))
    facts = config["lags"] | {"visits": visits}
    if facts["exposure"] + facts["outcome"] >= len(visits):
        raise InputError(
            f"`lags` needs {facts['exposure'] + facts['outcome'] + 1} visits, and the tables have "
            f"only {examples(visits, 8)}. Lower it, or give the other visits: as rows of the "
            "sample table with an empty sample id, or in a phenotype table joined by `visit`."
        )
    step = labels.map({visit: n for n, visit in enumerate(visits)}).astype(float)
    rows = rows.assign(**{f"{role}_concurrent": rows[role] for role in roles})
    for role in roles:
        for name in role, f"{role}_read":
            rows[name] = lags.lagged(rows[name], rows["subject"], step, role, facts[role])
    return rows, facts


def require_common_visits(rule: str, settings: dict, notes: Notes) -> None:
    """A subject's own numbering closes the gap that a missed visit leaves."""
    if rule == "rank" and settings["by"] == "auto":
        raise InputError(
            "The visits' times differ between subjects, so `lags` cannot tell where one was "
            "missed. Group the times with `visits.bins`, or set `visits.by: rank` to take each "
            "subject's next visit, however late."
        )
    if rule == "rank":
        notes.warn(
            "With `visits.by: rank`, a lag counts each subject's own visits. Where one was "
            "missed, it spans a longer time."
        )


def unpaired(rows: pd.DataFrame, facts: dict, are_new: bool) -> dict[str, pd.Series]:
    """The arrays that a lag leaves without a use, by reason."""
    reasons = {
        "exposure": f"no exposure {counted(facts['exposure'], 'visit')} earlier",
        "outcome": f"no outcome for anyone {counted(facts['outcome'], 'visit')} later",
    }
    roles = lagged_roles({"lags": facts}, are_new)
    return {reasons[role]: lags.unpaired(rows, role) for role in roles}


def visit_of(role: str, visits: pd.Series | pd.Index, facts: dict) -> list[str]:
    """Where the exposure or the outcome of arrays at these visits comes from."""
    return [
        facts["visits"][facts["visits"].index(v) + DIRECTIONS[role] * facts[role]] for v in visits
    ]


def in_words(study: dict) -> str:
    """Empty without a lag, as in studies that were prepared before there were any."""
    facts = study.get("lags", {})
    parts = [
        f"{study[role]} is taken from {counted(facts[role], 'visit')} {side} each sample"
        for role, side in (("exposure", "before"), ("outcome", "after"))
        if facts.get(role)
    ]
    return ", and ".join(parts)
