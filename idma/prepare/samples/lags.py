"""The exposure from an earlier visit than the array's, and the outcome from a later one."""

import pandas as pd

from idma.errors import InputError
from idma.read.ids import match_ids
from idma.text.notes import Notes, counted, examples

STEPS = {"exposure": -1, "outcome": 1}


def lagged_roles(config: dict, are_new: bool) -> list[str]:
    """New people have no outcome to take."""
    return [role for role in STEPS if config["lags"][role] and not (are_new and role == "outcome")]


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
    by_visit, rows = rows.groupby([rows["subject"], step]), rows.copy()
    for role in roles:
        wanted = pd.MultiIndex.from_arrays([rows["subject"], step + STEPS[role] * facts[role]])
        known = {role: by_visit[role].mean(), f"{role}_read": by_visit[f"{role}_read"].first()}
        rows[f"{role}_concurrent"] = rows[role]
        for name, values in known.items():
            rows[name] = values.reindex(wanted).set_axis(rows.index)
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
    """The arrays that a lag leaves without a use, by reason.

    One whose later visit was missed still serves the mediator model, as others at its visit do.
    """
    gaps = {}
    if facts["exposure"]:
        gaps[f"no exposure {counted(facts['exposure'], 'visit')} earlier"] = rows["exposure"].isna()
    if facts["outcome"] and not are_new:
        usable = rows["outcome"].notna() & rows["exposure"].notna()
        reason = f"no outcome for anyone {counted(facts['outcome'], 'visit')} later"
        gaps[reason] = ~rows["visit"].isin(rows["visit"][usable])
    return gaps


def visit_of(role: str, visits: pd.Series | pd.Index, facts: dict) -> list[str]:
    """Where the exposure or the outcome of arrays at these visits comes from."""
    return [facts["visits"][facts["visits"].index(v) + STEPS[role] * facts[role]] for v in visits]


def in_words(study: dict) -> str:
    """Empty without a lag, as in studies that were prepared before there were any."""
    facts = study.get("lags", {})
    parts = [
        f"{study[role]} is taken from {counted(facts[role], 'visit')} {side} each sample"
        for role, side in (("exposure", "before"), ("outcome", "after"))
        if facts.get(role)
    ]
    return ", and ".join(parts)
