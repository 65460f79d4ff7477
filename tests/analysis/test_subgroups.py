import numpy as np
import pytest
import statsmodels.formula.api as smf
from pandas import DataFrame
from scipy.linalg import sqrtm
from scipy.stats import norm

from idma import IDMA
from idma.analysis.subgroups import clustering as subgroups
from idma.analysis.subgroups.group_paths import compare_groups
from idma.analysis.subgroups.group_table import group_means, paths_by_visit
from idma.data.panel import Panel
from idma.errors import InputError
from idma.simulation.studies import simulate

CENTRES = np.array([-1.0, 0.7, 2.4])


def cohort(seed=0, n=120, visits=3):
    """Three clear groups; every fourth subject moves up one group after the first visit."""
    rng = np.random.default_rng(seed)
    group = np.repeat(rng.integers(3, size=(n, 1)), visits, axis=1)
    group[::4, 1:] = (group[::4, 1:] + 1) % 3
    factor = CENTRES[group] + 0.1 * rng.normal(size=group.shape)
    x = rng.uniform(0.5, 2, group.shape)
    z = rng.normal(size=(n, visits, 1))
    m = (x * factor)[..., None] * [1, -0.5] + rng.normal(size=(n, visits, 2))
    y = factor * m[..., 0] + z[..., 0] + rng.normal(size=(n, 1)) + rng.normal(size=group.shape)
    return x, m, y, z, factor, group + 1


@pytest.mark.parametrize("clusters", [3, "auto"])
def test_planted_groups_are_found_with_the_same_labels_at_every_visit(clusters):
    x, m, y, _, factor, group = cohort()
    found = subgroups.find_groups(factor.reshape(-1, 1), Panel.from_arrays(x, m, y), clusters, 1)
    np.testing.assert_array_equal(found, group.ravel())


@pytest.mark.parametrize("shape", ["normal", "lognormal", "uniform"])
def test_a_smooth_range_has_no_distinct_groups_unless_a_number_is_asked_for(shape):
    x, m, y, *_ = cohort()
    factor = getattr(np.random.default_rng(0), shape)(size=len(x)).repeat(3)[:, None]
    panel = Panel.from_arrays(x, m, y)
    assert set(subgroups.find_groups(factor, panel, "auto", 1)) == {1}
    assert set(subgroups.find_groups(factor, panel, 2, 1)) == {1, 2}


def test_paths_by_visit_follow_a_response_that_changes():
    x, m, y, z, _, group = cohort(n=300)
    m[:, 2, 0] += x[:, 2]
    paths = paths_by_visit(Panel.from_arrays(x, m, y, z), group.ravel(), np.array([0]))
    paths = paths.query("path == 'exposure'").dropna()
    truth = CENTRES[paths["group"].to_numpy(int) - 1] + (paths["visit"] == 2)
    assert len(paths) == 9 and (abs(paths["estimate"] - truth) < 3 * paths["se"]).all()


def test_a_shift_of_a_whole_visit_moves_nobody():
    x, m, y, _, factor, group = cohort()
    shifted = (factor + [0, 1.7, 0]).reshape(-1, 1)
    found = subgroups.find_groups(shifted, Panel.from_arrays(x, m, y), 3, 1)
    np.testing.assert_array_equal(found, group.ravel())


def test_a_visit_that_few_attend_is_not_forced_into_every_group():
    x, m, y, _, factor, group = cohort()
    x[np.flatnonzero(group[:, 2] == 1)[4:], 2] = np.nan
    x[group[:, 2] != 1, 2] = np.nan
    seen = ~np.isnan(x)
    found = subgroups.find_groups(factor[seen][:, None], Panel.from_arrays(x, m, y), 3, 1)
    np.testing.assert_array_equal(found, group[seen])


def test_groups_ignore_the_order_of_subjects_and_the_rotation_of_the_factors():
    rng = np.random.default_rng(3)
    x, m, y, *_ = cohort()
    panel = Panel.from_arrays(x, m, y)
    factors, loadings = rng.normal(size=(*x.shape, 2)), rng.normal(size=(30, 2))

    def together(factors, loadings, order):
        points = subgroups.effect_coordinates(factors[order].reshape(-1, 2), loadings)
        found = subgroups.find_groups(points, panel, 3, 1).reshape(x.shape)[np.argsort(order)]
        return found[:, None] == found

    original = together(factors, loadings, np.arange(len(x)))
    assert (together(factors, loadings, rng.permutation(len(x))) == original).all()

    mixing = np.array([[2, 1], [0, 0.3]])
    points = subgroups.effect_coordinates(factors[0] @ mixing, loadings @ np.linalg.inv(mixing).T)
    effects = factors[0] @ loadings.T
    np.testing.assert_allclose(points @ points.T, effects @ effects.T)


def test_people_who_were_never_exposed_have_no_group():
    x, m, y, _, factor, group = cohort()
    x[:20], factor[:20] = 0, 50
    panel = Panel.from_arrays(x, m, y)
    found = subgroups.find_groups(factor.reshape(-1, 1), panel, 3, 1)
    table = subgroups.membership(found, panel)
    assert table[["group", "dynamic"]][:60].isna().all(axis=None)
    assert table["group"][60:].tolist() == group[20:].ravel().tolist()
    assert subgroups.transitions(found, panel)["subjects"].sum() == 2 * 100


