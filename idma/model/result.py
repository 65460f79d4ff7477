"""What a fit returns."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.data.design import Adjustment
from idma.errors import InputError
from idma.model.effects.tables import SIGNAL_COLUMNS, Tables
from idma.model.first_path.choice import KINDS
from idma.model.first_path.dose_response import DoseResponse
from idma.model.first_path.fit import ExposurePath
from idma.model.first_path.permutation import PermutationTest
from idma.model.measure.mediation import RISKS
from idma.model.measure.overall import Settings
from idma.model.measure.power import COLUMNS as DETECTABLE
from idma.model.measure.proportion import Proportion
from idma.model.outcome.families.baseline import Baseline
from idma.model.outcome.terms import OutcomePath
from idma.model.people.tables import People
from idma.model.sensitivity.tables import Scrutiny
from idma.model.tuning import FDR_LEVEL
from idma.numerics.clustered import CONFIDENCE
from idma.numerics.wald import inflation
from idma.store.records import read_record, write_record
from idma.text.outcome_words import ONE_OUTCOME, SCALES, risk_words

FORMAT_VERSION = 3
SHOWN_MEDIATORS = 20
LEADING = {
    "total": "by all routes",
    "joint_indirect": "through the sites that respond",
    "joint_direct": "the rest: direct, or too faint to see",
    "background_indirect": "of that, through shared background",
    "all_sites_indirect": "through all sites, seen or not",
    "indirect": "through the selected sites",
    "direct": "all but the selected sites",
    "controlled_direct": "with those held at their means",
    "total_unadjusted": "without the covariates that may be moved",
}
CANNOT_TELL = "This study cannot tell whether none or all of the effect passes through the sites."
PATHS = {"first": "exposure to sites", "second": "sites to outcome", "direct": "the direct effect"}


class Summary(str):
    """Text that shows as text at a prompt, without quotes."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A fitted study. Intervals are 95%.

    Effects are per unit of exposure: in the outcome's units, or for events in log odds or log
    hazard. Only the `risk_` rows of `population` are differences in risk.
    """

    method: str
    rank: int
    rank_reason: str
    kind: str
    heterogeneous: bool
    converged: bool
    warnings: list[str]
    factors: np.ndarray  # (N, r)
    visits: pd.Index
    exposure_path: ExposurePath
    outcome_path: OutcomePath
    heterogeneity_test: PermutationTest
    tables: Tables
    scree_table: pd.DataFrame
    model_table: pd.DataFrame
    dose: DoseResponse | None = None
    outcome_design: Adjustment | None = None  # in older fits, that of `exposure_path`
    varying: list[str] | None = None  # the paths that follow the factors; older fits lack it
    inseparable: list[str] | None = None  # "background" if a part passes it; once "signature" too
    scrutiny: Scrutiny | None = None
    people: People | None = None
    proportion: Proportion | None = None  # mediated, where that has a meaning
    outcome: str = "continuous"  # or "binary" or "survival"
    baseline: Baseline | None = None  # the hazard over time, for survival
    one_outcome: str | None = None  # for each person: "repeated" in their rows, or given "once"
    clusters: int | None = None  # how many families, cages or centres, if the study names them
    measure: Settings | None = None
    cannot_tell: bool | None = None  # whether none or all of the total passes through the sites
    moved: list[str] | None = None  # covariates that the exposure may move

    @property
    def horizon(self) -> float | None:
        """For survival, the time after the first visit at which risks are stated."""
        return self.baseline.horizon if self.baseline else None

    @property
    def heterogeneity_p(self) -> float:
        """The permutation p-value against effects that are the same for everyone."""
        return self.heterogeneity_test.p_value

    @property
    def lasting(self) -> bool | None:
        """Whether a person's response shows again at another visit; None if nothing can tell."""
        return self.people.lasting if self.people else None

    @property
    def inflation(self) -> dict[str, float]:
        """λ of the "exposure" and the "outcome" path: the median χ² over that of chance."""
        paths = self.tables.paths
        return {path: inflation(paths[f"p_{path}"]) for path in ("exposure", "outcome")}

    def mediators(self) -> pd.DataFrame:
        """Every site, in input order. It is a mediator if its `q_value` is small.

        `selected` says only that it predicts the outcome.
        """
        return self.tables.mediators.copy(deep=False)

    def signals(self) -> pd.DataFrame:
        """Sets of correlated sites, one of which is a mediator if the set's `q_value` is small."""
        table = self.tables.signals
        return pd.DataFrame(columns=SIGNAL_COLUMNS) if table is None else table.copy()

    def paths(self) -> pd.DataFrame:
        """Every site's two paths, averaged over people and visits, each with its test."""
        return self.tables.paths.copy(deep=False)

    def effects(self) -> pd.DataFrame:
        """The effect through each selected site, at each observed visit."""
        return self.tables.effects.copy()

    def individuals(self) -> pd.DataFrame:
        """The factors, the direct effect and the whole indirect effect at each observed visit."""
        return self.tables.individuals.copy()

    def population(self) -> pd.DataFrame:
        """Effects averaged over the people studied, by visit and (`visit` missing) over all."""
        return self.tables.population.copy()

    def detectable(self) -> pd.DataFrame:
        """The smallest effect through one site that this study, or another, has 80% power for."""
        table = self.tables.detectable
        return pd.DataFrame(columns=DETECTABLE) if table is None else table.copy()

    def checks(self) -> pd.DataFrame:
        """For each mediator: could it be confounding, or run the other way?"""
        return self._scrutiny().checks.copy()

    def moderators(self) -> pd.DataFrame:
        """How each average effect changes with each covariate, and over the visits."""
        return self._scrutiny().moderators.copy()

    def _scrutiny(self) -> Scrutiny:
        if self.scrutiny is None:
            raise InputError(
                "This fit is from a version of idma without checks and moderators, and they need "
                "the data. Fit the study again."
            )
        return self.scrutiny

    def residuals(self) -> pd.DataFrame:
        """The outcome model's fitted values and residuals."""
        return self.tables.residuals.copy()

    def scree(self) -> pd.DataFrame:
        """The mediators' leading eigenvalues, as multiples of the largest that noise gives."""
        return self.scree_table.copy()

    def models(self) -> pd.DataFrame:
        """The models that `adjusted` compared, with their BIC above the chosen one's."""
        return self.model_table.copy()

    def permutation(self) -> pd.DataFrame:
        """The statistic of the test for individual effects, observed and shuffled."""
        statistics = np.r_[self.heterogeneity_test.observed, self.heterogeneity_test.shuffled]
        return pd.DataFrame({"statistic": statistics, "observed": np.arange(len(statistics)) == 0})

    def summary(self) -> Summary:
        rows, sites, averages = self.tables.individuals, self.mediators(), self.population()
        overall = averages[averages["visit"].isna()].set_index("effect", drop=False)
        # A fit of format version 1 has no joint effects.
        averages = overall.loc[[name for name in LEADING if name in overall.index]]
        found = sites[sites["q_value"] < FDR_LEVEL].sort_values(["q_value", "p_value"])
        if self.heterogeneous:
            verdict = "Individual effects are fitted, as the spread grows with the exposure"
        else:
            verdict = "The data do not support individual effects"
        lines = [
            f"Individualized dynamic mediation analysis ({self.method})",
            "=" * 78,
            f"{rows['subject'].nunique()} subjects, {len(self.visits)} visits, "
            f"{len(rows)} samples, {len(sites)} candidate mediators",
            f"Model: rank {self.rank}, {KINDS[self.kind]}",
            f"{verdict} (permutation p = {self.heterogeneity_p:.3g}).",
            *self._varying_lines(),
            *(self.people.lines() if self.people else []),
            *self._scale_lines(),
            *self._design_lines(),
            "",
            "Average effects, with 95% intervals.",
            _text(
                averages[["effect", "estimate", "se", "lower", "upper"]].assign(
                    meaning=pd.Series(LEADING)
                )
            ),
            *([CANNOT_TELL] if self.cannot_tell else []),
            *([f"Proportion mediated: {self.proportion}."] if self.proportion else []),
            *self._risk_lines(overall),
            "",
            f"Sites in the outcome model: {sites['selected'].sum()}. "
            f"Mediators at q < {FDR_LEVEL}: {len(found)}.",
            *(self._named_lines(found) or [self._none_named(overall)]),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return Summary("\n".join(lines))

    def _named_lines(self, found: pd.DataFrame) -> list[str]:
        shown = found.drop(columns=["selected", "signal", "caution"], errors="ignore")
        lines = [_text(shown.dropna(axis=1, how="all"))] if len(found) else []
        for _, sites in self.signals().query("q_value < @FDR_LEVEL").groupby("signal"):
            if len(sites) > 1:
                names = ", ".join(map(str, sites["mediator"]))
                lines.append(f"One of these mediates, and the data cannot tell which: {names}.")
        return lines

    def _design_lines(self) -> list[str]:
        lines = [f"Errors are clustered, in {self.clusters} clusters."] if self.clusters else []
        return lines + ([ONE_OUTCOME["once"]] if self.one_outcome == "once" else [])

    def _none_named(self, overall: pd.DataFrame) -> str:
        lines = ["No evidence of mediation, which is no evidence against it."]
        if overall["p_value"].get("joint_indirect", 1) < 1 - CONFIDENCE:
            lines = [
                "The responding sites carry an effect together, but no single one can be named."
            ]
        if len(table := self.detectable()):
            lines += [
                "The smallest effect through one site that is found with 80% power:",
                _text(table),
            ]
        return "\n".join(lines)

    def _scale_lines(self) -> list[str]:
        scale = SCALES[self.outcome]
        if scale.unit is None:
            return []
        return [f"Outcome: {self.outcome}, by {scale.model}. Effects are in {scale.unit}."]

    def _risk_lines(self, overall: pd.DataFrame) -> list[str]:
        if self.outcome == "continuous":
            return []
        return [
            "",
            f"The joint effects as differences in {risk_words(self.horizon)}.",
            _text(overall.loc[list(RISKS), ["effect", "estimate", "se", "lower", "upper"]]),
        ]

    def _varying_lines(self) -> list[str]:
        if not self.varying:
            return []
        between = "subjects" if self.kind == "individual" else "visits"
        return [f"Differing between {between}: {', '.join(PATHS[p] for p in self.varying)}."]

    def save(self, path: str | os.PathLike) -> None:
        """Writes one NumPy archive, under exactly this name, that `idma.load` reads."""
        write_record(path, self, version=FORMAT_VERSION)

    def __repr__(self) -> str:
        return f"Result(method={self.method!r}, kind={self.kind!r}, rank={self.rank})"


def load(path: str | os.PathLike) -> Result:
    """Reads a result that `Result.save` wrote."""
    return read_record(path, Result, version=FORMAT_VERSION)


def _text(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format="{:.3g}".format, max_rows=SHOWN_MEDIATORS)
