"""Inverse probability weights, by which those who stay stand in for those like them who left."""

import warnings

import numpy as np
from scipy.special import expit

from idma.data.design import Design
from idma.data.follow_up import first_rows
from idma.data.panel import Panel
from idma.numerics.linear import span


def dropout_weights(panel: Panel) -> np.ndarray:
    """For each row with an outcome, one over the chance of having come that far.

    That is the chance of giving any outcome, by the first visit's exposure and covariates, times
    that of giving another after each earlier one, by that visit's outcome too. A missed visit
    between two others is taken as missed at random.
    """
    design, subject, known = Design(panel), panel.subject, ~np.isnan(panel.outcome)
    history = np.column_stack([design.total, panel.exposure, design.concurrent])
    last = np.full(len(panel.subjects), -1)
    np.maximum.at(last, subject[known], panel.visit[known])
    starting = _log_chances(last[subject] >= 0, history, first_rows(subject))
    staying = _log_chances(
        panel.visit < last[subject],
        np.column_stack([history, panel.outcome]),
        known & (panel.visit < last.max()),
    )
    so_far = np.cumsum(starting + staying)
    before = (so_far - starting - staying)[first_rows(subject)]
    return known * np.exp(before[subject] + staying - so_far)


def _log_chances(happens: np.ndarray, predictors: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """By logistic regression among the rows at risk, and 0 for the others."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    logs = np.zeros(len(happens))
    if len(np.unique(happens[at_risk])) == 2:
        basis = span(predictors[at_risk])
        with warnings.catch_warnings():  # After a visit that nobody leaves, the chance is just 1.
            warnings.simplefilter("ignore")
            fit = GLM(1.0 * happens[at_risk], basis, Binomial(), hasconst=False).fit()
        logs[at_risk] = np.log(expit(basis @ fit.params), where=happens[at_risk], out=logs[at_risk])
    return logs
