"""How the false discovery rate is shared out, on tables of made-up tests."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from idma import Panel
from idma.model.discovery.false_discoveries import (
    companions_of,
    leaning,
    mediator_q_values,
    priorities,
)
from idma.model.outcome.terms import Form
from idma.numerics.wald import controlled_p


def q_values(tests, *, selected=(), companions=None, total_sign=0, strongest=None):
    """`tests` gives (p_exposure, p_outcome) of some of 200 sites; the others only respond."""
    sites = pd.DataFrame({"p_exposure": 1e-12, "p_outcome": np.linspace(0.3, 1, 200)})
    for site, p_values in tests.items():
        sites.loc[site] = p_values
    sites = sites.assign(
        p_value=sites.max(axis=1), q_exposure=3 * sites["p_exposure"], slope=1.0, beta=1.0
    )
    sites["strength"] = np.where(sites.index == strongest, 500.0, 50.0)
    sites["stands_for"] = 1.0
    signs = pd.Series(companions or {}, dtype=float)
    return mediator_q_values(sites, priorities(sites, total_sign), np.array(selected, int), signs)


def test_among_equal_responders_it_is_benjamini_and_hochberg():
    assert q_values({0: (1e-12, 1e-4)})[0] == pytest.approx(200 * 1e-4)


def test_certain_mediators_do_not_loosen_the_threshold():
    certain = dict.fromkeys(range(1, 9), (1e-12, 1e-12))
    assert q_values(certain | {0: (1e-12, 1e-3)})[0] == pytest.approx(192 * 1e-3)


def test_weight_goes_to_strong_responses_and_to_effects_that_explain_the_total():
    tests = {0: (1e-12, 3e-4)}
    assert q_values(tests, strongest=0)[0] < q_values(tests, total_sign=1)[0] < 0.05
    assert 0.05 < q_values(tests)[0] < q_values(tests, total_sign=-1)[0]


def test_a_mediators_companion_is_tested_among_its_few_fellows():
    tests = {0: (1e-12, 1e-8), 1: (1e-12, 0.02)}
    assert q_values(tests, selected=[0], companions={1: 1, 2: -1})[1] == pytest.approx(0.03)
    assert q_values(tests, selected=[0], companions={1: 0, 2: 0})[1] > 0.5


@pytest.mark.parametrize("p_exposure", [0.002, 0.02], ids=["responding", "not responding"])
def test_a_site_that_drives_the_outcome_needs_only_a_modest_response(p_exposure):
    assert q_values({0: (p_exposure, 1e-8)}, selected=[0])[0] == pytest.approx(2 * p_exposure)


def companions(signs, *, factors=None):
    """Of site 0, which drives the outcome. The first sites share variation, with these signs."""
    rng = np.random.default_rng(0)
    x, shared = rng.normal(size=(2, 200, 1))
    m = rng.normal(size=(200, 1, 40)) + x[..., None]
    m[..., : len(signs)] += 2 * (shared if factors is None else x * factors)[..., None] * signs
    first = SimpleNamespace(responses=pd.DataFrame({"q_exposure": np.zeros(40)}), shared=x[:, :0])
    form = Form(second_path=factors is not None)
    second = SimpleNamespace(
        selected=np.array([0]),
        path=SimpleNamespace(loadings=np.array([[0.5]])),
        terms=SimpleNamespace(design=x * 0 + 1, form=form, factors=SimpleNamespace(values=factors)),
    )
    return companions_of(Panel.from_arrays(x, m, x), first, second, np.arange(40)).to_dict()


def test_only_a_few_correlated_sites_are_companions():
    assert companions([1, 1, -1, 1]) == {1: 1, 2: -1, 3: 1}
    assert companions([1] * 30) == {}


def test_sites_that_share_only_the_factors_are_no_companions():
    assert companions([1] * 4, factors=np.random.default_rng(1).normal(size=(200, 1))) == {}


def test_a_companions_test_leans_to_its_leaders_side_and_keeps_its_level():
    z = norm.ppf((np.arange(2000) + 0.5) / 2000)
    tests = pd.DataFrame({"beta": z, "p_outcome": 2 * norm.sf(np.abs(z))})
    passed = z[leaning(tests, pd.Series(1.0, tests.index))["p_outcome"] < 0.05]
    assert ((passed < 0).sum(), (passed > 0).sum()) == (10, 90)
    assert leaning(tests, pd.Series([], dtype=float)).equals(tests)


def test_genomic_control_keeps_its_level_when_a_batch_inflates_one_of_two_directions():
    squares = np.random.default_rng(0).chisquare(1, (100_000, 2)) @ [30, 1]
    assert 0.03 < np.mean(controlled_p(squares, squares) < 0.05) < 0.05
    assert np.mean(controlled_p(squares, squares, 2) < 0.05) > 0.1
