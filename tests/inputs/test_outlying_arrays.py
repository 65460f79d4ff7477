import numpy as np
import pandas as pd
import pytest

from idma.numerics.outlying import outlying_arrays
from idma.settings.schema import load_config, read_yaml
from idma.steps import check, simulate


@pytest.mark.parametrize("sites", [1, 3, 30, 2000])
def test_clean_arrays_are_not_outlying_however_many_sites(sites):
    rng = np.random.default_rng(sites)
    assert outlying_arrays(rng.normal(size=(400, sites)), rng.poisson(2, 400)).empty


def test_outlying_arrays_do_not_hide_one_another_and_may_have_gaps():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 100))
    values[:20] *= 5
    values[rng.random(values.shape) < 0.1] = np.nan
    assert sorted(outlying_arrays(values, rng.poisson(2, 200)).index) == list(range(20))


def test_a_high_dose_is_a_good_reason_to_lie_far_out():
    rng = np.random.default_rng(0)
    dose = rng.lognormal(size=400)
    values = rng.normal(size=(400, 200)) + np.outer(dose, rng.normal(0, 0.5, 200))
    assert len(outlying_arrays(values, np.zeros(400))) > 0
    assert outlying_arrays(values, dose).empty


def test_check_names_them(tmp_path):
    config = load_config(read_yaml(simulate.run("common", tmp_path, n=40, p=60)))
    assert "utlying" not in check.run(config)
    betas = pd.read_csv(tmp_path / "betas.csv", index_col=0)
    failed = betas.columns[7]
    betas[failed] = np.random.default_rng(0).choice([0.01, 0.99], len(betas))
    betas.to_csv(tmp_path / "betas.csv")
    said = check.run(config)
    assert "1 array lay over" in said and f"multiples of the usual: {failed} (" in said
