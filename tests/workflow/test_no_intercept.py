"""A model without intercepts takes zero to mean zero, so the workflow must not centre."""

import numpy as np
import pandas as pd
import pytest

from idma import IDMA, load
from idma.simulation.studies import simulate


def test_the_workflow_agrees_with_python_and_the_truth(project, tmp_path):
    study = simulate("setting2", seed=0, n=100, p=40)
    panel = study.panel()
    samples = pd.DataFrame(
        {"subject": panel.subject, "visit": panel.visit, "x": panel.exposure, "y": panel.outcome}
    ).set_axis(pd.Index([f"s{row}" for row in range(500)], name="sample"))
    samples.to_csv(tmp_path / "samples.csv")
    sites = pd.Index([f"cg{site:08}" for site in range(40)], name="site")
    pd.DataFrame(panel.sites.values.T, sites, samples.index).to_csv(tmp_path / "values.csv")
    columns = {name: name for name in ("sample", "subject", "visit")}
    config = {
        "methylation": "values.csv",
        "samples": "samples.csv",
        "columns": columns | {"exposure": "x", "outcome": "y"},
        "model": {"intercept": False},
        "results": "results",
    }
    user = project(tmp_path, config)
    user.analyse()

    workflow, python = (
        fit.population().query("visit.isna()").groupby("effect")["estimate"].first()
        for fit in (load(user.results / "fit.npz"), IDMA(intercept=False).fit(panel))
    )
    truth = {
        "direct": np.mean(study.factors @ study.direct),
        "indirect": study.effects(study.mediators).sum(axis=2).mean(),
    }
    for effect, true in truth.items():
        assert workflow[effect] == pytest.approx(python[effect], abs=0.01)
        assert workflow[effect] == pytest.approx(true, abs=0.25)
