"""Numbers that are labels, and batches that follow the design."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import yaml

from idma.errors import InputError
from idma.steps import init

PERSON = np.arange(120) // 2
GROUP = PERSON % 6 + 1
SHIFT = np.array([0, 0, 3, 0, 3, -1, 1.5])[GROUP]
INDICATORS = (GROUP[:, None] == np.arange(2, 7)).astype(float)
BARCODE = 204_875_570_001 + 13 * GROUP


@pytest.fixture
def grouped(study):
    """Six groups shift the exposure and the outcome, which are otherwise unrelated."""
    rng, names = np.random.default_rng(0), [f"a{row:03d}" for row in range(120)]
    columns = {"sample": names, "subject": PERSON, "visit": np.arange(120) % 2}
    x, y = (SHIFT + rng.normal(size=(2, 120))).round(3)
    study.samples = pd.DataFrame(columns | {"x": x, "y": y})
    study.betas = pd.DataFrame(rng.uniform(0.1, 0.9, (20, 120)), study.betas.index, names)
    study.columns["covariates"] = []
    return study


def adjusted_for(study, name, values, **columns):
    study.samples[name] = values
    return study.run(columns={"covariates": [name]} | columns)


@pytest.mark.parametrize(
    ("name", "values"),
    [("Sample_Plate", GROUP), ("StudyCenter", GROUP + 7.0), ("lot", BARCODE)],
)
def test_a_name_or_a_barcode_makes_numbers_labels(grouped, name, values):
    result = adjusted_for(grouped, name, values)
    np.testing.assert_array_equal(result.panel.covariates, INDICATORS)
    assert "`columns.categorical`" in result.warnings
    assert "labels" not in adjusted_for(grouped, name, values, categorical=[name]).warnings


def test_other_numbers_are_amounts_and_are_doubted_if_no_line_fits(grouped):
    result = adjusted_for(grouped, "km_to_centre", GROUP)
    assert result.panel.covariates.shape[1] == 1 and "`columns.categorical`" in result.warnings
    result = adjusted_for(grouped, "km_to_centre", GROUP, categorical=["km_to_centre"])
    np.testing.assert_array_equal(result.panel.covariates, INDICATORS)
    assert "straight line" not in adjusted_for(grouped, "dose", (2 * SHIFT).round()).warnings


def test_labels_with_a_word_among_them_are_refused_until_listed(grouped):
    labels = np.where(GROUP == 6, "6b", GROUP.astype(str))
    with pytest.raises(InputError, match="`columns.categorical`"):
        adjusted_for(grouped, "lot", labels)
    result = adjusted_for(grouped, "lot", labels, categorical=["lot"])
    np.testing.assert_array_equal(result.panel.covariates, INDICATORS)
    with pytest.raises(InputError, match="Did you mean 'lot'"):
        adjusted_for(grouped, "lot", GROUP, categorical=["lots"])


@pytest.mark.parametrize("suffix", ["rds", "parquet", "feather", "sav"])
def test_what_a_file_declares_a_category_is_one(grouped, suffix):
    path, table = grouped.folder / f"t.{suffix}", grouped.samples.assign(g=pd.Categorical(GROUP))
    if suffix == "rds":
        table = table.astype({"sample": object}).assign(g=pd.Categorical(GROUP.astype(str)))
        table["g"] = table["g"].cat.rename_categories(table["g"].cat.categories.astype(object))
        rdata.write_rds(path, table)
    elif suffix == "sav":
        pyreadstat.write_sav(table.assign(g=GROUP), str(path), variable_measure={"g": "nominal"})
    else:
        getattr(table, f"to_{suffix}")(path)
    result = grouped.run(samples=path, columns={"covariates": ["g"]})
    np.testing.assert_array_equal(result.panel.covariates, INDICATORS)
    if suffix == "sav":  # SPSS calls a score nominal too.
        exposure = grouped.run(samples=path, columns={"exposure": "g"}).panel.exposure
        return np.testing.assert_array_equal(exposure, GROUP)
    with pytest.raises(InputError, match="`exposure.unexposed`"):
        grouped.run(samples=path, columns={"exposure": "g"})
    result = grouped.run(samples=path, columns={"exposure": "g"}, exposure={"unexposed": 2})
    np.testing.assert_array_equal(result.panel.exposure, GROUP != 2)


@pytest.mark.parametrize(
    ("form", "role"),
    [("2.04876E+11", "covariates"), ("2,04876E+11", "subject"), ("204876000000", "batch")],
)
def test_barcodes_that_a_spreadsheet_has_rounded_are_refused(grouped, form, role):
    grouped.samples["Sentrix_ID"] = np.where(GROUP > 3, form, form.replace("76", "77"))
    with pytest.raises(InputError, match="rounded"):
        grouped.run(columns={role: "Sentrix_ID"})


def test_a_batch_is_checked_against_the_exposure_and_the_outcome(grouped):
    grouped.samples["slide"] = BARCODE
    warnings = grouped.run(columns={"batch": "slide"}).warnings
    assert "x follows the batch" in warnings and "y follows the batch" in warnings
    result = grouped.run(columns={"batch": "slide", "covariates": "slide"})
    np.testing.assert_array_equal(result.panel.covariates, INDICATORS)
    assert "can pass for" not in result.warnings
    grouped.samples["slide"] = PERSON // 6
    assert "batch" not in grouped.run(columns={"batch": "slide"}).warnings
    files = [grouped.folder / name for name in ("high.csv", "low.csv")]
    for file, rows in zip(files, [SHIFT > 1, SHIFT <= 1], strict=True):
        grouped.betas.loc[:, rows].to_csv(file)
    assert "matrix file explains" in grouped.run(methylation=files).warnings


def test_init_proposes_the_labels_and_the_batch_and_passes_over_lost_files(grouped):
    paths = "idat/" + grouped.samples.pop("sample")
    grouped.samples = grouped.samples.assign(
        Basename=paths.mask(PERSON < 2, "character(0)"), Slide=BARCODE, centre=GROUP, age=PERSON
    )
    grouped.config()
    init.run(*init.find(grouped.folder), grouped.folder / "study.yaml")
    text = (grouped.folder / "study.yaml").read_text()
    columns = yaml.safe_load(text)["columns"]
    assert (columns["categorical"], columns["batch"]) == (["Slide", "centre"], "Slide")
    assert columns["sample"] == "Basename" and "116 of the 116 samples" in text
    grouped.samples.loc[5, "Basename"] = paths[4]
    grouped.config()
    assert "'a004' occurs again" in init.run(*init.find(grouped.folder), grouped.folder / "b.yaml")
