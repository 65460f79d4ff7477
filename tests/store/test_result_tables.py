import json

import numpy as np
import pandas as pd
import pytest

from idma.store.tables import read_json, write_json, write_parquet, write_tsv


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "name": ["cg01", 'a "quoted"\tname', "two\nlines", "Δ", None],
            "effect": [1 / 3, -2.5e-300, np.nan, np.inf, 7.0],
            "count": [1, 2, 3, 4, -5],
            "selected": [True, False, True, True, False],
        }
    )


def test_tsv_reads_back_exactly(frame, tmp_path):
    write_tsv(frame, tmp_path / "table.tsv")
    back = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    labels = ["=1+1", "+SUM(A1)", "-2+3", "@cell", " =1", "-14", "-1.5e3", "a=b"]
    write_tsv(pd.DataFrame({"=head": labels}), tmp_path / "table.tsv")
    assert (tmp_path / "table.tsv").read_text().splitlines() == [
        *["'=head", "'=1+1", "'+SUM(A1)", "'-2+3", "'@cell", "' =1"],
        *["-14", "-1.5e3", "a=b"],
    ]


def test_a_table_without_rows_keeps_its_header(frame, tmp_path):
    write_tsv(frame.iloc[:0], tmp_path / "table.tsv")
    assert (tmp_path / "table.tsv").read_text() == "name\teffect\tcount\tselected\n"


def test_a_long_table_with_mixed_and_nullable_columns_is_whole(tmp_path):
    part = pd.DataFrame({"mixed": [1, "b", None], "group": pd.array([1, None, 2], "Int64")})
    part["text"] = ["x", "y", "z"]
    part["level"] = pd.Categorical(["=a", "b", None])
    write_tsv(pd.concat([part] * 2).sample(100_001, replace=True, random_state=0), tmp_path / "t")
    lines = (tmp_path / "t").read_text().splitlines()[1:]
    assert len(lines) == 100_001
    assert set(lines) == {"1\t1\tx\t'=a", "b\t\ty\tb", "\t2\tz\t"}


def test_parquet_reads_back_exactly(frame, tmp_path):
    write_parquet(frame, tmp_path / "table.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "table.parquet"), frame)


def test_json_is_strict(tmp_path):
    write_json({"p": np.float64("nan"), "n": np.int64(3), "v": np.array([1.5])}, tmp_path / "j")
    json.loads((tmp_path / "j").read_text(), parse_constant=pytest.fail)
    assert read_json(tmp_path / "j") == {"p": None, "n": 3, "v": [1.5]}
