from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

from idma.baselines import ghima, hima, hima2
from idma.comparison.baselines.per_visit import Baselines
from idma.data import sites
from idma.errors import InputError
from idma.simulation.studies import simulate

METHODS = ["hima_mcp", "hima_scad", "hima2", "ghima"]


@pytest.fixture
def study():
    return simulate("common", seed=0, n=90, p=300, effect=4, confounder=True)


def everyone(panel):
    return Baselines(panel, np.ones(len(panel.subject), bool))


@pytest.mark.parametrize("method", METHODS)
def test_streamed_fit_gives_the_single_visit_effects_in_given_units(study, method, monkeypatch):
    monkeypatch.setattr(sites, "BLOCK_CELLS", 1)
    fit = everyone(study.panel()).fit(method, seed=0)
    x, m, y, z = (values[:, 1] for values in (study.x, study.m, study.y, study.z))
    expected = np.zeros(m.shape)
    if method == "ghima":
        table = ghima(x, m, y, z)
        expected[table["subject"], table["mediator"]] = table["alpha"] * table["beta"]
    else:
        table = hima2(x, m, y, z) if method == "hima2" else hima(x, m, y, z, method[5:])
        expected[:, table["mediator"]] = table["alpha"] * table["beta"] / x.std(ddof=1)
    assert expected.any()
    assert_allclose(fit.effects[1::3], expected[:, fit.sites], atol=1e-9)
    assert not np.delete(expected, fit.sites, axis=1).any()


def test_errors_are_those_of_regressions_on_the_training_rows(study):
    panel = study.panel()
    training, m = panel.subject >= 20, panel.sites.read(slice(None))
    baselines = Baselines(panel, training)
    design = np.column_stack([panel.exposure, panel.covariates, np.eye(3)[panel.visit][:, 1:]])

    def fitted(values, rows):
        return LinearRegression().fit(design[rows], values[rows]).predict(design)

    plain = baselines.without_mediators()
    assert_allclose(plain.outcome, fitted(panel.outcome, training))
    assert_allclose(plain.site_errors, ((m - fitted(m, training)) ** 2).sum(axis=1))
    last = panel.visit == 2
    expected = ((m - fitted(m, training & last)) ** 2).sum(axis=1)
    assert_allclose(baselines.fit("hima_mcp", 0).site_errors[last], expected[last])


@pytest.mark.parametrize("method", METHODS)
def test_predictions_beat_no_mediators_whatever_the_outcome_level(method):
    study = simulate("common", seed=1, n=400, p=30, effect=4, confounder=True)
    panel = replace(study, y=100 + 3 * study.y + 5 * study.z[..., 0]).panel()
    held_out = panel.subject >= 300
    baselines = Baselines(panel, ~held_out)
    errors = [
        np.sqrt(((fit.outcome - panel.outcome)[held_out] ** 2).mean())
        for fit in (baselines.fit(method, 0), baselines.without_mediators())
    ]
    assert errors[0] < 0.7 * errors[1]


def test_a_visit_with_a_constant_exposure_gets_a_note_and_the_plain_model(study):
    study.x[:, 0] = 0
    baselines = everyone(study.panel())
    fit = baselines.fit("hima_mcp", 0)
    assert fit.notes[0].startswith("Not fitted at visit 0: The exposure is constant")
    assert not fit.effects[::3].any() and fit.effects[1::3].any()
    assert_allclose(fit.outcome[::3], baselines.without_mediators().outcome[::3])


def test_no_usable_visit_is_refused(study):
    study.x[:] = np.arange(3)
    with pytest.raises(InputError, match="visit 0, 1, 2: The exposure is constant"):
        everyone(study.panel()).fit("hima2", 0)
