"""What the families of events share: Newton's method, and telling when it has no optimum."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from idma.data.panel import Panel
from idma.errors import InputError
from idma.model.outcome.families.family import COLLINEAR, Family
from idma.model.outcome.terms import stacked
from idma.numerics.linear import orthonormalising, residualise, span
from idma.text.notes import examples

EVENTS_PER_COEFFICIENT = 5  # Below it, intervals fail (Vittinghoff and McCulloch 2007).
SETTLED = 1e-7  # the fall in the deviance that one more step promises
MOST_STEPS = 60  # An optimum takes about 7, and a run to infinity about 25.
# Where there is no optimum, each step moves the separated rows by 1 or more, and otherwise by 0.
RUNAWAY = 0.1


class Separation(InputError):
    """The regressors tell who has the event without error, so some effect has no finite size."""


class Likelihood(Family):
    """The loss and its derivatives at one linear predictor η."""

    deviance: float
    mean: np.ndarray  # (N,) expected events; the score by η is the outcome less this
    dispersion = 1.0  # the variance of a score, over what independent rows would give
    separated = False  # whether the covariates alone rule the event in or out for some rows

    def __init__(self, panel: Panel, linear: np.ndarray | None = None) -> None:
        super().__init__(panel)
        self.linear = np.zeros(len(self.rows)) if linear is None else linear

    @property
    @abstractmethod
    def events(self) -> int:
        """How many subjects carry the information."""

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
        columns = stacked(dict(blocks))
        transform = orthonormalising(columns[self.rows], COLLINEAR)
        basis, solution = columns @ transform, np.zeros(transform.shape[1])
        current = self.at(basis @ solution)
        for _ in range(MOST_STEPS):
            score = basis.T @ np.nan_to_num(self.panel.outcome - current.mean)
            step = np.linalg.lstsq(current.information(basis), score, rcond=1e-12)[0]
            if score @ step < SETTLED:
                break
            for share in 0.5 ** np.arange(30):
                moved = self.at(basis @ (solution + share * step))
                if moved.deviance <= current.deviance:
                    break
            current, solution = moved, solution + share * step
        drift = (basis @ step)[self.rows]
        current.separated = bool(np.ptp(drift) > RUNAWAY)
        if current.separated:
            self._refuse_unless_covariates(drift, blocks, selected)
        return current, transform @ solution

    def _refuse_unless_covariates(
        self, drift: np.ndarray, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> None:
        """A plate or a visit without events drops out, and does no harm to any effect."""

        def within(*names: str) -> bool:
            basis = span(np.ones(len(drift)), *(blocks[name][self.rows] for name in names))
            return bool(np.ptp(residualise(drift, basis)) < RUNAWAY)

        if within("design"):
            return
        if within("design", "direct"):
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
