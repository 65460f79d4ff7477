"""Each site's second path by ordinary regression, beside the sites of the outcome model."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from idma.data.sites import ColumnSubset, Sites, by_sample, per_site
from idma.model.outcome.families.family import COLLINEAR
from idma.model.outcome.regression import OutcomeFit
from idma.numerics.clustered import LEAST_RESIDUAL_SHARE, Estimate

COLUMNS = {"estimate": "beta", "se": "beta_se", "p_value": "p_outcome"}


def second_paths(fit: OutcomeFit, sites: Sites) -> pd.DataFrame:
    """beta, beta_se and p_outcome of all sites. Where it varies, beta is the average."""
    table, count = added(fit, sites), len(fit.selected)
    if count:
        means = np.zeros((count, len(fit.coefficients)))
        means[:, fit.positions["sites"]] = np.kron(
            np.eye(count), fit.terms.multipliers.mean(axis=0)
        )
        variance = np.sum((fit.influence @ means.T) ** 2, axis=0)
        found = Estimate(means @ fit.coefficients, variance, fit.freedom_of(means)).columns()
        table.iloc[fit.selected] = np.column_stack([found[name] for name in COLUMNS])
    return table


def in_place_of(fit: OutcomeFit, site: int, sites: Sites, others: np.ndarray) -> pd.DataFrame:
    """The second path of each of these `others`, if it stood for a site of the model."""
    kept = fit.selected != site
    without = OutcomeFit(fit.family, fit.terms, fit.selected[kept], fit.values[:, kept])
    return added(without, ColumnSubset(sites, others)).set_axis(others)


def added(fit: OutcomeFit, sites: Sites) -> pd.DataFrame:
    """If each site alone were added to the model. One that the model holds already has none.

    With m the site less what the model explains, and r the residual, both whitened, b = m'r / m'm.
    A cluster with the share h of m'm adds (m'(r - b m))² / (1 - h) to the variance of m'r, which
    has 1 / Σ h² degrees of freedom. So a site that rests on one array has no significance.
    """
    clustered, rows = fit.family.clustered(fit.basis), len(fit.basis)

    def regress(_: slice, block: np.ndarray) -> np.ndarray:
        basis, residual = fit.basis.astype(block.dtype), fit.whitened_residual.astype(block.dtype)
        own = by_sample(block)
        own -= own.mean(axis=0) * fit.terms.intercept
        own = fit.family(own)
        explained = basis.T @ own
        own -= basis @ explained
        scores = clustered.sums(residual, own)
        shares = clustered.sums(np.ones_like(residual), np.square(own, out=own))
        square = shares.sum(axis=0)
        square[square <= COLLINEAR**2 * np.sum(explained**2, axis=0)] = np.nan
        slope = scores.sum(axis=0) / square
        scores -= slope * shares
        shares /= square
        concentration = np.einsum("gb,gb->b", shares, shares)
        np.maximum(1 - shares, LEAST_RESIDUAL_SHARE, out=shares)
        variance = np.einsum("gb,gb->b", scores, scores / shares) / square**2
        return np.column_stack([slope, variance, concentration])

    slope, variance, concentration = per_site(regress, sites, "second paths").T.astype(float)
    se = np.sqrt(variance * rows / max(fit.freedom, 1)) + 1e-300
    p_values = 2 * stdtr(np.minimum(1 / concentration, max(fit.freedom, 1)), -np.abs(slope / se))
    return pd.DataFrame(dict(zip(COLUMNS.values(), (slope, se, p_values), strict=True)))
