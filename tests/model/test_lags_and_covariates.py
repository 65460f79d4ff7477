"""Lags and each path's own covariates, against a known truth."""

from dataclasses import replace

import numpy as np
import pytest

from idma import IDMA, Panel
from idma.comparison.holdout.split import Split, held_out_rows
from idma.errors import InputError
from idma.simulation.field import field_study


def claimed(panel):
    return set(np.flatnonzero(IDMA().fit(panel).mediators()["q_value"] < 0.05))


def test_lagged_is_a_shift_of_the_arrays():
    x, y = np.random.default_rng(0).normal(size=(2, 6, 5))
    m = np.arange(60.0).reshape(6, 5, 2)
    x[0, 1] = x[1, 3] = np.nan
    panel = Panel.from_arrays(x, m, y).lagged(exposure=1, outcome=1)
    y[np.isnan(x)] = np.nan
    earlier = np.where(np.isnan(x[:, 1:4]), np.nan, x[:, :3])
    shifted = Panel.from_arrays(earlier, m[:, 1:4], y[:, 2:])
    assert list(panel.visits) == [1, 2, 3]
    for name in "subject", "visit", "exposure", "outcome":
        np.testing.assert_array_equal(getattr(panel, name), getattr(shifted, name))
    np.testing.assert_array_equal(panel.sites.read(slice(None)), shifted.sites.read(slice(None)))

    x[:, 2] = np.nan  # A visit that nobody attended is not crossed either.
    assert list(Panel.from_arrays(x, m, y).lagged(exposure=1).visits) == [1, 4]
    for lag in -1, 1.5, True, 5:
        with pytest.raises(InputError, match="lag"):
            Panel.from_arrays(x, m, y).lagged(outcome=lag)


def test_an_exposure_lag_finds_sites_that_follow_the_earlier_exposure():
    study = field_study("lagged", seed=1, visits=4, p=250)
    assert claimed(study.panel().lagged(exposure=1)) >= set(study.mediators)


def test_the_earlier_outcome_keeps_its_own_effects_from_passing_for_mediation():
    panel = field_study("reverse", seed=1, n=1500, visits=2, p=250).panel().lagged(outcome=1)
    assert claimed(replace(panel, concurrent=None))
    assert not claimed(panel)


@pytest.fixture(scope="module")
def two_confounders():
    """u moves the exposure and two sites, and v the exposure and the outcome."""
    rng, shape = np.random.default_rng(0), (1500, 2)
    u, v, x, y = rng.normal(size=(4, *shape))
    x += u + v
    m = rng.normal(size=(*shape, 30))
    m[..., :2] += (0.5 * x + u)[..., None]
    y += 0.2 * x + 0.4 * m[..., :2].sum(axis=2) + v
    return Panel.from_arrays(x, m, y, np.stack([u, v], axis=2))


def test_each_path_is_adjusted_for_its_own_covariates(two_confounders):
    def errors(*paths):
        result = IDMA().fit(replace(two_confounders, covariate_paths=np.array(paths)))
        effects = result.population().query("visit.isna()").set_index("effect")["estimate"]
        truth = {"indirect": 0.4, "joint_indirect": 0.4, "direct": 0.2, "joint_direct": 0.2}
        return np.abs([effects[name] - value for name, value in truth.items()])

    assert errors("mediator", "outcome").max() < 0.06
    assert errors("outcome", "mediator").min() > 0.2


def test_held_out_people_are_predicted_from_the_outcomes_own_covariates(two_confounders):
    panel = replace(two_confounders, covariate_paths=np.array(["mediator", "outcome"]))
    split = Split(panel, held_out_rows(panel, 1, 1), {"seed": 1, "permutations": 99})
    error = split.compare(["adjusted"])[1].pmse_y * panel.outcome.std()
    assert error == pytest.approx(1, abs=0.08)  # the outcome's own noise
