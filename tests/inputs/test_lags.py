"""Lags and each path's own covariates, from files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.steps import check, infer, model, predict

LATER = {"lags": {"outcome": 1}}


def expected(samples, prepared, name, by):
    values = samples.set_index(["subject", "visit"])[name]
    rows = zip(prepared.samples["subject"], prepared.samples["visit"], strict=True)
    return [values.get((subject, int(visit) + by), np.nan) for subject, visit in rows]


def test_a_lag_never_crosses_a_missed_visit(study):
    study.samples = study.samples.drop(index=[1, 5])  # p0's second visit and p1's third
    plain = study.run().panel.lagged(exposure=1)
    prepared = study.run(lags={"exposure": 1})
    assert "p0" not in prepared.panel.subjects
    assert prepared.reasons["a02"] == "`lags`: no exposure 1 visit earlier"
    np.testing.assert_array_equal(
        prepared.panel.exposure, expected(study.samples, prepared, "x", -1)
    )
    for name in "exposure", "outcome", "covariates", "concurrent":
        np.testing.assert_array_equal(getattr(prepared.panel, name), getattr(plain, name))
    summary = check.run(study.config(lags={"exposure": 1}))
    assert "That costs 13 of 34 arrays" in summary
    assert "exposure at 2, methylation at 3, outcome at 3: 10 subjects" in summary


@pytest.mark.parametrize("form", ["not in matrix", "no id", "long", "wide", "own wide"])
def test_methylation_once_and_the_outcome_later(study, form):
    whole, settings = study.samples.copy(), {}
    first = whole[whole["visit"] == 1].drop(columns="y")
    wide = whole.pivot(index="subject", columns="visit", values="y").add_prefix("y_").reset_index()
    study.betas = study.betas[first["sample"]]
    if form == "no id":
        study.samples.loc[whole["visit"] > 1, ["sample", "x", "age", "sex"]] = None
    elif form == "long":
        file = study.save("y.csv", whole[["subject", "visit", "y"]])
        study.samples = first
        settings = {"phenotypes": [{"file": file, "columns": ["y"], "visit": "visit"}]}
    elif form == "wide":
        study.samples = first
        settings = {"phenotypes": [{"file": study.save("y.csv", wide), "columns": ["y"]}]}
    elif form == "own wide":
        study.samples = first.merge(wide)
    if "wide" in form:
        settings["visits"] = {"order": [1, 2, 3]}
    prepared = study.run(lags={"outcome": 2}, **settings)
    assert list(prepared.panel.visits) == ["1"]
    np.testing.assert_array_equal(prepared.panel.outcome, expected(whole, prepared, "y", 2))
    np.testing.assert_array_equal(
        prepared.panel.concurrent[:, 0], expected(whole, prepared, "y", 0)
    )
    assert prepared.study["lags"]["lost"] == 0


def test_lags_that_cannot_be_taken(study):
    with pytest.raises(InputError, match="`lags` needs 4 visits"):
        study.run(lags={"exposure": 1, "outcome": 2})
    with pytest.raises(InputError, match="Set `columns.visit`"):
        study.config(columns={"visit": None}, **LATER)
    study.samples["visit"] = study.samples["visit"] * 100 + np.arange(36)
    with pytest.raises(InputError, match="cannot tell where one was missed"):
        study.run(**LATER)
    assert "spans a longer time" in study.run(visits={"by": "rank"}, **LATER).warnings


def test_each_model_keeps_a_covariate_that_the_other_repeats(study):
    study.samples["months"] = 12 * study.samples["age"]
    columns = {"covariates": [], "mediator_covariates": ["age", "sex"]}
    columns["outcome_covariates"] = ["sex", "months"]
    panel = study.run(columns=columns).panel
    paths = dict(zip(panel.covariate_names, panel.covariate_paths, strict=True))
    assert paths == {"age": "mediator", "sex=M": "both", "months": "outcome"}
    assert "months (outcome model only)" in check.run(study.config(columns=columns))
    with pytest.raises(InputError, match="'age' twice"):
        study.config(columns={"outcome_covariates": ["age"]})


def test_the_study_as_its_own_new_people_gets_its_fitted_values(study):
    study = replace(study, columns=study.columns | {"covariates": [], "outcome_covariates": "age"})
    study.samples = pd.concat(
        study.samples.assign(visit=study.samples["visit"] + 3 * half, x=x, y=y)
        for half, (x, y) in enumerate(np.random.default_rng(1).gamma(2, size=(2, 2, 36)))
    ).reset_index(drop=True)
    study.samples.loc[36:, "sample"] = "b" + study.samples["sample"]
    study.betas = study.betas.join(study.betas[::-1].set_axis(study.betas.index).add_prefix("b"))
    new = {"methylation": study.folder / "betas.csv"}
    new["samples"] = study.save("new.csv", study.samples.drop(columns="y"))
    settings = {"lags": {"exposure": 1, "outcome": 1}, "predict": new}
    study.run(**settings)
    work = study.folder / "results" / "work"
    for step in model.rank, model.fit, infer.run, predict.run:
        step(study.config(**settings), work)
    table = pd.read_csv(work.parent / "predictions.tsv", sep="\t").query("predictor == 'model'")
    assert set(table["visit"]) == {2, 3, 4, 5}
    assert (table["outcome_visit"] == table["visit"] + 1).all()
    fitted = pd.read_parquet(work / "tables" / "residuals.parquet")["fitted"]
    np.testing.assert_allclose(table["predicted_outcome"], fitted, atol=1e-4)
