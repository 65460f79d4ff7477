"""Slopes of any columns on a few regressors, with clustered errors and no model of the noise."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from idma.data.visit_grid import VisitGrid
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE, Clustered, Estimate
from idma.numerics.linear import orthonormalising, residualise, span
from idma.numerics.wald import wald_p


class Slopes:
    """Least squares beside `adjusted` columns, with subject means weighted by 1 / `ratio`.

    The rows at the positions `without` have no part in it.
    """

    def __init__(
        self,
        regressors: np.ndarray,
        adjusted: np.ndarray,
        visit_grid: VisitGrid,
        ratio: float,
        without: tuple[int, ...] = (),
    ) -> None:
        self.visit_grid, self.ratio, self._without = visit_grid, ratio, list(without)
        regressors, known = self.whiten(regressors), span(self.whiten(adjusted))
        own = residualise(regressors, known)
        own[:, np.linalg.norm(own, axis=0) <= 1e-8 * np.linalg.norm(regressors, axis=0)] = 0
        transform = orthonormalising(own)
        self._contrasts = own @ transform @ transform.T
        self._weights = self.whiten(self._contrasts).T
        self.basis = np.hstack([known, own @ transform])
        self._clustered = Clustered(self.basis, visit_grid.clusters)

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        if self._without:
            rows = rows.copy()
            rows[self._without] = 0
        whitened = self.visit_grid.scale_between(rows, 1 / np.sqrt(self.ratio))
        whitened[self._without] = 0
        return whitened

    def of(self, values: np.ndarray) -> np.ndarray:
        """(r, b) from (N, b) values. A regressor that cannot be estimated has slope 0."""
        return self._weights.astype(values.dtype) @ values

    def influence(self, values: np.ndarray) -> np.ndarray:
        """Each cluster's share u_i of the slopes' error, (G, r, b)."""
        maps = (part.astype(values.dtype, copy=False) for part in self._influence)
        on_values, fit, *on_fit = maps
        shares, fitted = on_values @ values, fit @ values
        for step in on_fit:
            fitted = step @ fitted
        shares -= fitted
        return shares.reshape(self._clustered.count, len(self._weights), values.shape[1])

    def estimate(self, values: np.ndarray) -> Estimate:
        shares = self.influence(values)
        variance = np.einsum("nrb,nrb->rb", shares, shares)
        return Estimate(self.of(values), variance, self.freedom[:, None])

    def p_values(self, values: np.ndarray) -> np.ndarray:
        """Wald tests that all of a column's slopes are zero."""
        influence = self.influence(values)
        covariance = np.einsum("nak,nbk->kab", influence, influence)
        return wald_p(self.of(values).T, covariance, self.freedom.min())

    @cached_property
    def freedom(self) -> np.ndarray:
        return self._clustered.freedom(self._contrasts)

    def freedom_among(self, values: np.ndarray, quiet: float) -> np.ndarray:
        """`freedom`, lowered where the arrays that count most are the noisiest in these `values`.

        So many `quiet` columns, of equal noise in every array, are counted with them.
        """
        squares = residualise(self.whiten(values), self.basis) ** 2
        squares /= np.maximum(1 - np.sum(self.basis**2, axis=1), LEAST_RESIDUAL_SHARE)[:, None]
        rounding = 1e-12 * np.mean(values**2, axis=0) + 1e-300  # all that a constant site leaves
        noise = np.sum(squares / (squares.mean(axis=0) + rounding), axis=1) + quiet
        return np.minimum(self.freedom, self._clustered.freedom(self._contrasts, noise))

    @cached_property
    def _influence(self) -> tuple[csr_array | np.ndarray, ...]:
        """u_i = c̃_i'(R m - B B'R m) for the whitening R, as maps that skip the residual."""
        clustered, (rows, rank) = self._clustered, self._contrasts.shape
        corrected = clustered.corrected(self._contrasts)
        share = self.visit_grid.clusters.of_row[:, None] * rank + np.arange(rank)
        places = share.ravel(), np.repeat(np.arange(rows), rank)
        shape = clustered.count * rank, rows
        on_values = csr_array((self.whiten(corrected).ravel(), places), shape)
        summing = csr_array((corrected.ravel(), places), shape)
        # Their product is the quicker for a pass over sites, but large for many regressors.
        on_fit = [summing @ self.basis] if shape[0] <= rows else [self.basis, summing]
        return on_values, self.whiten(self.basis).T, *on_fit
