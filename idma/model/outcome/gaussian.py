"""The outcome model for a given set of sites, by generalised least squares."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from idma.model.base.clustered import Clustered
from idma.model.mediator.factors import Factors
from idma.model.outcome.noise import Whitening
from idma.model.outcome.terms import OutcomePath, Terms, positions, stacked
from idma.solvers.linear import orthonormalising

# Directions this small among columns of length 1 are dropped: sites are in single precision.
COLLINEAR = 1e-4


class OutcomeFit:
    def __init__(
        self, whitening: Whitening, terms: Terms, selected: np.ndarray, values: np.ndarray
    ) -> None:
        """`values` (N, s) are those of the `selected` sites."""
        self.whitening, self.terms, self.selected, self.values = whitening, terms, selected, values
        self.centre = values.mean(axis=0) * terms.intercept
        self.blocks = terms.blocks(values - self.centre)
        self.positions = positions(self.blocks)
        columns = stacked(self.blocks)
        whitened = whitening(columns)
        self.transform = orthonormalising(whitened, COLLINEAR)
        self.basis = whitened @ self.transform
        projected = self.basis.T @ whitening.outcome
        self.coefficients = self.transform @ projected
        self.fitted = columns @ self.coefficients
        self.whitened_residual = whitening.outcome - self.basis @ projected
        self.freedom = len(whitened) - len(projected)

    @cached_property
    def path(self) -> OutcomePath:
        return self.path_at(self.coefficients)

    def path_at(self, coefficients: np.ndarray) -> OutcomePath:
        named = {name: coefficients[where] for name, where in self.positions.items()}
        return OutcomePath(self.selected, self.centre, named, self.terms.form)

    def with_terms(self, terms: Terms) -> "OutcomeFit":
        return OutcomeFit(self.whitening, terms, self.selected, self.values)

    def refitted(self, factors: Factors) -> OutcomePath:
        """The same regression with slightly different factors."""
        blocks = replace(self.terms, factors=factors).blocks(self.values - self.centre)
        basis = self.whitening(stacked(blocks)) @ self.transform
        solved = np.linalg.solve(basis.T @ basis, basis.T @ self.whitening.outcome)
        return self.path_at(self.transform @ solved)

    @cached_property
    def influence(self) -> np.ndarray:
        """Each subject's share u_i of the coefficients' error, (n, columns)."""
        residual = self._clustered.corrected(
            self.whitening.by_subject(self.whitened_residual[:, None])
        )
        return (self._clustered.basis.mT @ residual)[:, :, 0] @ self.transform.T

    @cached_property
    def robust_covariance(self) -> np.ndarray:
        return self.influence.T @ self.influence

    def freedom_of(self, gradients: np.ndarray) -> np.ndarray:
        """Of the robust variance of each row of `gradients` times the coefficients."""
        return self._clustered.freedom(self._clustered.basis @ (gradients @ self.transform).T)

    @cached_property
    def _clustered(self) -> Clustered:
        return Clustered(self.whitening.by_subject(self.basis))

    @property
    def model_covariance(self) -> np.ndarray:
        """σ² (X'Σ⁻¹X)⁻¹."""
        variance = self.whitened_residual @ self.whitened_residual / self.freedom
        return variance * self.transform @ self.transform.T

    def variance_from_factors(self) -> np.ndarray | None:
        """J Ω J' for each subject, where J is the derivative of the fitted outcome by f."""
        factors, path = self.terms.factors, self.path
        if not factors.covariance.any():
            return None
        through_background = factors.slopes.T @ self.terms.nuisance.scores
        by_exposure = path.direct[1:] - through_background @ path.coefficients["background"]
        derivative = (self.values - self.centre) @ path.loadings[:, 1:]
        derivative += self.terms.exposure[:, None] * by_exposure + path.coefficients["factors"]
        grid = self.whitening.layout.grid(derivative)
        return np.einsum("nta,ntaub,nub->ntu", grid, factors.covariance, grid)
