"""Everything that the report and the manuscript are drawn from.

A version to share is drawn from findings that lack whatever concerns single subjects (see
sharing.py), so no figure, table or sentence can give a subject away.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report.kit.wording import count
from idma.report.names import Names, site_names
from idma.text.outcome_words import kind_of

SMALLEST_CELL = 5  # A version to share shows no count, and no average, of fewer subjects.


@dataclass(frozen=True, eq=False)
class Findings:
    summary: dict
    study: dict
    names: Names
    tables: dict[str, pd.DataFrame]  # those of the catalogue, of the preparation, and averages
    shows_individuals: bool = True
    withheld: int = 0  # warnings that were left out for naming subjects

    def __getitem__(self, table: str) -> pd.DataFrame:
        """Empty where the run did not write it, or this version may not show it."""
        return self.tables.get(table, pd.DataFrame())

    def rows(self, table: str, **values: object) -> pd.DataFrame:
        """Those whose columns have these values, where None stands for a missing one."""
        rows = self[table]
        for column, value in values.items():
            if not rows.empty:
                rows = rows[rows[column].isna() if value is None else rows[column] == value]
        return rows

    @property
    def config(self) -> dict:
        return self.summary["config"]

    @property
    def outcome_kind(self) -> str:
        return kind_of(self.study)

    @property
    def visits(self) -> list[str]:
        return self["attendance"]["visit"].tolist()

    def positions(self, visits: pd.Series) -> list[int]:
        return pd.Index(self.visits).get_indexer(visits).tolist()

    @cached_property
    def selected(self) -> pd.DataFrame:
        """The sites in the outcome model."""
        return self["mediators"][self["mediators"]["selected"]]

    @cached_property
    def named(self) -> pd.DataFrame:
        """The sites that are mediators, largest effect first."""
        sites = self["mediators"][self["mediators"]["q_value"] < FDR_LEVEL]
        sites = sites.assign(size=-sites["mean_effect"].abs())
        return sites.sort_values(["size", "q_value", "mediator"]).drop(columns="size")

    def passing(self, table: str) -> pd.DataFrame:
        """A table's rows with a q-value below the level, strongest first."""
        rows = self[table]
        if rows.empty:
            return rows
        order = [column for column in ("q_value", "p_value") if column in rows]
        return rows[rows["q_value"] < FDR_LEVEL].sort_values(order, kind="stable")

    def sites(self, ids: pd.Series | pd.Index | list) -> pd.DataFrame:
        """The rows of these sites, in this order."""
        rows = self["mediators"][self["mediators"]["mediator"].isin(ids)].set_index("mediator")
        return rows.reindex(pd.Index(ids, name="mediator")).reset_index()

    def site_names(self, ids: pd.Series | pd.Index | list) -> list[str]:
        return site_names(self.sites(ids))

    def has(self, effect: str) -> bool:
        return len(self.rows("population", effect=effect, visit=None)) > 0

    def overall(self, effect: str) -> pd.Series:
        return self.rows("population", effect=effect, visit=None).iloc[0]

    def is_clear(self, effect: str) -> bool:
        """Whether the fit has this effect, with an interval that excludes zero."""
        return self.has(effect) and excludes_zero(self.overall(effect))

    def at_visits(self, effect: str, **values: object) -> pd.DataFrame:
        """One average effect at each visit, whose place in time order is `position`."""
        rows = self.rows("population", effect=effect, **values).dropna(subset=["visit", "estimate"])
        return rows.assign(position=self.positions(rows["visit"])).sort_values("position")

    @property
    def split(self) -> tuple[str, str]:
        """The indirect and the direct effect to quote. The oldest fits have no joint ones."""
        if self.has("joint_indirect"):
            return "joint_indirect", "joint_direct"
        return "indirect", "direct"

    @property
    def evidence_of_differences(self) -> str:
        """A few words that go wherever subgroups or individual effects are shown."""
        words = self.summary.get("grade_words")
        return f"Evidence that people differ: {words}." if words else ""

    @property
    def has_probabilities(self) -> bool:
        """The published estimator gives none, and nor did earlier releases."""
        return bool(self["mediators"].get("probability", pd.Series()).notna().any())

    def hides(self, headcount: float) -> bool:
        return not self.shows_individuals and 0 < headcount < SMALLEST_CELL

    def headcount(self, amount: int, noun: str = "") -> str:
        """A number of subjects or samples, as this version may show it."""
        if self.hides(amount):
            return f"fewer than {SMALLEST_CELL} {noun}s" if noun else f"<{SMALLEST_CELL}"
        return count(amount, noun) if noun else f"{amount:,}"


def excludes_zero(effect: pd.Series) -> bool:
    return bool(effect["lower"] > 0 or effect["upper"] < 0)
