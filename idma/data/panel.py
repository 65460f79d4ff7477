"""The subject-by-visit data that every estimator shares."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from idma.data import lags
from idma.data.arguments import (
    as_indicators,
    as_numbers,
    check_columns,
    check_keys,
    on_rows,
    shaped,
    subject_clusters,
    subject_weights,
)
from idma.data.follow_up import first_rows, out_of_order, spans_and_events
from idma.data.sites import InMemory, RowSubset, Sites
from idma.errors import InputError
from idma.text.time_order import visit_order


@dataclass(frozen=True, repr=False)
class Panel:
    """A longitudinal study. Build it with `from_arrays` or `from_frame`.

    It holds one row for each of the N observed visits, sorted by subject and then visit.
    """

    subject: np.ndarray  # (N,) positions in `subjects`, each of which occurs
    visit: np.ndarray  # (N,) positions in `visits`, each of which occurs
    exposure: np.ndarray  # (N,)
    outcome: np.ndarray  # (N,), NaN where it was not measured
    covariates: np.ndarray  # (N, q)
    sites: Sites  # (N, p)
    subjects: pd.Index
    visits: pd.Index  # in time order
    mediators: pd.Index
    covariate_names: pd.Index
    covariate_paths: np.ndarray | None = None  # (q,) "both", "mediator" or "outcome"; None is both
    # (N, k), with gaps: what a lagged exposure or outcome was at the mediators' own visit.
    concurrent: np.ndarray | None = None
    outcome_lag: int = 0  # by how many visits the outcome follows the mediators
    schedule: pd.Index | None = None  # the visits along which lags count, unattended ones too
    # (N, 2), for survival: each row's (start, stop]. The outcome is 1 if the event ends it.
    spans: np.ndarray | None = None
    # (p,), for a shortlist of a larger array: how many of its sites each one stands for.
    stands_for: np.ndarray | None = None
    cluster: np.ndarray | None = None  # (n,) a number for each subject's family, cage or centre
    weight: np.ndarray | None = None  # (n,) each subject's sampling weight
    # (M, N, q), where `covariates` had gaps, which hold means there: the user's M imputations, or
    # with M = 1 the covariates with NaN in their gaps.
    imputations: np.ndarray | None = None

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike,
        m: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        cluster: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        impute: bool = False,
    ) -> "Panel":
        """From exposure (n, T), mediators (n, T, p), outcome (n, T) and covariates (n, T, q).

        NaN in `x` marks a missed visit. NaN in `y` alone keeps the visit for the mediator model.
        Subjects, visits and mediators are labelled 0, 1, 2, ... `cluster` (n,) labels each
        subject's family, cage or centre, and `weight` (n,) is each subject's sampling weight.
        With `impute`, `z` may have gaps, which the average effects fill by multiple imputation.
        """
        exposure = as_numbers(x, "x")
        if exposure.ndim != 2:
            raise InputError(f"x must have shape (subjects, visits), not {exposure.shape}.")
        sites = shaped(m, "m", exposure.shape, "mediators")
        outcome = shaped(y, "y", exposure.shape)
        covariates = np.empty((*exposure.shape, 0))
        if z is not None:
            covariates = shaped(z, "z", exposure.shape, "covariates")
        seen = ~np.isnan(exposure)
        subject, visit = np.nonzero(seen)
        subjects = pd.RangeIndex(exposure.shape[0])
        return cls(
            subject=subject,
            visit=visit,
            exposure=exposure[seen],
            outcome=outcome[seen],
            covariates=covariates[seen],
            sites=InMemory(sites[seen]),
            subjects=subjects,
            visits=pd.RangeIndex(exposure.shape[1]),
            mediators=pd.RangeIndex(sites.shape[2]),
            covariate_names=pd.RangeIndex(covariates.shape[2]),
            cluster=subject_clusters(
                on_rows(cluster, "cluster", subjects, subject), subject, subjects
            ),
            weight=subject_weights(on_rows(weight, "weight", subjects, subject), subject, subjects),
        )._checked(impute)

    @classmethod
    def from_survival_arrays(
        cls,
        x: ArrayLike,
        m: ArrayLike,
        times: ArrayLike,
        end: ArrayLike,
        event: ArrayLike,
        z: ArrayLike | None = None,
        *,
        cluster: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        impute: bool = False,
    ) -> "Panel":
        """As `from_arrays`, with the visits' `times` (n, T) and each subject's `end` (n,).

        `event` (n,) is 1 if the event ended the follow-up, and 0 if it was censored. A subject is
        at risk from the first visit. Visits at or after the end are left out.
        """
        unset = np.zeros(as_numbers(x, "x").shape)
        panel = cls.from_arrays(x, m, unset, z, cluster=cluster, weight=weight, impute=impute)
        shape, subject = np.shape(x), panel.subjects[panel.subject]
        start = shaped(times, "times", shape)[subject, panel.visits[panel.visit]]
        stop, failed = (
            shaped(values, name, shape[:1])[subject]
            for name, values in (("end", end), ("event", event))
        )
        for wrong, fault in (
            (np.isnan(start), "times is missing at a visit"),
            (out_of_order(panel.subject, start), "times must rise from visit to visit, and do not"),
            (np.isnan(stop), "end, the time of the event or the last contact, is missing"),
            (~np.isin(failed, (0, 1)), "event must be 0 or 1, and is not"),
        ):
            if wrong.any():
                raise InputError(f"{fault} for subject {subject[wrong][0]}.")
        kept = start < stop
        if not kept.any():
            raise InputError("No visit lies before its subject's end. Put both on one clock.")
        panel = panel.take(kept)
        spans, outcome = spans_and_events(panel.subject, start[kept], stop[kept], failed[kept])
        return replace(panel, spans=spans, outcome=outcome)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        subject: Hashable,
        visit: Hashable,
        exposure: Hashable,
        outcome: Hashable,
        mediators: Sequence[Hashable],
        covariates: Sequence[Hashable] | None = None,
        *,
        cluster: Hashable | None = None,
        weight: Hashable | None = None,
        impute: bool = False,
    ) -> "Panel":
        """From a table with one row per subject and visit. Text covariates become indicators."""
        mediators = list(mediators)
        covariates = [] if covariates is None else list(covariates)
        check_columns(frame, [subject, visit, exposure, outcome, *mediators, *covariates])
        for name in cluster, weight:  # A centre may be a covariate as well.
            check_columns(frame, [] if name is None else [name])
        held = frame[visit].dropna()
        frame = frame[~np.isnan(as_numbers(frame[exposure], f"Column {exposure!r}"))]
        check_keys(frame, subject, visit)
        subject_codes, subjects = pd.factorize(frame[subject], sort=True)
        try:  # Lags count a visit at which nobody has an exposure, if it has a place in time.
            visits = visit_order(held)
        except InputError:
            visits = visit_order(frame[visit])
        visit_codes = visits.get_indexer(frame[visit])
        order = np.lexsort((visit_codes, subject_codes))
        frame = frame.iloc[order]
        indicators = as_indicators(frame[covariates])
        rows = subject_codes[order], pd.Index(list(subjects))
        return cls(
            subject=subject_codes[order],
            visit=visit_codes[order],
            exposure=as_numbers(frame[exposure], f"Column {exposure!r}"),
            outcome=as_numbers(frame[outcome], f"Column {outcome!r}"),
            covariates=as_numbers(indicators, "The covariates"),
            sites=InMemory(as_numbers(frame[mediators], "The mediators")),
            subjects=pd.Index(list(subjects)),
            visits=visits,
            mediators=pd.Index(mediators),
            covariate_names=indicators.columns,
            cluster=None if cluster is None else subject_clusters(frame[cluster], *rows),
            weight=None if weight is None else subject_weights(frame[weight], *rows),
        )._checked(impute)

    def lagged(self, exposure: int = 0, outcome: int = 0) -> "Panel":
        """With the exposure from so many visits before the mediators, and the outcome after.

        Visits keep the mediators' labels and covariates. One without the earlier exposure is left
        out. One without the later outcome stays for the mediator model, unless nobody's has it.
        """
        for name, lag in ("exposure", exposure), ("outcome", outcome):
            if not isinstance(lag, Integral) or isinstance(lag, bool) or lag < 0:
                raise InputError(f"The {name} lag must be a whole number from 0, not {lag!r}.")
        if outcome and self.spans is not None:
            raise InputError("A survival outcome already follows the mediators, and takes no lag.")
        schedule = self.visits if self.schedule is None else self.schedule
        step = schedule.get_indexer(self.visits)[self.visit]
        rows = pd.DataFrame(
            {"visit": self.visit, "exposure": self.exposure, "outcome": self.outcome}
        )
        wanted = {
            role: int(lag) for role, lag in [("exposure", exposure), ("outcome", outcome)] if lag
        }
        own = [getattr(self, role) for role in wanted]
        for role, lag in wanted.items():
            rows[role] = lags.lagged(rows[role], self.subject, step, role, lag)
        kept = np.ones(len(rows), bool)
        for role in wanted:
            kept &= ~lags.unpaired(rows, role).to_numpy()
        if not kept.any():
            raise InputError(
                f"No subject has an exposure {exposure} and an outcome {outcome} visits away from "
                f"the mediators. The visits are {', '.join(map(str, schedule))}. Use a shorter lag."
            )
        own += [] if self.concurrent is None else [self.concurrent]
        panel = replace(
            self,
            exposure=rows["exposure"].to_numpy(copy=True),
            outcome=rows["outcome"].to_numpy(copy=True),
            concurrent=np.column_stack(own) if own else None,
            outcome_lag=self.outcome_lag + int(outcome),
        ).take(kept)
        if self.spans is None:
            return panel
        # Follow-up goes on through a visit that is left out, and still ends as it did.
        last = np.flatnonzero(np.roll(first_rows(self.subject), -1))[self.subject[kept]]
        spans, events = spans_and_events(
            panel.subject, self.spans[kept, 0], self.spans[last, 1], self.outcome[last]
        )
        return replace(panel, spans=spans, outcome=events)

    def covariates_of(self, path: str) -> np.ndarray:
        """The columns that the "mediator" or "outcome" model adjusts for; for "total", all."""
        if self.covariate_paths is None or path == "total":
            return self.covariates
        return self.covariates[:, np.isin(self.covariate_paths, ["both", path])]

    @property
    def forecasts(self) -> bool:
        """Whether the outcome comes after its row's array, so that later arrays must not tell."""
        return self.spans is not None or self.outcome_lag > 0

    @property
    def site_counts(self) -> np.ndarray:
        return np.ones(len(self.mediators)) if self.stands_for is None else self.stands_for

    @property
    def typical_sites(self) -> np.ndarray:
        """Marks all sites but those that a shortlist holds for what they showed."""
        return self.site_counts == self.site_counts.max()

    def take(self, rows: np.ndarray) -> "Panel":
        """The rows that a boolean mask marks, without the subjects and visits left empty."""
        kept = np.flatnonzero(rows)
        subjects, subject = np.unique(self.subject[kept], return_inverse=True)
        visits, visit = np.unique(self.visit[kept], return_inverse=True)
        return replace(
            self,
            subject=subject,
            visit=visit,
            exposure=self.exposure[kept],
            outcome=self.outcome[kept],
            covariates=self.covariates[kept],
            sites=self.sites if len(kept) == len(rows) else RowSubset(self.sites, kept),
            subjects=self.subjects[subjects],
            visits=self.visits[visits],
            cluster=None if self.cluster is None else self.cluster[subjects],
            weight=None if self.weight is None else self.weight[subjects],
            imputations=None if self.imputations is None else self.imputations[:, kept],
            spans=None if self.spans is None else self.spans[kept],
            concurrent=None if self.concurrent is None else self.concurrent[kept],
            schedule=self.visits if self.schedule is None else self.schedule,
        )

    def __repr__(self) -> str:
        return (
            f"Panel({len(self.subjects)} subjects, {len(self.visits)} visits, "
            f"{len(self.subject)} samples, {len(self.mediators)} mediators)"
        )

    def _checked(self, impute: bool) -> "Panel":
        if not len(self.subject):
            raise InputError("No visit has an exposure value, so there is nothing to analyse.")
        if not len(self.mediators):
            raise InputError("There are no mediators. Give at least one.")
        gaps = np.isnan(self.covariates)
        if impute and gaps.any():
            for name in self.covariate_names[gaps.all(axis=0)]:
                raise InputError(f"Covariate {name} has no value to impute from. Leave it out.")
            means = np.where(gaps, np.nanmean(self.covariates, axis=0), self.covariates)
            return replace(self, covariates=means, imputations=self.covariates[None])._checked(
                False
            )
        for kind, values, names, remedy in (
            ("Mediator", self.sites.read(slice(None)), self.mediators, "Impute it"),
            ("Covariate", self.covariates, self.covariate_names, "Pass impute=True"),
        ):
            for row, column in np.argwhere(np.isnan(values))[:1]:
                raise InputError(
                    f"{kind} {names[column]} is missing for subject "
                    f"{self.subjects[self.subject[row]]} at visit {self.visits[self.visit[row]]}. "
                    f"{remedy}, or set that visit's exposure to NaN to leave the visit out."
                )
        return self.take(np.ones(len(self.subject), bool))
