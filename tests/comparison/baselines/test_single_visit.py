import numpy as np
import pandas as pd
import pytest

from idma.baselines import ghima, hima, hima2
from idma.errors import InputError

METHODS = [hima, hima2, ghima]


def claimed(table):
    rows = table[table["significant"]] if "significant" in table else table
    return set(rows["mediator"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p, mediators", [(1, [0]), (5, [1, 4]), (900, [2, 650, 899])])
def test_mediators_keep_their_column_numbers(method, one_visit, p, mediators):
    found = claimed(method(*one_visit(n=200, p=p, mediators=mediators)))
    assert found >= set(mediators)
    assert method is not hima or found == set(mediators)


@pytest.mark.parametrize("method", METHODS)
def test_one_mediator_and_no_covariates(method, one_visit):
    x, m, y, _ = one_visit(p=1, mediators=[0])
    assert claimed(method(x, m[:, 0], y)) == {0}


@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_find(method, one_visit):
    x, m, y, z = one_visit(p=5, mediators=[])
    columns = list(method(*one_visit()))
    for table in method(x, m, y, z), method(x, np.ones_like(m), y, z), method(x, 0 * x, y):
        assert list(table) == columns
        assert not claimed(table)


@pytest.mark.parametrize("method", METHODS)
def test_constant_mediators_and_redundant_covariates_change_nothing(method, one_visit):
    x, m, y, z = one_visit()
    wider_m = np.column_stack([m, np.full(len(x), 0.1)])
    wider_z = np.column_stack([z, np.full(len(x), 0.3), z.sum(axis=1)])
    pd.testing.assert_frame_equal(method(x, wider_m, y, wider_z), method(x, m, y, z))


@pytest.mark.parametrize("method", [hima, hima2])
def test_units_of_x_m_and_z_do_not_matter(method, one_visit):
    x, m, y, z = one_visit(p=200)
    other = method(1e3 * x + 5, m * np.geomspace(1e-4, 1e4, 200) + 100, y + 50, 1e-6 * z)
    pd.testing.assert_frame_equal(other, method(x, m, y, z), rtol=1e-5)


def test_subjects_without_exposure_or_outcome_are_left_out(one_visit):
    x, m, y, z = one_visit()
    expected = hima(x[2:], m[2:], y[2:], z[2:])
    x[0] = m[0] = y[1] = np.nan
    pd.testing.assert_frame_equal(hima(x, m, y, z), expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [10, 14, 25])
def test_tiny_visits_with_a_repeated_mediator_give_numbers(method, one_visit, n):
    x, m, y, z = one_visit(n=n, p=40)
    m[:, 4] = m[:, 3]
    assert np.isfinite(method(x, m, y, z).to_numpy(float)).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "change, message",
    [
        (lambda x, m, y, z: (np.full_like(x, 0.1), m, y, z), "exposure is constant"),
        (lambda x, m, y, z: (x, m, 0 * y, z), "outcome is constant"),
        (lambda x, m, y, z: (x, m, y, 2 * x), "linear function"),
        (lambda x, m, y, z: (x[:6], m[:6], y[:6], z[:6]), "Fewer than 10"),
        (lambda x, m, y, z: (x, m.T, y, z), "m must have one row per subject"),
        (lambda x, m, y, z: (z, m, y, z), "Give one visit"),
        (lambda x, m, y, z: (x, np.where(m > 3, np.nan, m), y, z), "of m has missing"),
        (lambda x, m, y, z: (x, m, y, ["a"] * len(x)), "z must hold numbers"),
    ],
)
def test_bad_visits_get_a_message(method, one_visit, change, message):
    with pytest.raises(InputError, match=message):
        method(*change(*one_visit()))


def test_bad_options_get_a_message(one_visit):
    with pytest.raises(InputError, match="mcp"):
        hima(*one_visit(), penalty="lasso")
    with pytest.raises(InputError, match="two positive"):
        hima2(*one_visit(), lambdas=(0.1, 0))


def test_ghima_finds_opposing_groups_that_hima_cannot():
    rng = np.random.default_rng(0)
    sign, x = rng.choice([-1, 1], 300), rng.uniform(1, 2, 300)
    m = rng.normal(size=(300, 20))
    m[:, :5] += (sign * x)[:, None]
    y = 2 * sign * m[:, 0] + 0.5 * m[:, 1] + 0.5 * rng.normal(size=300)
    table = ghima(x, m, y).query("mediator == 0")
    assert table["group"].nunique() == 2
    assert (np.sign(table["beta"]) == sign[table["subject"]]).mean() > 0.97
    assert (table["alpha"] * table["beta"]).mean() == pytest.approx(2, abs=0.4)
    assert 0 not in claimed(hima(x, m, y))


def test_ghima_keeps_one_group_where_there_is_one(one_visit):
    table = ghima(*one_visit(n=400))
    assert set(table["group"]) == {0}
    paths = table.groupby("mediator")[["alpha", "beta"]].mean().loc[[3, 17]]
    np.testing.assert_allclose(paths, [[0.8, 1]] * 2, atol=0.15)
