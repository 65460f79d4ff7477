"""Each site's second path and its test, given the other sites in the outcome model."""

import numpy as np
import pandas as pd

from idma.data.sites import ColumnSubset, Sites, by_sample, per_site
from idma.model.first_path.fit import MediatorFit
from idma.model.outcome.regression import OutcomeFit
from idma.model.tuning import GUARD_LEVEL
from idma.numerics.wald import hotelling_p, wald_p, wald_square

UNTOLD = 1e-5  # A site with less of its variance left repeats what the model already holds.


def for_testing(
    outcome: OutcomeFit, shared: np.ndarray, concurrent: np.ndarray | None
) -> OutcomeFit:
    """The model in which sites are tested: it also holds what many of them have in common.

    Where a true mediator was missed, any site that shares that variation could stand in for it.
    Under a lag it holds the exposure or outcome of the sites' own visit too, since either may move
    a site and go with the outcome analysed. A gap in those gets a mean of its own.
    """
    terms = outcome.terms.plus(shared=outcome.terms.site_columns(shared))
    if concurrent is not None:
        gaps = np.isnan(concurrent)
        terms = terms.plus(concurrent=np.hstack([np.where(gaps, 0, concurrent), gaps]))
    return outcome.with_terms(terms)


def selected_tests(outcome: OutcomeFit, tested: OutcomeFit) -> pd.DataFrame:
    """The selected sites' mean second path, and the Wald test of b_k = 0 in `tested`."""
    mean = outcome.terms.multipliers.mean(axis=0)
    # Either variance alone can be too small: the robust one by chance, the other by bias.
    p_values = [
        wald_p(_paths(tested), _by_site(covariance, tested), _freedom(tested))
        for covariance in (tested.robust_covariance, tested.model_covariance)
    ]
    return pd.DataFrame(
        {
            "beta": _paths(outcome) @ mean,
            "beta_se": np.sqrt(_by_site(outcome.robust_covariance, outcome) @ mean @ mean),
            "p_outcome": np.maximum(*p_values),
        },
        index=outcome.selected,
    )


def added_tests(tested: OutcomeFit, sites: Sites, positions: np.ndarray) -> pd.DataFrame:
    """The same for each of these other sites, if it alone were added to the model.

    With X its columns less what the model explains and r the model's residual, both whitened,
    b = (X'X)⁻¹X'r and Cov b = σ² (X'X)⁻¹. `gain` is the fall in the deviance.
    """
    mean = tested.terms.multipliers.mean(axis=0)
    products = per_site(
        lambda _, block: _added_products(tested, block),
        ColumnSubset(sites, positions),
        "second paths",
    )
    grams, scores = products[:, 1:], products[:, 0]
    inverse = np.linalg.inv(grams)
    paths = (inverse @ scores[:, :, None])[:, :, 0]
    total = tested.residual_square
    explained = np.minimum(np.sum(paths * scores, axis=1), (1 - 1e-9) * total)
    variance = (total - explained) / max(tested.freedom - len(mean), 1)
    squares = wald_square(paths, variance[:, None, None] * inverse)
    return pd.DataFrame(
        {
            "beta": paths @ mean,
            "beta_se": np.sqrt(variance * (inverse @ mean @ mean)),
            "p_outcome": hotelling_p(squares, len(mean), _freedom(tested)),
            "gain": -tested.freedom * np.log1p(-explained / total),
        },
        index=positions,
    )


def varying_paths(mediators: MediatorFit, outcome: OutcomeFit) -> list[str]:
    """Those of "first", "second" and "direct" that the data show to follow the factors."""
    form, by_factors = outcome.terms.form, np.r_[outcome.positions["direct"]][1:]
    covariance = outcome.robust_covariance[np.ix_(by_factors, by_factors)]
    p_direct = wald_p(outcome.coefficients[None, by_factors], covariance[None], _freedom(outcome))
    varies = {
        "first": mediators.kind != "common",
        "second": form.second_path and len(outcome.selected),
        "direct": form.direct and p_direct[0] < GUARD_LEVEL,
    }
    return [name for name in varies if varies[name]]


def _added_products(tested: OutcomeFit, block: np.ndarray) -> np.ndarray:
    """X'r above X'X, (b, 1 + w, w), for a block of sites."""
    terms, kind = tested.terms, block.dtype
    centred = by_sample(block)
    centred -= centred.mean(axis=0) * terms.intercept
    known = np.column_stack([tested.whitened_residual, tested.basis]).astype(kind)
    columns = [tested.family(centred * f[:, None]) for f in terms.multipliers.T.astype(kind)]
    products = np.array([known.T @ part for part in columns], float)
    whole = np.array([[np.einsum("nb,nb->b", a, c) for a in columns] for c in columns], float).T
    grams = whole - np.einsum("akb,ckb->bac", products[:, 1:], products[:, 1:])
    size = np.einsum("baa->b", whole)
    told = np.einsum("baa->b", grams) > UNTOLD * size
    ridge = np.where(told, UNTOLD / 10 * size, size + 1)[:, None, None] * np.eye(len(columns))
    scores = np.where(told[:, None], products[:, 0].T, 0)
    return np.concatenate([scores[:, None], grams + ridge], axis=1)


def _freedom(tested: OutcomeFit) -> int:
    return max(min(tested.family.known.any(axis=1).sum() - 1, tested.freedom), 1)


def _paths(outcome: OutcomeFit) -> np.ndarray:
    return outcome.path.coefficients["sites"].reshape(-1, outcome.terms.multipliers.shape[1])


def _by_site(covariance: np.ndarray, outcome: OutcomeFit) -> np.ndarray:
    """The (s, w, w) diagonal blocks for the b_k."""
    shape, sites = _paths(outcome).shape, outcome.positions["sites"]
    return np.einsum("kakb->kab", covariance[sites, sites].reshape(*shape, *shape))
