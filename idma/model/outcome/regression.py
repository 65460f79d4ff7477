"""The outcome model for a given set of sites, by least squares on a family's working problem."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from idma.data.site_products import read_sites
from idma.model.first_path.factors import Factors
from idma.model.outcome.families.family import COLLINEAR, Family
from idma.model.outcome.terms import OutcomePath, Terms, positions, stacked
from idma.numerics.clustered import Clustered
from idma.numerics.linear import orthonormalising


class OutcomeFit:
    def __init__(
        self, family: Family, terms: Terms, selected: np.ndarray, values: np.ndarray
    ) -> None:
        """`values` (N, s) are those of the `selected` sites."""
        self.terms, self.selected, self.values = terms, selected, values
        self.centre = values.mean(axis=0) * terms.intercept
        self.blocks = terms.blocks(values - self.centre)
        self.positions = positions(self.blocks)
        columns = stacked(self.blocks)
        self.family, start = family.settled(self.blocks, selected)
        whitened = self.family(columns)
        self.transform = orthonormalising(whitened, COLLINEAR)
        self.basis = whitened @ self.transform
        left = self.family.outcome - whitened @ start
        projected = self.basis.T @ left
        self.coefficients = start + self.transform @ projected
        self.fitted = columns @ self.coefficients  # the linear predictor
        self.whitened_residual = left - self.basis @ projected
        self.freedom = len(whitened) - len(projected)
        self.residual_square = self.family.residual_square(self.whitened_residual, self.freedom)

    @property
    def bic(self) -> float:
        rows, columns = self.basis.shape
        return self.family.misfit(self.whitened_residual) + columns * np.log(rows)

    @cached_property
    def path(self) -> OutcomePath:
        return self.path_at(self.coefficients)

    def path_at(self, coefficients: np.ndarray) -> OutcomePath:
        named = {name: coefficients[where] for name, where in self.positions.items()}
        return OutcomePath(self.selected, self.centre, named, self.terms.form)

    def with_terms(self, terms: Terms) -> "OutcomeFit":
        return OutcomeFit(self.family, terms, self.selected, self.values)

    def refitted(self, factors: Factors) -> OutcomePath:
        """The same regression with slightly different factors."""
        blocks = replace(self.terms, factors=factors).blocks(self.values - self.centre)
        whitened = self.family(stacked(blocks))
        basis, left = (
            whitened @ self.transform,
            self.family.outcome - whitened @ self.coefficients,
        )
        step = np.linalg.solve(basis.T @ basis, basis.T @ left)
        return self.path_at(self.coefficients + self.transform @ step)

    @cached_property
    def influence(self) -> np.ndarray:
        """Each cluster's share u_i of the coefficients' error, (G, columns)."""
        columns = stacked(self.blocks) @ self.transform
        scores = self.family.scores(columns, self._clustered, self.whitened_residual)
        return scores @ self.transform.T

    @cached_property
    def robust_covariance(self) -> np.ndarray:
        return self.influence.T @ self.influence

    def freedom_of(self, gradients: np.ndarray) -> np.ndarray:
        """Of the robust variance of each row of `gradients` times the coefficients."""
        return self._clustered.freedom(self._clustered.basis @ (gradients @ self.transform).T)

    @cached_property
    def _clustered(self) -> Clustered:
        return self.family.clustered(self.basis)

    @property
    def model_covariance(self) -> np.ndarray:
        """σ² (X'Σ⁻¹X)⁻¹."""
        return self.residual_square / self.freedom * self.transform @ self.transform.T

    def warnings(self) -> list[str]:
        basis = stacked(self.blocks) @ self.transform
        return self.family.warnings(basis, self.selected, self.values)

    def variance_from_factors(self) -> np.ndarray | None:
        """J Ω J' for each subject, where J is the derivative of the fitted outcome by f."""
        factors, path = self.terms.factors, self.path
        if not factors.covariance.any():
            return None
        through_background = factors.slopes.T @ self.terms.nuisance.scores
        by_exposure = path.direct[1:] - through_background @ path.coefficients["background"]
        derivative = (self.values - self.centre) @ path.loadings[:, 1:]
        derivative += self.terms.exposure[:, None] * by_exposure + path.coefficients["factors"]
        grid = self.family.visit_grid.grid(derivative)
        return np.einsum("nta,ntaub,nub->ntu", grid, factors.covariance, grid)


def refit(family: Family, terms: Terms, selected: np.ndarray) -> OutcomeFit:
    """The model with these sites, and with the noise that it leaves."""
    known = terms, selected, read_sites(family.panel.sites, selected)
    fit = OutcomeFit(family, *known)
    updated = fit.family.updated(fit.fitted, fit.variance_from_factors())
    return fit if updated is fit.family else OutcomeFit(updated, *known)
