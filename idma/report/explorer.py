"""The numbers that the page embeds for its explorer; templates/explorer.js draws them."""

import numpy as np
import pandas as pd

from idma.report.findings import Findings
from idma.report.kit.wording import site_names

# At some 28 bytes for an estimate with its interval, this keeps the data near 4 MB at most.
MOST_INTERVALS = 150_000
MOST_ROWS = 20_000
MOST_SITES = 50


def explorer_data(findings: Findings) -> dict | None:
    """None where the model has one effect for all subjects and visits: there is nothing to see."""
    rows = _subject_rows(findings)
    if rows.empty and not findings.by_visit:
        return None
    room = min(MOST_SITES, MOST_INTERVALS // max(len(rows), 1) - 2)
    sites = findings.selected.head(room)
    effects = []
    for effect, name in ("indirect", "Indirect, through all selected"), ("direct", "Direct effect"):
        own = rows.reindex(columns=[effect, f"{effect}_lower", f"{effect}_upper"])
        if effect == "direct" or len(sites):
            effects.append(_effect(name, findings.at_visits(effect), own))
    mediators = set(findings.significant["mediator"])
    for site, name in zip(sites["mediator"], site_names(sites), strict=True):
        name = f"Through {name}" + ", not a mediator" * (site not in mediators)
        own = _through(findings, site, rows)
        effects.append(_effect(name, findings.at_visits("mediator", site), own))
    return {
        "visits": findings.visits,
        "subjects": _subjects(findings, rows),
        "effects": effects,
        "first": 2 if len(sites) and mediators else 0,  # the leading mediator, if there is one
        "sites_left_out": len(findings.selected) - len(sites),
    }


def _subject_rows(findings: Findings) -> pd.DataFrame:
    if findings.people is None or not findings.summary["heterogeneous"]:
        return pd.DataFrame({"subject": [], "visit": [], "group": []})
    rows = findings.people.individuals
    return rows[~rows["subject"].isin(rows["subject"].iloc[MOST_ROWS:])]


def _subjects(findings: Findings, rows: pd.DataFrame) -> list[dict]:
    """A subject's rows are consecutive, from `start`."""
    visits = findings.positions(rows["visit"])
    never = set(rows.loc[rows["group"].isna(), "subject"])
    return [
        {
            "id": f"{subject}" + " (never exposed)" * (subject in never),
            "start": int(own[0]),
            "visits": visits[own[0] : own[-1] + 1],
        }
        for subject, own in rows.groupby("subject", sort=False).indices.items()
    ]


def _through(findings: Findings, site: str, rows: pd.DataFrame) -> pd.DataFrame:
    if findings.people is None or rows.empty:
        return pd.DataFrame()
    effects = findings.people.effects
    own = rows[["subject", "visit"]].merge(effects[effects["mediator"] == site], how="left")
    return own[["effect", "lower", "upper"]]


def _effect(name: str, average: pd.DataFrame, own: pd.DataFrame) -> dict:
    points = _short(average[["estimate", "lower", "upper"]])
    return {
        "name": name,
        "average": [[at, *point] for at, point in zip(average["position"], points, strict=True)],
        "rows": _short(own),
    }


def _short(numbers: pd.DataFrame) -> list[list[float | None]]:
    return [
        [float(f"{value:.4g}") if np.isfinite(value) else None for value in row]
        for row in numbers.to_numpy(float).tolist()
    ]
