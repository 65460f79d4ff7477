import numpy as np
import pytest

from idma.simulation.metrics import Effects, accuracy, discoveries
from idma.simulation.studies import simulate


@pytest.mark.parametrize("seed", range(3))
def test_measures_match_the_papers_formulas_on_full_arrays(seed):
    rng = np.random.default_rng(seed)
    study = simulate("setting1", seed=seed, n=15, p=20)
    sites = rng.permutation(20)[:9]
    values = rng.normal(size=(15, 5, 9)) * (rng.random((15, 5, 9)) < 0.7)
    values[..., 0] = 0
    true, fitted = study.effects(np.arange(20)), np.zeros((15, 5, 20))
    fitted[..., sites] = values
    trends = [
        (np.diff(g, axis=1) > 0.1) * 1.0 - (np.diff(g, axis=1) < -0.1) for g in (fitted, true)
    ]
    weight, true_weight = np.abs(fitted).sum(axis=(0, 1)), np.abs(true).sum(axis=(0, 1))
    assert accuracy(Effects(sites, values), study) == pytest.approx(
        {
            "rmse": np.sqrt(np.mean((fitted - true) ** 2)),
            "me": np.sqrt(np.mean((trends[0] - trends[1]) ** 2)),
            "fn_avg": np.mean(weight[true_weight != 0] == 0),
            "fp_avg": np.mean(weight[true_weight == 0] != 0),
            "fn_all": np.mean(fitted[true != 0] == 0),
            "fp_all": np.mean(fitted[true == 0] != 0),
            "size": np.sqrt(np.mean(true**2)),
        }
    )


def test_missed_visits_are_not_scored():
    study = simulate("groups", seed=0, n=30, missed=0.3)
    values = study.effects(study.mediators) * ~np.isnan(study.x)[..., None]
    measures = accuracy(Effects(study.mediators, values), study)
    assert measures.pop("size") > 0
    assert set(measures.values()) == {0}


def test_discoveries():
    study = simulate("setting1", seed=0, n=5)
    assert discoveries(np.array([0, 7, 50]), study) == {"power": 0.25, "fdr": 1 / 3, "any_found": 1}
    assert discoveries(np.array([]), study) == {"power": 0, "fdr": 0, "any_found": 0}
