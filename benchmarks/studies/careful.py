"""The careful analyst: ordinary regressions site by site, and the rival to beat.

Both paths are tested by generalised least squares with errors clustered by subject. The second
adjusts for surrogate variables, and for the sites that forward selection picks at p < 1 / sites.
HDMT's mixture null joins the two (Dai et al. 2022).
"""

import numpy as np
from scipy.linalg import eigh
from scipy.special import stdtr

from idma.comparison.baselines.mixture import false_discovery_rates
from idma.numerics.linear import residualise, span

MOST_SURROGATES, MOST_PICKED = 30, 40


def careful_analyst(study):
    """Each site's q-value."""
    subjects, visits, sites = study.m.shape
    x, y, m = study.x.reshape(-1, 1), study.y.reshape(-1, 1), study.m.reshape(-1, sites)
    design = np.hstack([np.tile(np.eye(visits), (subjects, 1)), study.z.reshape(len(x), -1)])

    whiten = _whitening(residualise(m, span(design, x)), visits)
    basis = span(whiten(design))
    p_first = _p_values(*(residualise(whiten(each), basis) for each in (x, m)), visits)

    known = np.hstack([design, x, _surrogates(residualise(m, span(design, x)))])
    whiten = _whitening(residualise(y, span(known)), visits)
    m, y, known, picked = whiten(m), whiten(y), whiten(known), []

    def tests(columns, given):
        basis = span(known, m[:, given])
        return _p_values(residualise(m[:, columns], basis), residualise(y, basis), visits)

    while True:
        p_second = tests(slice(None), picked)
        p_second[picked] = 1
        if p_second.min() >= 1 / sites or len(picked) == MOST_PICKED:
            break
        picked.append(int(p_second.argmin()))
    for site in picked:
        p_second[site] = tests([site], [other for other in picked if other != site])[0]
    return false_discovery_rates(p_first, p_second)


def _whitening(residuals, visits):
    """Removes the correlation that a random intercept gives a subject's rows."""

    def means(rows):
        return np.repeat(rows.reshape(-1, visits, rows.shape[1]).mean(axis=1), visits, axis=0)

    if visits == 1:
        return lambda rows: rows
    within = np.mean((residuals - means(residuals)) ** 2) / (visits - 1)
    kept = min(np.sqrt(within / np.mean(means(residuals) ** 2)), 1)
    return lambda rows: rows - (1 - kept) * means(rows)


def _surrogates(residuals):
    """The components that pass a parallel analysis: they exceed any of the shuffled sites'."""
    values = residuals / residuals.std(axis=0)
    shuffled, last = np.random.default_rng(0).permuted(values, axis=0), len(values) - 1
    [edge] = eigh(shuffled @ shuffled.T, eigvals_only=True, subset_by_index=(last, last))
    sizes, scores = eigh(values @ values.T, subset_by_index=(last - MOST_SURROGATES + 1, last))
    return scores[:, sizes > edge]


def _p_values(regressors, responses, visits):
    """Of each column's slope through the origin; either argument may be a single column."""
    squares = np.sum(regressors**2, axis=0) + 1e-300
    slopes = np.sum(regressors * responses, axis=0) / squares
    scores = regressors * (responses - slopes * regressors)
    scores = scores.reshape(-1, visits, len(slopes)).sum(axis=1)
    errors = np.linalg.norm(scores, axis=0) / squares + 1e-300
    return 2 * stdtr(len(scores) - 1, -np.abs(slopes / errors))
