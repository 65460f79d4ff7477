"""What the families of events share: Newton's method, and telling when it has no optimum."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from idma.data.design import Design
from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.outcome.families.family import COLLINEAR, Family
from idma.model.outcome.terms import stacked
from idma.model.tuning import EVENTS_PER_COEFFICIENT
from idma.numerics.linear import orthonormalising, residualise, span
from idma.text.notes import examples

LEAST_EVENTS = 2 * EVENTS_PER_COEFFICIENT  # for the exposure and one site
FEW_EVENTS = 30
DECIDED = 1e-5  # An outcome with less doubt than this says nothing about any effect.
SETTLED = 1e-7  # the fall in the deviance that one more step promises
MOST_STEPS = 60  # An optimum takes about 7, and a run to infinity about 25.
# Where there is no optimum, each step moves the separated rows by 1 or more, and otherwise by 0.
RUNAWAY = 0.1


class Separation(InputError):
    """The regressors tell who has the event without error, so some effect has no finite size."""


class Likelihood(Family):
    """The loss and its derivatives at one linear predictor η."""

    is_linear = False
    counted: str  # what the subjects have that `events` counts
    deviance: float
    mean: np.ndarray  # (N,) expected events; the score by η is the outcome less this
    dispersion = 1.0  # the variance of a score, over what independent rows would give
    separated = False  # whether the covariates alone rule the event in or out for some rows

    def __init__(self, panel: Panel, linear: np.ndarray | None = None) -> None:
        super().__init__(panel)
        self.linear = np.zeros(len(self.rows)) if linear is None else self.averaged(linear)

    @property
    @abstractmethod
    def events(self) -> int:
        """How many subjects carry the information."""

    @property
    @abstractmethod
    def open_events(self) -> int:
        """How many of them have an outcome that η leaves in any doubt."""

    @property
    def covariate_count(self) -> int:
        return self.panel.covariates_of("outcome").shape[1]

    def check(self) -> None:
        values = np.unique(self.panel.outcome[~np.isnan(self.panel.outcome)])
        if not np.isin(values, (0, 1)).all():
            raise InputError(
                f"An outcome of events must be 0 or 1, and this one holds {examples(values, 5)}. "
                "Recode it, or fit it as continuous."
            )
        few = f"Too few events: {self.events} subjects have {self.counted}"
        if self.events < LEAST_EVENTS:
            raise InputError(f"{few}, where at least {LEAST_EVENTS} are needed.")
        if self.events < 2 * self.covariate_count:
            raise InputError(
                f"{few}, which cannot bear {self.covariate_count} columns of covariates. Use "
                "fewer covariates."
            )
        if self.open_events < LEAST_EVENTS:
            raise InputError(
                f"{few}, but only {self.open_events} of them while somebody else was at risk and "
                "did not. Check the times of the events, and those of the last contacts."
            )
        if self._open_given(Design(self.panel).second_path) < LEAST_EVENTS:
            covariates = zip(self.panel.covariate_names, self.panel.covariates.T, strict=True)
            alone = [
                name
                for name, column in covariates
                if self._open_given(np.column_stack([column**0, column])) < LEAST_EVENTS
            ]
            raise Separation(
                f"Separation: {examples(alone, 5) or 'the visit, with any covariates,'} tells "
                "without error who has the event, which leaves nothing for the exposure to "
                "explain. Leave out any covariate that follows from the outcome."
            )

    def _open_given(self, columns: np.ndarray) -> int:
        return self._newton(columns)[0].open_events

    def warnings(self, basis: np.ndarray, selected: np.ndarray, values: np.ndarray) -> list[str]:
        warnings, coefficients = [], basis.shape[1]
        if self.events < max(FEW_EVENTS, EVENTS_PER_COEFFICIENT * coefficients):
            warnings.append(
                f"Few events: only {self.events} subjects have {self.counted}, for {coefficients} "
                "coefficients. Effects may be too large, intervals are rough, and finding nothing "
                "says little."
            )
        if self.separated:
            warnings.append(
                "Separation by a covariate or a visit: in one of its groups nobody has the event, "
                "or everybody does. Those samples say nothing about effects on the outcome, and "
                "their predicted risks are 0 or 1. Merge small groups to use them."
            )
        return warnings

    @abstractmethod
    def at(self, linear: np.ndarray) -> Self:
        """The same family at another η."""

    @abstractmethod
    def information(self, columns: np.ndarray) -> np.ndarray:
        """X'R'RX."""

    @property
    def most_coefficients(self) -> int:
        return self.events // EVENTS_PER_COEFFICIENT

    def residual_square(self, residual: np.ndarray, freedom: int) -> float:
        return self.dispersion * freedom

    def misfit(self, residual: np.ndarray) -> float:
        return self.deviance / self.dispersion

    def updated(self, fitted: np.ndarray, from_factors: np.ndarray | None) -> Self:
        return self

    def expected(self, fitted: np.ndarray) -> np.ndarray:
        return self.at(fitted).mean

    def settled(
        self, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> tuple[Self, np.ndarray]:
        current, coefficients, drift = self._newton(stacked(dict(blocks)))
        if np.ptp(drift) > RUNAWAY:
            current.separated = self._by_covariates(drift, blocks, selected)
        return current, coefficients

    def _newton(self, columns: np.ndarray) -> tuple[Self, np.ndarray, np.ndarray]:
        """The optimum, its coefficients, and how far one more step would move each known row."""
        columns = self.averaged(columns)
        transform = orthonormalising(columns[self.rows], COLLINEAR)
        basis, solution = columns @ transform, np.zeros(transform.shape[1])
        current = self.at(basis @ solution)
        for taken in range(MOST_STEPS + 1):
            score = basis.T @ np.nan_to_num(self.observed - current.mean)
            step = self._step(current.information(basis), score)
            current.converged = bool(score @ step < SETTLED)
            if current.converged or taken == MOST_STEPS:
                break
            for share in 0.5 ** np.arange(30):
                moved = self.at(basis @ (solution + share * step))
                if moved.deviance <= current.deviance:
                    break
            current, solution = moved, solution + share * step
        return current, transform @ solution, (basis @ step)[self.rows]

    @staticmethod
    def _step(information: np.ndarray, score: np.ndarray) -> np.ndarray:
        """Newton's, with none along what the likelihood ignores, for orthonormal columns."""
        sizes, axes = np.linalg.eigh(information)
        told = sizes > max(1e-12 * sizes.max(initial=0), 1e-14)
        return axes[:, told] @ (score @ axes[:, told] / sizes[told])

    def _by_covariates(
        self, drift: np.ndarray, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> bool:
        """Refuses a separation, unless the rows that drop out do no harm to any effect.

        A plate or a visit may lack events, which deserves a word. That a lasting diagnosis
        foretells itself, under a lag, does not.
        """
        known = {**blocks, "concurrent": Design(self.panel).concurrent}

        def within(*names: str) -> bool:
            columns = (self.averaged(known[name])[self.rows] for name in names if name in known)
            return bool(np.ptp(residualise(drift, span(np.ones(len(drift)), *columns))) < RUNAWAY)

        by_exposure = within("design", "direct") and not within("design")
        if not by_exposure and within("design", "concurrent"):
            return not within("concurrent")
        if within("design", "direct", "concurrent"):
            raise Separation(
                "Separation: the exposure, with any covariates, tells without error who has the "
                "event, as when no unexposed person has it. Its effect has no finite size. Use a "
                "graded exposure, fewer covariates, or more subjects."
            )
        sites = examples(self.panel.mediators[selected], 5) if len(selected) else "the background"
        raise Separation(
            f"Separation: methylation ({sites}), with the exposure and any covariates, tells "
            "without error who has the event, so effects have no finite size. The "
            f"{self.events} subjects with the rarer outcome may be too few, or cases and controls "
            "may have been measured in separate batches."
        )
