"""The mediators that the report speaks of: single sites, and sets that cannot be told apart."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from idma.report import verdicts
from idma.report.findings import Findings
from idma.report.kit.wording import interval, listed, signed
from idma.report.names import site_names

_NAMED_MEMBERS = 3


@dataclass(frozen=True)
class Mediator:
    anchor: str
    label: str
    members: pd.DataFrame  # the site; or those of a signal, most probable first
    site: pd.Series  # whose estimates stand for it
    q_value: float
    checks: list[verdicts.Check]
    width: float  # It sets the decimals, which are the same for all mediators.

    @property
    def is_set(self) -> bool:
        return len(self.members) > 1

    @property
    def verdict(self) -> verdicts.Verdict:
        return verdicts.verdict_on(self.checks)

    @property
    def has_effect(self) -> bool:
        return pd.notna(self.site["lower"])

    @property
    def effect(self) -> str:
        return self.effect_in_words("")

    def effect_in_words(self, prefix: str = "95% CI ") -> str:
        if not self.has_effect:
            return "–"
        bounds = interval(self.site["lower"], self.site["upper"], self.width)
        return f"{signed(self.site['mean_effect'], self.width)} ({prefix}{bounds})"

    @property
    def response(self) -> str:
        """The first path: in percentage points of methylation, where the values are that."""
        size, unit = self.site.get("percent_difference"), "%"
        if pd.isna(size):
            size, unit = self.site["alpha"], ""
        return f"{'▲' if size > 0 else '▼'}\xa0{signed(size, abs(size))}{unit}"


@lru_cache(maxsize=1)  # Most sections ask.
def mediators_of(findings: Findings) -> list[Mediator]:
    """Largest effect first."""
    named = findings.named
    sets = [(named.iloc[[row]], named["q_value"].iloc[row]) for row in range(len(named))]
    if len(signals := findings.passing("signals")):
        for _, signal in signals.groupby("signal", sort=False):
            if not signal["mediator"].isin(named["mediator"]).any():
                ids = signal.sort_values("probability", ascending=False, kind="stable")["mediator"]
                sets.append((findings.sites(ids), signal["q_value"].iloc[0]))
    sets.sort(key=lambda found: -abs(_standing_for(found[0])["mean_effect"]))
    mediators, width = [], (findings.selected["upper"] - findings.selected["lower"]).median()
    for place, (members, q_value) in enumerate(sets, 1):
        site = _standing_for(members)
        checks = verdicts.checks_of(findings, site)
        mediators.append(
            Mediator(f"mediator-{place}", _label(members), members, site, q_value, checks, width)
        )
    return mediators


def estimated_sites(findings: Findings) -> pd.DataFrame:
    """For each mediator that has an effect, the row of the site that stands for it."""
    return findings.sites([m.site["mediator"] for m in mediators_of(findings) if m.has_effect])


def links(mediators: list[Mediator]) -> dict[str, str]:
    """Each way in which the page may name a mediator. A bare number could be anything."""
    return {
        name: f"#{mediator.anchor}"
        for mediator in mediators
        for name in (mediator.label, *site_names(mediator.members), *mediator.members["mediator"])
        if any(map(str.isalpha, name))
    }


def response_heading(findings: Findings) -> str:
    in_percent = findings["mediators"].get("percent_difference", pd.Series()).notna().any()
    return "Methylation" if in_percent else "Response"


def response_note(findings: Findings) -> str:
    names = findings.names
    if response_heading(findings) == "Methylation":
        return f"Methylation is the change in percentage points {names.per}."
    return f"The response is the change in {names.first_unit}."


def _standing_for(members: pd.DataFrame) -> pd.Series:
    return members.sort_values("selected", ascending=False, kind="stable").iloc[0]


def _label(members: pd.DataFrame) -> str:
    if len(members) == 1:
        return site_names(members)[0]
    genes = members.get("gene", pd.Series()).unique()
    gene = f" ({genes[0]})" if len(genes) == 1 and pd.notna(genes[0]) and genes[0] else ""
    return f"one of {listed(list(members['mediator']), _NAMED_MEMBERS)}{gene}"
