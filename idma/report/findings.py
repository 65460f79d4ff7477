"""Everything that the report is drawn from.

Whatever concerns single subjects is in `Findings.people` and nowhere else. A shareable report is
drawn from findings without it, so no figure, table or sentence can give a subject away.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report.kit.wording import Names, count

SMALLEST_CELL = 5  # A shareable report shows no count, and no average, of fewer subjects.


@dataclass(frozen=True)
class People:
    individuals: pd.DataFrame  # with `group` and `dynamic`
    effects: pd.DataFrame
    residuals: pd.DataFrame
    components: pd.DataFrame
    warnings: list[str]

    @cached_property
    def exposed(self) -> pd.Series:
        """The subjects with effects of their own. The others were never exposed."""
        return self.individuals.dropna(subset="group")["subject"].drop_duplicates()

    @property
    def own_effects(self) -> pd.DataFrame:
        return self.effects[self.effects["subject"].isin(self.exposed)]


@dataclass(frozen=True)
class Subgroups:
    count: int
    static: int
    dynamic: int
    ungrouped: int
    sizes: pd.DataFrame  # visit, group, subjects, factor_1.. and their _sd
    profile: pd.DataFrame  # group, subjects, variable, level, mean, sd
    transitions: pd.DataFrame
    paths: pd.DataFrame
    visit_paths: pd.DataFrame
    tests: pd.DataFrame


@dataclass(frozen=True)
class Findings:
    summary: dict
    study: dict
    names: Names
    outcomes: int  # samples with an outcome
    mediators: pd.DataFrame
    population: pd.DataFrame
    scree: pd.DataFrame
    models: pd.DataFrame
    permutation: pd.DataFrame
    comparison: pd.DataFrame
    stability: pd.DataFrame
    found: pd.DataFrame
    truth: pd.DataFrame
    truth_mediators: pd.DataFrame
    attendance: pd.DataFrame
    losses: pd.DataFrame  # kind, reason, count
    densities: pd.DataFrame
    associations: pd.DataFrame
    residual_bins: pd.DataFrame  # fitted, mean, sd, subjects
    spreads: pd.Series  # by selected site: the 10th and 90th percentile of individual effects
    dose: pd.DataFrame  # dose, arrays, response, lower, upper; empty if no site responds
    regions: pd.DataFrame
    region_sites: pd.DataFrame
    checks: pd.DataFrame
    moderators: pd.DataFrame
    total: pd.DataFrame  # the total effect within and between people
    subgroups: Subgroups | None
    people: People | None
    withheld: int = 0  # warnings that went with `people`

    @property
    def config(self) -> dict:
        return self.summary["config"]

    @property
    def visits(self) -> list[str]:
        return self.attendance["visit"].tolist()

    @cached_property
    def selected(self) -> pd.DataFrame:
        """The sites in the outcome model, strongest evidence first."""
        sites = self.mediators[self.mediators["selected"]]
        sites = sites.assign(size=-sites["mean_effect"].abs())
        return sites.sort_values(["q_value", "p_value", "size", "mediator"])

    @cached_property
    def significant(self) -> pd.DataFrame:
        return self.selected[self.selected["q_value"] < FDR_LEVEL]

    @cached_property
    def mediating_regions(self) -> pd.DataFrame:
        if self.regions.empty:
            return self.regions
        return self.regions[self.regions["q_value"] < FDR_LEVEL].sort_values(["q_value", "p_value"])

    @property
    def unsupported(self) -> bool:
        """The fit gives each subject an effect, and the data do not bear that out."""
        return self.summary["kind"] == "individual" and not self.summary["heterogeneous"]

    @property
    def by_visit(self) -> bool:
        """Whether the model lets the average effects differ between visits."""
        return self.summary["kind"] in ("visit", "individual") and len(self.visits) > 1

    @property
    def has_joint(self) -> bool:
        """A fit of format version 1 has no joint effects."""
        return bool((self.population["effect"] == "joint_indirect").any())

    @property
    def leading_effects(self) -> tuple[str, str]:
        return ("joint_indirect", "joint_direct") if self.has_joint else ("indirect", "direct")

    @property
    def carried_jointly(self) -> bool:
        return self.has_joint and self.excludes_zero("joint_indirect")

    @property
    def inseparable(self) -> list[str]:
        return self.summary.get("inseparable") or []

    def excludes_zero(self, effect: str) -> bool:
        row = self.overall(effect)
        return bool(row["lower"] > 0 or row["upper"] < 0)

    def hides(self, headcount: int) -> bool:
        return self.people is None and 0 < headcount < SMALLEST_CELL

    def headcount(self, amount: int, noun: str = "") -> str:
        """A number of subjects or samples, as this report may show it."""
        if self.hides(amount):
            return f"fewer than {SMALLEST_CELL} {noun}s" if noun else f"<{SMALLEST_CELL}"
        return count(amount, noun) if noun else f"{amount:,}"

    def overall(self, effect: str) -> pd.Series:
        rows = self.population
        return rows[(rows["effect"] == effect) & rows["visit"].isna()].iloc[0]

    def at_visits(self, effect: str, mediator: str | None = None) -> pd.DataFrame:
        """One population effect at each visit, whose place in time order is `position`."""
        rows = self.population[self.population["effect"] == effect].dropna(subset="visit")
        if mediator is not None:
            rows = rows[rows["mediator"] == mediator]
        return rows.assign(position=self.positions(rows["visit"])).sort_values("position")

    def positions(self, visits: pd.Series) -> list[int]:
        return pd.Index(self.visits).get_indexer(visits).tolist()
