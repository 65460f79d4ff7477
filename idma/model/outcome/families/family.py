"""What a kind of outcome offers the rest of the model.

Near its optimum, each family's loss is a sum of squares, |z - R η|², in the linear predictor η.
That is its working problem. The search, the tests and the effects see only R and z.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from idma.data.clusters import Clusters
from idma.data.one_outcome import Averaging
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.errors import InputError
from idma.model.outcome.families.baseline import Baseline
from idma.numerics.clustered import Clustered

# Directions this small among columns of length 1 are dropped: sites are in single precision.
COLLINEAR = 1e-4
WRONG_PANEL = (
    "The kind of outcome does not fit this panel. Survival, and only survival, takes one from "
    "Panel.from_survival_arrays."
)


class Family(ABC):
    """A family's working problem for one panel. It has a row for each known outcome.

    An outcome that is repeated in a person's rows counts once, and R averages over their visits.
    """

    is_linear = True  # whether effects are in the outcome's own units, and add up
    follows_samples = False  # whether the outcome comes after its row's array, by design
    converged = True  # whether `settled` reached the optimum

    def __init__(self, panel: Panel) -> None:
        self.panel, self.visit_grid = panel, VisitGrid.of(panel)
        self.averaging = Averaging.of(panel)
        self.rows = self.averaging.rows if self.averaging else ~np.isnan(panel.outcome)
        self.observed = np.where(self.rows, panel.outcome, np.nan)
        self.known = self.visit_grid.grid(self.rows)

    @property
    def clusters(self) -> Clusters:
        return self.visit_grid.clusters

    @abstractmethod
    def __call__(self, columns: np.ndarray) -> np.ndarray:
        """R times (N, c) columns."""

    @property
    @abstractmethod
    def outcome(self) -> np.ndarray:
        """z."""

    @abstractmethod
    def transposed(self, whitened: np.ndarray) -> np.ndarray:
        """R' times a working residual, (N, 1)."""

    @abstractmethod
    def settled(
        self, blocks: Mapping[str, np.ndarray], selected: np.ndarray
    ) -> tuple["Family", np.ndarray]:
        """The working problem at the optimum for these regressors, and coefficients to start at."""

    @abstractmethod
    def updated(self, fitted: np.ndarray, from_factors: np.ndarray | None) -> "Family":
        """With the noise that the linear predictor `fitted` leaves."""

    @abstractmethod
    def residual_square(self, residual: np.ndarray, freedom: int) -> float:
        """The working residual's variance, times its degrees of freedom."""

    @abstractmethod
    def misfit(self, residual: np.ndarray) -> float:
        """Twice the negative log-likelihood, up to a constant."""

    @abstractmethod
    def expected(self, fitted: np.ndarray) -> np.ndarray:
        """Each row's expected outcome, from its linear predictor."""

    @abstractmethod
    def loss(self, linear: np.ndarray) -> float:
        """How badly this linear predictor foretells the panel's outcomes."""

    @property
    def most_coefficients(self) -> int:
        """How many the sites may take."""
        return int(self.known.sum())

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """What the outcome follows, (N, ...): the rows themselves, or their subjects' means."""
        if not self.averaging:
            return values
        averaged, subject = values.astype(float), self.panel.subject
        has = np.isin(subject, subject[self.rows])
        position = np.searchsorted(subject[self.rows], subject[has])
        averaged[has] = self.averaging.means(values)[position]
        return averaged

    def check(self) -> None:
        """Refuses an outcome that this family cannot fit."""
        if self.panel.spans is not None:
            raise InputError(WRONG_PANEL)

    def warnings(self, basis: np.ndarray, selected: np.ndarray, values: np.ndarray) -> list[str]:
        """What tempers a fit. R turns `basis` orthonormal, and `values` are the selected sites'."""
        return []

    def baseline(self, horizon: float | None) -> Baseline | None:
        """What risks need beside the linear predictor."""
        return None

    @staticmethod
    def predicted(linear: np.ndarray, panel: Panel, baseline: Baseline | None) -> np.ndarray:
        """The outcome of new people, or their risk of it."""
        return linear

    def clustered(self, basis: np.ndarray) -> Clustered:
        """The errors of a working regression with this orthonormal basis."""
        return Clustered(basis, self.clusters, self.rows)

    def scores(self, columns: np.ndarray, clustered: Clustered, residual: np.ndarray) -> np.ndarray:
        """Each cluster's score, (G, c), for `columns` that R turns into `clustered.basis`."""
        return clustered.sums(clustered.corrected(residual[:, None])[:, 0], clustered.basis)

    def by_subject(self, whitened: np.ndarray) -> np.ndarray:
        grid = np.zeros((*self.known.shape, whitened.shape[1]))
        grid[self.known] = whitened
        return grid
