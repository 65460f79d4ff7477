"""Ordinary files that could be read wrongly without a sign."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.read.annotation import read_site_list
from idma.read.formats.sheet import Reading
from idma.read.samples import read_samples


@pytest.mark.parametrize(
    "labels",
    [
        ("Q4 2019", "Q1 2020", "Q2 2020"),
        ("11/2019", "02/2020", "01/2021"),
        ("V1_m0", "V2_m6", "V3_m12"),
    ],
)
def test_codes_with_two_numbers_are_in_time_order(study, labels):
    study.samples["visit"] = np.tile(labels, 12)
    assert tuple(study.run().panel.visits) == labels


@pytest.mark.parametrize(
    "labels",
    [
        ("T-1", "T0", "T1"),
        ("D-7", "D-1", "D14"),
        ("week -2", "baseline", "week 4"),
        ("Q4 19", "Q1 20", "Q2 20"),
        ("3 weeks before", "2 weeks before", "1 week before"),
    ],
)
def test_codes_of_unclear_order_are_refused_until_it_is_given(study, labels):
    study.samples["visit"] = np.tile(labels, 12)
    with pytest.raises(InputError, match="visits.order"):
        study.run()
    result = study.run(visits={"order": list(labels)})
    assert tuple(result.panel.visits) == labels
    np.testing.assert_array_equal(result.panel.exposure, study.samples["x"])


def test_visit_codes_join_apart_from_leading_zeros(study):
    scores = study.samples[["subject", "y"]].assign(code=np.tile(["BL", "m6", "M60"], 12))
    study.samples = study.samples.drop(columns="y").assign(visit=np.tile(["bl", "m06", "m60"], 12))
    table = {"file": study.save("scores.csv", scores), "columns": ["y"], "visit": "code"}
    np.testing.assert_array_equal(study.run(phenotypes=[table]).panel.outcome, scores["y"])


def test_losing_the_later_visits_to_a_baseline_covariate_is_warned_of(study):
    study.samples["age"] = study.samples["age"].where(study.samples["visit"] == 1)
    assert "24 of 36 arrays have no covariate age" in study.run().warnings


def test_doubtful_levels_are_warned_of(study):
    study.samples["x"] = ["Unknown", *np.resize(["never", "current"], 35)]
    study.samples.loc[:2, "sex"] = "female"
    warnings = study.run(exposure={"unexposed": "never"}).warnings
    assert "x has the level 'Unknown'" in warnings and "both 'F' and 'female'" in warnings


def test_amounts_do_not_become_levels_where_most_cells_are_one_word(study):
    study.samples["age"] = ["<LOD"] * 21 + np.repeat([1.5, 2.5, 3.5, 4.5, 5.5], 3).tolist()
    with pytest.raises(InputError, match="samples.csv, column 'age' has '<LOD' among its numbers"):
        study.run()


def test_spss_blanks_are_missing(study):
    study.samples["y"] = ["#NULL!", *study.samples["y"][1:]]
    assert np.isnan(study.run().panel.outcome).tolist() == [True] + [False] * 35


def test_a_failed_array_of_zeros_is_dropped(study):
    study.betas["a04"] = 0
    result = study.run()
    assert result.reasons == {"a04": "the same value at every site"}
    assert "a04" not in result.values.index


@pytest.mark.parametrize("rescale", [lambda b: np.log2(b / (1 - b)), lambda b: 100 * b])
def test_samples_on_two_scales_in_one_file_are_refused(study, rescale):
    study.betas.iloc[:, :18] = rescale(study.betas.iloc[:, :18])
    with pytest.raises(InputError, match="'a18', 'a19', 'a20' and more lie within 0 to 1"):
        study.run()


def test_row_numbers_taken_as_ids_are_warned_of(study):
    study.samples["sample"] = np.arange(36, 0, -1)
    study.betas = study.betas.T.set_axis(np.arange(1, 37))
    assert "only row numbers" in study.run().warnings


def test_other_spellings_of_signals(read_matrix):
    text = "ID,a Non-methylated signal,a Methylated signal,a.pOOBAH\n"
    values = read_matrix(text + "cg01,300,600,0.001\ncg02,300,600,0.2\n", ["a"])
    np.testing.assert_allclose(values["a"], [0.6, np.nan], rtol=1e-6)


def test_a_mask_table_lists_only_its_flagged_probes(tmp_path):
    path = tmp_path / "mask.tsv"
    path.write_text("probeID\tMASK_snp\tMASK_general\ncg01\tTRUE\tFALSE\ncg02\tFALSE\tTRUE\n")
    assert read_site_list(path, Reading(), pd.Series([], dtype="str")).tolist() == ["cg02"]


def test_a_second_column_of_masked_sites_is_warned_of(study):
    lists = pd.DataFrame({"snp": study.betas.index[:3], "cross": study.betas.index[3:6]})
    result = study.run(filters={"masks": [study.save("mask.csv", lists)]})
    assert sorted(result.reasons) == list(lists["snp"]) and "only column 1" in result.warnings


def test_missing_codes_apply_to_visit_dates_but_not_to_visit_numbers(study):
    study.samples["visit"] = np.tile([-4, 0, 4], 12)
    assert list(study.run(reading={"missing": [-4]}).panel.visits) == ["-4", "0", "4"]
    study.samples["visit"] = [*np.tile(["2011-01-20", "2012-01-20", "2013-01-20"], 12)[:-1], "-4"]
    assert study.run(reading={"missing": [-4]}).reasons == {"a35": "no visit"}


def test_minfis_basename_gives_the_id(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("Basename,age\n/idat/57/57_R01C01,60\nC:\\idat\\57_R02C01,70\n")
    assert read_samples(path, "Basename", Reading()).ids.tolist() == ["57_R01C01", "57_R02C01"]


def test_a_repeated_geo_line_can_hold_the_ids(tmp_path):
    path = tmp_path / "series_matrix.txt"
    path.write_text(
        '!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
        '!Sample_description\t"blood"\t"blood"\n'
        '!Sample_description\t"SAMPLE 2"\t"SAMPLE 1"\n'
        '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n!series_matrix_table_end\n'
    )
    assert read_samples(path, "description.1", Reading()).ids.tolist() == ["SAMPLE 2", "SAMPLE 1"]
