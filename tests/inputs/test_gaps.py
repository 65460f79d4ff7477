"""Gaps that are not random, and the imputations that users stack."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.prepare.samples import doubts
from idma.prepare.sites.gaps import find_blocks
from idma.steps import check, prepare
from idma.text.notes import Notes

IMPUTE = {"missing": {"covariates": "impute"}}


def logit(betas):
    return np.log2(betas / (1 - betas))


@pytest.mark.parametrize("lacking", [3, 10])  # Half the sites would cost the arrays.
def test_a_joined_matrix_equals_its_two_files(study, same_study, lacking):
    old, new = study.betas.iloc[lacking:, :6], study.betas.iloc[:, 6:]
    files = [study.save(f"{n}.csv", part, index=True) for n, part in enumerate([old, new])]
    apart = study.run(methylation=files)
    whole, study.betas = study.betas, pd.concat([new, old], axis=1)
    joined = study.run()
    same_study(joined, apart)
    assert joined.values.shape == (36, 20 - lacking) and "`filters.samples`" in joined.warnings
    study.samples["type"] = np.where(np.arange(36) < 6, "old", "new")
    result = study.run(filters={"samples": {"type": "new"}})
    np.testing.assert_allclose(result.values, logit(whole.iloc[:, 6:].T), atol=1e-5)


def test_blocks_are_found_among_other_gaps_and_poor_arrays_are_none():
    rng = np.random.default_rng(0)
    gaps, kind = rng.random((200, 600)) < 0.02, np.digitize(np.arange(200), [30, 70])
    poor = rng.random((200, 600)) < np.where(kind == 0, 0.9, 0.02)[:, None] * rng.random(600) ** 0.3
    assert not find_blocks(gaps) and not find_blocks(poor)
    gaps[kind == 0, :300] = gaps[kind == 1, 250:330] = True
    found = {tuple(np.unique(kind[block])) for block in find_blocks(gaps)}
    assert {(0,), (1,)} <= found


@pytest.mark.parametrize("scale", [lambda b: b, lambda b: 100 * b, logit])
def test_zeros_far_from_their_sites_are_missing(study, same_study, scale):
    rng = np.random.default_rng(0)
    betas = np.linspace(0.03, 0.9, 20)[:, None] + study.betas / 25
    holes = rng.random(betas.shape) < 0.03
    study.betas = scale(betas).mask(holes)
    clean = study.run()
    study.betas = scale(betas).mask(holes, 0)
    same_study(result := study.run(), clean)
    assert "zeros" in result.warnings


def test_zeros_at_unmethylated_sites_are_values(study):
    study.betas.iloc[:5] = (study.betas.iloc[:5] / 20 - 0.01).clip(0)
    result = study.run()
    assert result.values.notna().all(axis=None) and "zeros" not in result.warnings


def test_zeros_among_counts_are_low_values_also_for_new_people(study):
    counts = (400 * study.betas).round().set_axis([f"taxon{n}" for n in range(20)])
    study.betas = counts.mask(counts < 130, 0)
    low = counts[counts >= 130].min(axis=1) / 2
    expected = np.log2(counts.mask(counts < 130, low, axis=0).T)
    files = {"methylation": study.save("new.csv", study.betas.iloc[:, :3], index=True)}
    files["samples"] = study.save("people.csv", study.samples[:3])
    np.testing.assert_allclose(study.run().values, expected, rtol=1e-6)
    config = study.config(predict=files, values="intensity")
    new = prepare.new_people(config, study.folder / "results" / "work")
    np.testing.assert_allclose(new.sites.read(slice(None)), expected[:3], rtol=1e-6)
    study.betas *= 1.001  # No counts, so the advice is followed by hand.
    assert "half their site's smallest" in study.run(filters={"sample_missing": 1}).warnings
    study.betas = study.betas.mask(study.betas == 0, 1.001 * low, axis=0)
    np.testing.assert_allclose(study.run().values, expected + np.log2(1.001), rtol=1e-6)


def test_check_shows_the_matrixs_range_and_gaps(study):
    study.betas = study.betas.clip(0.25, 0.75).mask(np.eye(20, 36, dtype=bool) & (study.betas > 0))
    summary = check.run(study.config())
    assert "0.25 to 0.75" in summary and "2.8% missing" in summary


@pytest.mark.parametrize(
    ("answers", "codes"),
    [
        (range(50, 90), [555, 666, 1234]),
        (range(50, 90), [-1, -2, -7, -8, -9]),
        (range(50, 90), [-13, 255, 9999]),
        (np.linspace(-3, 3, 50), [-44, 55, 123.4]),
        ([0, 1], [55, 66]),
        (np.arange(18, 40, 0.5), [-9.9, 0, 99.9]),
    ],
)
def test_the_advice_on_several_codes_removes_them_all(study, answers, codes):
    study.samples["age"] = ages = [*np.repeat(codes, 3), *np.resize(answers, 36 - 3 * len(codes))]
    listed = study.run().warnings.split("`columns.missing: {age: [")[1].split("]")[0].split(", ")
    result = study.run(columns={"missing": {"age": listed}, "subject": "sample", "visit": None})
    np.testing.assert_array_equal(result.panel.covariates[:, 0], ages[3 * len(codes) :])


def test_fractions_near_zero_raise_no_doubt_but_two_units_do():
    def doubted(values):
        notes, values = Notes(), pd.Series(values)
        doubts.warn_of_odd_values(values, values, "v", notes)
        return " ".join(notes.warnings)

    rng = np.random.default_rng(0)
    shares = np.append(rng.beta(6, 40, 300), [1e-18, 2e-7, 3e-5, 4e-4, 0.002, 0.008])
    assert not doubted(shares) and not doubted(100 * shares)
    assert "two units" in doubted(shares[:300] * np.resize([1, 1, 100], 300))
    assert "Check the units" in doubted([3.2, *rng.normal(3400, 400, 99)])


def test_a_matrix_that_the_sample_table_repeats_keeps_its_features(study):
    cells = study.betas[:7].T.set_axis([f"cell{n}" for n in range(7)], axis=1)
    study.samples, study.betas = study.samples.join(cells, on="sample"), cells
    np.testing.assert_allclose(study.run(values="as_is").values, cells, rtol=1e-6)


@pytest.fixture
def imputed(study):
    """The table with gaps, and three completions of it."""
    gapped = study.samples.copy()
    gapped.loc[[4, 9], "age"], gapped.loc[7, "sex"] = np.nan, None
    return gapped, [gapped.fillna({"age": 60.0 + n, "sex": "FMM"[n]}) for n in range(3)]


def stacked(form, gapped, sets):
    name = {"mice": ".imp", "sas": "_Imputation_", "stata": "_mi_m"}[form]
    parts = [table.assign(**{name: n}) for n, table in enumerate([gapped, *sets])]
    if form == "stata":  # It repeats only the rows with a gap.
        parts = [parts[0], *(part[gapped.isna().any(axis=1)] for part in parts[1:])]
        return pd.concat(parts).reset_index(names="_mi_id")
    return pd.concat(parts[form == "sas" :]).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("form", "is_joined"), [("mice", False), ("mice", True), ("sas", True), ("stata", False)]
)
def test_stacked_imputations_reach_the_panel(study, imputed, form, is_joined):
    table, settings = stacked(form, *imputed), {}
    if is_joined:
        file = study.save("clinic.csv", table.drop(columns=["sample", "x", "y"]))
        settings = {"phenotypes": [{"file": file, "visit": "visit", "columns": ["age", "sex"]}]}
        table = study.samples.drop(columns=["age", "sex"])
    study.samples = table
    result = study.run(**settings)
    assert len(result.samples) == 33 and "`missing.covariates: impute`" in result.warnings
    expected = np.array([np.column_stack([t["age"], t["sex"] == "M"]) for t in imputed[1]])
    panel = study.run(**settings, **IMPUTE).panel
    np.testing.assert_array_equal(panel.imputations, expected)
    np.testing.assert_allclose(panel.covariates, expected.mean(axis=0))
    if form == "mice":
        settings.get("phenotypes", [{"columns": []}])[0]["columns"].append(".imp")
        panel = study.run(**settings, filters={"samples": {".imp": 2}}).panel
        np.testing.assert_array_equal(panel.covariates, expected[1])


def test_rows_with_gaps_are_kept_for_the_fit_to_impute(study, imputed):
    study.samples = gapped = imputed[0]
    assert study.run().panel.imputations is None
    panel = study.run(**IMPUTE).panel
    expected = pd.DataFrame({"age": gapped["age"], "male": gapped["sex"].map({"F": 0, "M": 1})})
    np.testing.assert_array_equal(panel.imputations, [expected])
    np.testing.assert_allclose(panel.covariates, expected.fillna(expected.mean()))


def test_an_imputed_exposure_is_not_used_and_that_is_said(study):
    study.samples = stacked("mice", study.samples.mask(study.samples == 0), [study.samples] * 2)
    result = study.run(**IMPUTE)
    assert result.panel.exposure.all() and "need a known exposure" in result.warnings


def test_a_stacked_matrix_is_explained(study):
    study.betas = pd.concat([study.betas.T.assign(**{".imp": n}) for n in (1, 2)])
    with pytest.raises(InputError, match="Give the matrix once"):
        study.run()
