"""What HIMA and HIMA2 both end with: one linear mediation model for all of a visit's subjects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.comparison.baselines.visit import Visit, standardise


@dataclass(frozen=True)
class LinearFit:
    """A fit to d screened mediators. `alpha` and `beta` are for x and M in standard deviations."""

    visit: Visit
    mediators: np.ndarray  # (n, d)
    alpha: np.ndarray  # (d,)
    beta: np.ndarray  # (d,), zero where the mediator is no candidate
    p_value: np.ndarray  # (d,)
    found: np.ndarray  # (d,), significant
    slopes: np.ndarray  # the outcome model, on the columns of `standard_design`
    converged: bool

    @property
    def used(self) -> np.ndarray:
        """Which mediators the outcome model holds."""
        return self.slopes[: len(self.beta)] != 0

    def effects(self) -> np.ndarray:
        """Mediated effects per unit of the exposure as given, (n, d)."""
        effects = self.alpha * self.beta / self.visit.exposure.std(ddof=1)
        return np.broadcast_to(effects, self.mediators.shape)

    def predict(self, x: np.ndarray, m: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fitted mediators (rows, d) and outcome (rows,)."""
        visit = self.visit
        known = np.column_stack([self.mediators, visit.exposure, visit.covariates])
        standard = (np.column_stack([m, x, z]) - known.mean(axis=0)) / known.std(axis=0, ddof=1)
        mediators = visit.design(x, z) @ visit.plain.coefficients(self.mediators)
        return mediators, visit.outcome.mean() + standard @ self.slopes

    def table(self, positions: np.ndarray) -> pd.DataFrame:
        """The candidates, under their positions before screening."""
        columns = {"alpha": self.alpha, "beta": self.beta, "p_value": self.p_value}
        table = pd.DataFrame({"mediator": positions, **columns, "significant": self.found})
        return table[self.beta != 0].reset_index(drop=True)


def standard_design(visit: Visit, mediators: np.ndarray) -> np.ndarray:
    """The columns M, x and Z, centred and scaled."""
    return standardise(np.column_stack([mediators, visit.exposure, visit.covariates]))


def exposure_path(visit: Visit, mediators: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """alpha in M_j ~ x + Z for standardised x and M, its t statistic and degrees of freedom."""
    standard = standardise(mediators)
    statistics, freedom = visit.plain.t_statistics(standard)
    alpha = visit.plain.coefficients(standard)[1] * visit.exposure.std(ddof=1)
    return alpha, statistics[1], freedom
