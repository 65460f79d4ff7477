"""Visits, variables, joined tables and new people."""

import numpy as np
import pandas as pd
import pytest

from idma.data import limits
from idma.errors import InputError
from idma.steps import prepare


def relabel(study, labels):
    study.samples["visit"] = np.tile(labels, 12)


@pytest.mark.parametrize(
    "labels",
    [
        ("bl", "m06", "m120"),
        ("m6", "m12", "m120"),
        ("2", "10", "2010"),
        ("day -7", "day -1", "day 3"),
    ],
)
def test_visit_codes_are_in_natural_order(study, labels):
    relabel(study, labels)
    assert tuple(study.run().panel.visits) == labels


def test_codes_of_unclear_order_need_one(study):
    relabel(study, ["week 8", "month 6", "year 1"])
    with pytest.raises(InputError, match="visits.order"):
        study.run()
    order = ["week 8", "month 6", "year 1"]
    assert list(study.run(visits={"order": order}).panel.visits) == order


def test_irregular_times_are_ranked_or_binned(study):
    study.samples["visit"] = np.tile([200, 0, 100], 12) + np.arange(36)
    ranked = study.run()
    assert list(ranked.samples["sample"][:3]) == ["a01", "a02", "a00"]
    assert list(ranked.panel.visits) == ["1", "2", "3"] and "numbered 1, 2, 3" in ranked.warnings
    binned = study.run(visits={"bins": [0, 100, 200, 230]})
    assert list(binned.panel.visits) == ["0 to 100", "100 to 200", "200 to 230"]
    assert binned.reasons == {"a33": "no time within `visits.bins`"}


def test_too_many_visits_are_refused(study, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "visits", 2)
    with pytest.raises(InputError, match="more than 2 visits"):
        study.run()


def test_a_single_visit_needs_no_column_but_several_do(study):
    with pytest.raises(InputError, match="columns.visit"):
        study.run(columns={"visit": None})
    study.samples = study.samples[::3]
    assert len(study.run(columns={"visit": None}).panel.visits) == 1


def test_technical_replicates_are_averaged(study):
    study.betas["again"] = study.betas["a05"]
    study.samples.loc[36] = {**study.samples.loc[0], "sample": "again"}
    result = study.run()
    both = study.betas[["a00", "again"]]
    expected = np.log2(both / (1 - both)).mean(axis=1)
    np.testing.assert_allclose(result.values.loc["a00;again"], expected, atol=1e-5)
    assert result.study["counts"]["replicates"] == 1 and "differ" not in result.warnings


def test_incomplete_arrays_are_listed_but_a_missing_outcome_is_kept(study):
    for row, column in enumerate(["subject", "visit", "x", "sex", "y"]):
        study.samples[column] = study.samples[column].mask(study.samples.index == row)
    result = study.run(methylation=study.save("b.csv", study.betas.drop(columns="a09"), index=True))
    assert sorted(result.reasons) == ["a00", "a01", "a02", "a03", "a09"]
    assert np.isnan(result.panel.outcome[0]) and result.samples["sample"][0] == "a04"


def test_a_text_exposure_needs_its_unexposed_levels(study):
    study.samples["x"] = np.repeat(["no", "Former", "yes", "NO"], 9)
    with pytest.raises(InputError, match="exposure.unexposed"):
        study.run()
    with pytest.raises(InputError, match="Did you mean 'Former'"):
        study.run(exposure={"unexposed": "formr"})
    # YAML turns a bare no into False.
    result = study.run(exposure={"unexposed": [False, "former"]})
    np.testing.assert_array_equal(result.panel.exposure, np.repeat([0, 0, 1, 0], 9))


def test_transforms_and_a_numeric_unexposed_value(study):
    study.samples["y"] = np.exp(study.samples["y"])
    result = study.run(
        exposure={"transform": "log1p", "unexposed": 1}, outcome={"transform": "log"}
    )
    np.testing.assert_allclose(
        result.panel.exposure, np.log((1 + study.samples["x"]) / 2), atol=1e-12
    )
    np.testing.assert_allclose(result.panel.outcome, np.log(study.samples["y"]))
    with pytest.raises(InputError, match="value 0.*Use log1p"):
        study.run(exposure={"transform": "log"})


