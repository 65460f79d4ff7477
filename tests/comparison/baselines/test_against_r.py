"""Each step of HIMA and HIMA2 beside R's. data/README.md gives the R calls."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from idma.baselines import hima, hima2
from idma.comparison.baselines.classic import penalised_path
from idma.comparison.baselines.linear import standard_design
from idma.comparison.baselines.mixture import false_discovery_rates, null_weights
from idma.comparison.baselines.screening import Scores, best, screening_size
from idma.comparison.baselines.solvers.debiased import (
    debiased_lasso,
    initial_lambda,
    nodewise_lambda,
)
from idma.comparison.baselines.visit import read_visit

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="module", params="AB")
def case(request):
    table = pd.read_csv(DATA / f"data_{request.param}.csv.gz")
    m = table.filter(regex=r"^m\d")
    arrays = table["x"], m, table["y"], table[["z1", "z2"]]
    visit, values, _ = read_visit(*arrays)
    return SimpleNamespace(
        arrays=arrays,
        names=m.columns,
        visit=visit,
        values=values,
        design=lambda names: standard_design(visit, m[list(names)].to_numpy()),
        r=lambda name: pd.read_csv(DATA / f"{request.param}_{name}.csv"),
    )


def test_classic_screening_keeps_the_same_mediators(case):
    scores = Scores.of_matrix(case.visit, case.values).outcome
    kept = best(scores, screening_size(len(case.values)))
    assert list(case.names[kept]) == list(case.r("classic_screen")["mediator"])


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_whole_penalised_path(case, penalty):
    kept, expected = case.r("classic_screen")["mediator"], case.r(f"{penalty}_scaled_path")
    design, outcome = case.design(kept), case.visit.outcome
    lambdas, path, converged = penalised_path(case.visit, design, len(kept), penalty)
    assert converged
    assert_allclose(lambdas, expected["lambda"], rtol=1e-9)
    squares = ((outcome - outcome.mean() - path @ design.T) ** 2).sum(axis=1)
    assert_allclose(squares, expected["rss"], rtol=1e-6)
    # At the first lambda a mediator hovers at zero, within the solver's tolerance.
    assert list(np.count_nonzero(path, axis=1))[1:] == list(expected["nonzero"])[1:]


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_classic_candidates(case, penalty):
    ours, expected = hima(*case.arrays, penalty=penalty), case.r(f"{penalty}_scaled_candidates")
    assert list(case.names[ours["mediator"]]) == list(expected["mediator"])
    assert list(ours["significant"]) == list(expected["significant"])
    assert_allclose(ours["alpha"], expected["alpha"], atol=1e-9)
    assert_allclose(ours["beta"], expected["beta_penalized"], atol=1e-6)
    assert_allclose(ours["p_value"], expected["pmax"], rtol=1e-6)


def test_hima2_given_the_lambdas(case):
    expected, lambdas = case.r("hima2_scaled_candidates"), case.r("hima2_lambdas").iloc[0, :2]
    ours = hima2(*case.arrays, lambdas=tuple(lambdas))
    assert list(case.names[ours["mediator"]]) == list(expected["mediator"])
    assert list(ours["significant"]) == list(expected["significant"])
    assert_allclose(ours[["alpha", "beta"]], expected[["alpha", "beta"]], atol=1e-3)
    outcome = case.visit.outcome - case.visit.outcome.mean()
    fit = debiased_lasso(case.design(expected["mediator"]), outcome, *lambdas)
    assert_allclose(fit.se[: len(ours)], expected["beta_se"], atol=1e-4)
    assert_allclose(fit.initial[: len(ours)], expected["beta_lasso"], atol=1e-3)


def test_cross_validation_given_the_folds(case):
    design = case.design(case.r("hima2_scaled_candidates")["mediator"])
    folds, expected = case.r("hima2_folds"), case.r("hima2_lambdas").iloc[0]
    initial = initial_lambda(design, case.visit.outcome, folds["fold_initial"].to_numpy())
    assert initial == pytest.approx(expected["lambda_initial"])
    # The pooled grid, whose steps are about 7%, depends on where each of glmnet's paths ends.
    nodewise = nodewise_lambda(design, folds["fold_nodewise"].to_numpy())
    assert nodewise == pytest.approx(expected["lambda_nodewise"], rel=0.035)


@pytest.mark.parametrize("seed", range(3))
def test_hima2_selects_the_same_with_its_own_lambdas(case, seed):
    expected = case.r("hima2_scaled_candidates")["significant"]
    assert list(hima2(*case.arrays, seed=seed)["significant"]) == list(expected)


def test_mixture_null(case):
    expected, weights = case.r("hima2_scaled_candidates"), case.r("hima2_scaled_nullprop").iloc[0]
    p_values = expected[["p_alpha_jittered", "p_beta_jittered"]].to_numpy().T
    one = weights["alpha10"] + weights["alpha01"]
    assert null_weights(*p_values) == pytest.approx((weights["alpha00"], one))
    assert_allclose(false_discovery_rates(*p_values), expected["fdr"], rtol=1e-9)


@pytest.mark.parametrize("order", [1, -1])
def test_mixture_null_where_one_path_looks_null(order):
    """By R's rule: null shares of 1 and 0.6 with 0.2 for both exceed 1, so 0.4 have one null."""
    uniform = (np.arange(20) + 0.5) / 20
    enriched = np.full(20, 1e-6)
    enriched[[0, 1, 2, 3, 4, 19]] = 0.9
    assert null_weights(*(uniform, enriched)[::order]) == pytest.approx((0.6, 0.4))