def test_transitions_skip_missed_visits_and_mark_who_moved():
    x = np.array([[1, 1, 1], [1, np.nan, 1], [1, 1, np.nan]])
    panel = Panel.from_arrays(x, np.zeros((3, 3, 1)), np.zeros((3, 3)))
    groups = np.array([1, 1, 2, 2, 2, 1, 1])
    assert subgroups.transitions(groups, panel).to_numpy().tolist() == [
        [0, 1, 1, 1, 2],
        [0, 2, 2, 2, 1],
        [1, 2, 1, 2, 1],
    ]
    assert subgroups.membership(groups, panel)["dynamic"].tolist() == [True] * 3 + [False] * 4


def test_a_groups_means_are_those_of_its_members_effects():
    result = IDMA(permutations=99).fit(simulate("groups", seed=0, n=90, p=30, missed=0.2).panel())
    people, effects = result.individuals(), result.effects()
    members = people[["subject", "visit"]].eval("group = subject % 3").eval("main_group = group")
    found = group_means(members, people, effects).query("visit.isna() and effect == 'mediator'")
    expected = effects.merge(members).groupby(["group", "mediator"])["effect"].mean()
    assert len(expected) > 3
    np.testing.assert_allclose(found.sort_values(["group", "mediator"])["estimate"], expected)


def test_more_groups_than_factor_values_is_refused_by_name():
    x, m, y, _, _, group = cohort()
    with pytest.raises(InputError, match="subgroups.clusters is 4.*only 3"):
        subgroups.find_groups(CENTRES[group - 1].reshape(-1, 1), Panel.from_arrays(x, m, y), 4, 1)


@pytest.mark.parametrize(
    ("path", "formula", "term"),
    [
        ("exposure", "m0 ~ C(visit) + z + x:C(g)", "x:C(g)[{}]"),
        ("outcome", "y ~ C(visit) + z + C(g) + x:C(g) + m0:C(g) + m1:C(g)", "m0:C(g)[{}]"),
    ],
)
def test_slopes_and_z_tests_match_statsmodels(path, formula, term):
    x, m, y, z, _, group = cohort()
    y[::7, 1] = np.nan
    panel = Panel.from_arrays(x, m, y, z)
    slopes, tests = compare_groups(panel, group.ravel(), np.array([0, 1]))
    columns = {"x": x, "y": y, "z": z, "g": group, "m0": m[..., 0], "m1": m[..., 1]}
    frame = DataFrame({name: values.ravel() for name, values in columns.items()})
    frame = frame.assign(visit=panel.visit, subject=panel.subject)
    frame = frame.dropna() if path == "outcome" else frame
    fit = smf.ols(formula, frame).fit()
    design, inverse = fit.model.exog, fit.normalized_cov_params.to_numpy()
    shares = []  # Bell and McCaffrey's, from each subject's dense block of the hat matrix
    for rows in frame.reset_index().groupby("subject").indices.values():
        root = sqrtm(np.eye(len(rows)) - design[rows] @ inverse @ design[rows].T)
        shares.append(inverse @ design[rows].T @ np.linalg.solve(root, fit.resid.iloc[rows]))
    shares = DataFrame(shares, columns=fit.params.index)

    ours = slopes.query("mediator == 0 and path == @path").dropna()
    terms = [term.format(label) for label in (1, 2, 3)]
    np.testing.assert_allclose(ours["estimate"], fit.params[terms])
    np.testing.assert_allclose(ours["se"], np.linalg.norm(shares[terms], axis=0))
    contrast = (fit.params.index == terms[0]) * 1.0 - (fit.params.index == terms[2])
    test = tests.query("mediator == 0 and path == @path and group_a == 1 and group_b == 3")
    z = fit.params @ contrast / np.linalg.norm(shares @ contrast)
    np.testing.assert_allclose(test[["z", "p_value"]], [[z, 2 * norm.sf(abs(z))]])


def test_a_tiny_group_gets_no_slope_and_no_test():
    x, m, y, z, _, group = cohort()
    group[:4] = 4
    slopes, tests = compare_groups(Panel.from_arrays(x, m, y, z), group.ravel(), np.array([0]))
    assert set(slopes["group"].dropna()) == {1, 2, 3}
    assert set(tests["group_b"]) == {2, 3}


def test_repeated_columns_change_nothing_and_twin_sites_get_no_second_path():
    x, m, y, z, _, group = cohort()
    plain = compare_groups(Panel.from_arrays(x, m, y, z), group.ravel(), np.array([0, 1]))[0]
    panel = Panel.from_arrays(x, m[..., [0, 1, 1]], y, np.dstack([z, 1e6 * z]))
    slopes = compare_groups(panel, group.ravel(), np.arange(3))[0]
    ours, theirs = (table.query("mediator == 0")[["estimate", "se"]] for table in (slopes, plain))
    np.testing.assert_allclose(ours, theirs)
    assert set(slopes.query("path == 'outcome'")["mediator"]) == {0}
