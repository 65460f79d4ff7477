"""Public files, against cells read without idma."""

import csv

import cvxpy
import numpy as np
import pandas as pd
import pytest

from idma.prepare.sites.arrays import Arrays
from idma.prepare.sites.cell_types import estimate_fractions
from idma.read.annotation import read_annotation, read_reference, read_site_list
from idma.read.formats.sheet import Reading
from idma.read.matrix.copy import import_matrix
from idma.read.samples import read_samples

NO_KEYS = pd.Series([], dtype="str")


@pytest.mark.parametrize(
    ("name", "separator", "site_column"),
    [
        ("GSE111165_pandas_index.csv", ",", 2),
        ("GSE50660_processed.csv", "\t", 0),
        ("gse50660_R_write_csv.csv", ",", 0),
    ],
)
def test_plain_matrices(shared_data, read_matrix, name, separator, site_column):
    path = shared_data / "formats" / name
    expected = pd.read_csv(path, sep=separator, index_col=site_column).iloc[:, site_column:]
    frame = read_matrix(path, expected.columns)
    assert list(frame.index) == list(expected.index)
    np.testing.assert_allclose(frame[expected.columns], expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["GSE110554_signals.txt", "GSE53045_signals.txt"])
def test_signal_triples(shared_data, read_matrix, name):
    path = shared_data / "formats" / name
    table = pd.read_csv(path, sep="\t", index_col=0)
    ids = [c.removesuffix(" Detection Pval") for c in table if c.endswith(" Detection Pval")]
    frame, table = read_matrix(path, ids), table.rename(columns=str.lower)
    for sample in ids:
        m, u, p = (
            table[f"{sample.lower()} {part}"]
            for part in ("methylated signal", "unmethylated signal", "detection pval")
        )
        np.testing.assert_allclose(frame[sample], (m / (m + u + 100)).mask(p > 0.01), rtol=1e-6)


def test_genomestudio(shared_data, read_matrix):
    ids = ["1632405013_R006_C012", "1632405013_R007_C002"]
    frame = read_matrix(shared_data / "formats/genomestudio_goldengate_samples.txt", ids)
    assert frame.loc["AATK_E63_R"].tolist() == pytest.approx([0.6471396, 0.9519143])
    assert np.isnan(frame.loc["ABCA1_E120_R", ids[0]])  # Its detection p is 0.14.


def test_series_matrix_is_both_matrix_and_sample_table(shared_data, read_matrix):
    path = shared_data / "formats/GSE158089_series_matrix.txt"
    table = read_samples(path, None, Reading())
    assert table.frame.column("developmental stage", "").text().iloc[2] == "Neuronal Precursor Cell"
    frame = read_matrix(path, table.ids)
    assert frame.shape == (6, 14)
    assert frame.loc["cg00000103", "GSM4790706"] == pytest.approx(0.54642229)


def test_workbook_with_a_template_row(shared_data, read_matrix):
    ids = ["201247480036_R02C01", "201247480036_R08C01"]
    frame = read_matrix(shared_data / "formats/GSE133355_processed.xlsx", ids)
    assert frame.loc["cg00001610"].tolist() == pytest.approx([0.554189637, 0.52925784])
    assert len(frame) == 6735 and "mean.diff" in frame.attrs["skipped"]


def test_sample_sheet_and_manifest(shared_data):
    table = read_samples(shared_data / "formats/samplesheet_minfiData_450k.csv", None, Reading())
    assert table.ids.iloc[[0, -1]].tolist() == ["5723646052_R02C02", "5723646053_R06C02"]
    manifest = read_annotation(
        shared_data / "formats/manifest_450k_trimmed.csv", Reading(), NO_KEYS
    )
    assert manifest.loc["cg00035864"].to_dict() == {"chromosome": "Y", "position": 8553009}


def test_masks_and_reference(shared_data):
    folder = shared_data / "annotation"
    for name in "chen2013_nonspecific_450k.csv.gz", "methylprep_qualityMask450.txt.gz":
        expected = set(pd.read_csv(folder / name).iloc[:, 0].str.lower())
        assert expected <= set(read_site_list(folder / name, Reading(), NO_KEYS))
    path = folder / "biolearn_EPIC_salas_18_reference.csv"
    header, first = list(csv.reader(path.read_text().splitlines()))[:2]
    reference = read_reference(path, Reading(), NO_KEYS)
    assert reference.loc[first[0], header[1:]].tolist() == pytest.approx(
        list(map(float, first[1:]))
    )


def test_cell_fractions_agree_with_a_general_solver(shared_data, tmp_path):
    betas_path = shared_data / "blood450k/toast_betas_3000x100.csv.gz"
    reference_path = shared_data / "blood450k/toast_blood_ref.csv.gz"
    betas, reference = (pd.read_csv(path, index_col=0) for path in (betas_path, reference_path))
    reading = Reading()
    matrix = import_matrix(betas_path, tmp_path / "values", list(betas), reading)
    arrays = Arrays([matrix], "auto", reading.notes)
    found = estimate_fractions(arrays, np.arange(100), reference_path, reading)
    for row in range(0, 100, 10):
        weights = cvxpy.Variable(6, nonneg=True)
        error = (
            reference.loc[betas.index].to_numpy() @ weights - betas[arrays.samples[row]].to_numpy()
        )
        cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(error)), [sum(weights) == 1]).solve(
            "CLARABEL"
        )
        np.testing.assert_allclose(found.loc[row, reference.columns], weights.value, atol=1e-4)


def test_ibd_runs_from_its_two_files(shared_data, run):
    matrix, samples = (
        shared_data / "ibd/iHMP_labeled_metabolomics.csv.gz",
        shared_data / "ibd/pheno.csv.gz",
    )
    columns = {"subject": "id", "visit": "week_num", "exposure": "diagnosis", "outcome": "fecalcal"}
    settings = {"exposure": {"unexposed": "nonIBD"}, "outcome": {"transform": "log"}}
    result = run({"methylation": matrix, "samples": samples, "columns": columns} | settings)
    pheno = pd.read_csv(samples, index_col=0).loc[[s.split(";")[0] for s in result.values.index]]
    assert len(result.panel.subjects) == 106 and len(result.panel.visits) == 8
    np.testing.assert_array_equal(result.panel.exposure, pheno["diagnosis"] != "nonIBD")
    np.testing.assert_allclose(result.panel.outcome, np.log(pheno["fecalcal"]))
    assert result.values.loc["HSM5FZBJ", "C18n_QI06"] == pytest.approx(np.log2(4355470))
