"""Large draws have the moments that the studies are defined by."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kurtosis

from idma.errors import InputError
from idma.simulation.studies import SIZES, simulate


def noises(study):
    """What the model's two equations leave over."""
    signal = study.x[..., None] * study.factors @ study.exposure_loadings.T
    beta = study.factors @ study.outcome_loadings.T
    direct = study.x * (study.factors @ study.direct)
    return study.m - signal, study.y - direct - (beta * study.m).sum(axis=2)


def decay(correlation, size):
    return correlation ** np.abs(np.subtract.outer(range(size), range(size)))


@pytest.mark.parametrize("name", SIZES)
def test_the_seed_alone_decides_the_draw(name):
    first, again, other = (simulate(name, seed=seed, n=20, p=30) for seed in (1, 1, 2))
    assert_array_equal(first.m, again.m)
    assert not np.allclose(first.m, other.m)


@pytest.mark.parametrize("name", SIZES)
def test_one_visit_and_one_site(name):
    study = simulate(name, seed=0, n=12, visits=1, p=1)
    assert study.m.shape == (12, 1, 1) and np.isfinite(study.y).all()


@pytest.mark.parametrize("name, stable, passing", [("setting1", 1, 0.7), ("setting2", 0.5, 0.5)])
@pytest.mark.parametrize("noise", ["per-site", "printed"])
def test_paper_noise_has_the_printed_covariance(name, stable, passing, noise):
    study = simulate(name, seed=0, n=40_000, p=3, noise=noise)
    site_noise, outcome_noise = noises(study)
    across_sites = np.eye(3) if noise == "per-site" else np.ones((3, 3))
    expected = np.kron(np.ones((5, 5)), stable * decay(0.3, 3))
    expected += np.kron(passing * decay(0.2, 5), across_sites)
    assert_allclose(np.cov(site_noise.reshape(-1, 15).T), expected, atol=0.05)
    assert_allclose(np.cov(outcome_noise.T), 0.7 * decay(0.2, 5), atol=0.03)
    assert_allclose(np.quantile(study.x, [0, 0.25, 0.5, 1]), [1, 1.25, 1.5, 2], atol=0.01)


def test_factors_and_loadings_of_the_settings():
    first, second, third = (simulate(f"setting{k}", seed=0, n=2000, p=500) for k in (1, 2, 3))
    path = [[1, 0.5]] * 2 + [[0.5, 1]] * 3
    assert_allclose(np.abs(first.factors).mean(axis=0), path, atol=0.02)
    assert_allclose(first.factors[..., 1].mean(axis=0), 0, atol=0.08)
    assert_allclose(third.factors.mean(axis=0), path, atol=0.02)
    assert_allclose((first.exposure_loadings != 0).mean(axis=0), [0.7, 0.3], atol=0.07)
    assert_array_equal(first.outcome_loadings[:9], [[1, 0], [0, 1]] * 4 + [[0, 0]])
    assert (second.factors == [[1.5, 0.1]] * 3 + [[0.1, 1.5]] * 2).all()
    assert list(second.mediators) == [0, 1, 2, 3]


def test_cohort_moments():
    study = simulate("groups", seed=0, n=5000, p=400, site_means_act=True)
    site_noise, outcome_noise = noises(study)
    assert study.x.std() == pytest.approx(1)
    assert (study.x * study.exposure_sd).mean() == pytest.approx(1.65, abs=0.08)
    assert set(study.factors.ravel()) == {-0.8, 0.7, 2}
    assert (np.ptp(study.factors, axis=1) > 0).mean() == pytest.approx(0.3 * 2 / 3, abs=0.02)
    assert site_noise.mean(axis=(0, 1)).std() == pytest.approx(2, abs=0.25)
    assert site_noise.var(axis=0).mean() == pytest.approx(0.36 + 0.16 + 0.09 + 0.49, abs=0.1)
    assert outcome_noise.var() == pytest.approx(0.16 + 0.25 + 0.25, abs=0.04)
    assert (np.abs(np.abs(study.exposure_loadings[study.mediators]) - 0.375) <= 0.125).all()


@pytest.mark.parametrize(
    "name, options, responding, driving, mediators",
    [("few", {}, 20, 8, 8), ("null", {}, 0, 8, 0), ("common", {"outcome_only": 5}, 107, 13, 8)],
)
def test_which_sites_are_on_each_path(name, options, responding, driving, mediators):
    study = simulate(name, seed=0, n=10, **options)
    counts = np.count_nonzero([study.exposure_loadings, study.outcome_loadings], axis=(1, 2))
    assert (*counts, len(study.mediators)) == (responding, driving, mediators)


def test_effect_multiplies_the_mediated_effects():
    plain, half = (simulate("groups", seed=0, n=10, effect=effect) for effect in (1, 0.5))
    assert_allclose(half.effects(plain.mediators), plain.effects(plain.mediators) / 2)


def test_variations():
    def draw(name="common", **options):
        return simulate(name, seed=0, n=3000, p=10, **options)

    assert np.isnan(draw(missed=0.2).x).mean() == pytest.approx(0.2, abs=0.02)
    assert len(np.unique(draw(exposure="binary").x)) == 2
    assert not np.ptp(draw(constant_exposure=True).x, axis=1).any()
    assert kurtosis(noises(draw("setting1", heavy_tails=True))[1], axis=None) > 3
    seen, hidden = draw("null", confounder=True), draw("null", hidden_confounder=True)
    assert np.corrcoef(seen.z.ravel(), seen.x.ravel())[0, 1] > 0.3
    assert hidden.z.shape[2] == 0 and (hidden.y == seen.y).all()
    straight, bent = draw("setting1"), draw("setting1", nonlinear=True)
    beta = straight.factors @ straight.outcome_loadings.T
    assert_allclose(bent.y - straight.y, (beta * np.sin(straight.m)).sum(axis=2) / 2, atol=1e-9)


def test_planted_studies_keep_the_background():
    background = np.random.default_rng(0).exponential(size=(60, 1))
    study = simulate("common", seed=0, n=20, p=1, background=background)
    expected = (background - background.mean()) / background.std()
    assert_allclose(np.sort(noises(study)[0], axis=None), np.sort(expected, axis=None))


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("group", {}, "Did you mean 'groups'"),
        ("groups", {"n": 0}, "at least 2 subjects"),
        ("groups", {"effect": -1}, "0 or more"),
        ("groups", {"p": 10**8}, "Ask for fewer"),
        ("groups", {"noise": "printed"}, "does not apply"),
        ("groups", {"mised": 0.1}, "Did you mean 'missed'"),
        ("setting1", {"noise": "loud"}, "per-site or printed"),
    ],
)
def test_bad_requests_get_a_message(name, options, message):
    with pytest.raises(InputError, match=message):
        simulate(name, seed=0, **options)