def test_constant_and_collinear_covariates_are_dropped(study):
    study.samples = study.samples.assign(
        site="A", months=study.samples["age"] * 12, t=study.samples["visit"]
    )
    study.samples.loc[0, "sex"] = "f"
    result = study.run(columns={"covariates": ["age", "site", "months", "sex", "t"]})
    assert list(result.panel.covariate_names) == ["age", "sex=M"]
    assert result.reasons == {"site": "constant", "months": "collinear", "t": "collinear"}


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda s: s.assign(age=s["age"].mask(s.index == 4, 71000)), "age has 1 value far from"),
        (lambda s: s.assign(y=(3000 + 500 * s["y"]).mask(s.index == 4, 3.2)), "y has 1 value far"),
        (
            lambda s: s.assign(y=np.where(s["y"] > 0, "case", "control")),
            "control is 0 and case is 1",
        ),
        (lambda s: s.assign(x=s["x"].mask(s.index == 4, -4)), "x has 1 value of -4"),
        (lambda s: s.assign(x=s["x"] + 25), "never near zero"),
    ],
)
def test_doubtful_values_get_a_warning(study, change, warning):
    study.samples = change(study.samples)
    assert warning in study.run().warnings


def test_a_clean_study_gets_no_warning(study):
    assert study.run(filters={"sex_chromosomes": False}).warnings == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.assign(x=2), "column 'x': the exposure is constant, the same"),
        (lambda s: s.assign(x=s["visit"]), "constant within each visit"),
        (lambda s: s.assign(y=1), "the outcome is constant"),
        (lambda s: s.assign(y=np.nan), "known for 0 subjects"),
        (lambda s: s[:9], "leaves 3 subjects to analyse, and at least 10"),
        (lambda s: s.assign(age=np.nan), r"leaves 0 subjects.*no covariate age \(36\)"),
        (lambda s: s.assign(sex=s["sample"]), "too many to adjust for"),
    ],
)
def test_an_unusable_study_gets_its_own_message(study, change, message):
    study.samples = change(study.samples)
    with pytest.raises(InputError, match=message):
        study.run()


def test_tables_join_by_subject_and_by_visit(study, same_study):
    study.samples["subject"] = study.samples["subject"].str[1:].str.zfill(3)
    expected, full = study.run(), study.samples.sample(frac=1, random_state=0)
    study.samples = study.samples[["sample", "subject", "visit"]]
    people = full.assign(
        ID=full["subject"].astype(float), age=full["age"].mask(full["visit"] == 2, -9)
    )
    tables = [
        {
            "file": study.save("people.csv", people),
            "columns": ["age", "sex"],
            "subject": "ID",
            "missing": -9,
        },
        {
            "file": study.save("scores.csv", full.astype({"visit": float})),
            "columns": ["x", "y"],
            "visit": "visit",
        },
    ]
    same_study(expected, study.run(phenotypes=tables))
    del tables[1]["visit"]
    with pytest.raises(InputError, match="scores.csv, column 'x': several rows with different"):
        study.run(phenotypes=tables)


def test_the_nearest_dated_value_in_the_window_is_taken(study):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * study.samples["visit"], unit="D")
    study.samples["drawn"] = days
    gaps = {
        -5: 0,
        5: 100,
        1: np.nan,
        -9: 200,
    }  # The tie goes to the earlier; a gap in y is skipped.
    rows = [
        study.samples.assign(on=days + pd.Timedelta(days=gap), y=study.samples["y"] + shift)[1:]
        for gap, shift in gaps.items()
    ]
    table = {
        "file": study.save("y.csv", pd.concat(rows)),
        "columns": "y",
        "date": "on",
        "window_days": 30,
    }
    result = study.run(phenotypes=[table], columns={"date": "drawn"})
    np.testing.assert_allclose(result.panel.outcome, [np.nan, *study.samples["y"][1:]])
    assert result.study["joins"][0]["max_gap_days"] == 5
    assert "no y within 30 days for 1 of 36 arrays" in result.warnings


def test_new_people_get_the_studys_sites_visits_and_coding(study):
    study.betas.iloc[0] = 0.5
    fitted, work = study.run(), study.folder / "results/work"
    people = study.samples[4:6].drop(columns="y")  # One man, at visits 2 and 3
    files = {
        "samples": study.save("new.csv", people),
        "methylation": study.save("new-betas.csv", study.betas[:-1][::-1].T, index=True),
    }
    panel = prepare.new_people(study.config(predict=files), work)
    assert list(panel.visits) == ["2", "3"] and np.isnan(panel.outcome).all()
    np.testing.assert_array_equal(panel.covariates, fitted.panel.covariates[4:6])
    expected = fitted.values[4:6].assign(cg00000019=np.nan)
    np.testing.assert_array_equal(panel.sites.read(slice(None)), expected)
    study.save("new.csv", people.assign(sex="X"))
    with pytest.raises(InputError, match="'X', which the fitted study did not"):
        prepare.new_people(study.config(predict=files), work)


def test_formulas_in_ids_stay_text_in_the_list_of_exclusions(study):
    study.betas["=1+1"] = 0.5
    study.run()
    assert "\t'=1+1\t" in (study.folder / "results/excluded.tsv").read_text()
