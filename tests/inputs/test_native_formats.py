"""Files of R, SPSS, Stata, SAS and Arrow give what the same table gives as CSV."""

import bz2
import datetime
import gzip
import io
import shutil
import struct
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata

from idma.data import limits
from idma.errors import InputError
from idma.read.formats.sheet import Reading
from idma.read.samples import read_samples

IDS = ["s1", "s2", "s3"]
VALUES = [[0.1, 0.25, 0.3], [0.4, np.nan, 0.6]]
FRAME = pd.DataFrame(VALUES, ["cg01", "cg02"], IDS)
R_SCRIPT = """
m <- matrix(c(.1, .4, .25, NA, .3, .6), 2, dimnames = list(c("cg01", "cg02"), paste0("s", 1:3)))
saveRDS(m, "matrix.rds")
saveRDS(t(m), "turned.rds", compress = "xz")
saveRDS(as.data.frame(m), "frame.rds", compress = "bzip2", version = 2)
saveRDS(data.frame(probe = factor(rownames(m)), m, row.names = NULL), "ids.rds", compress = FALSE)
saveRDS(m, "ascii.rds", ascii = TRUE)
p <- data.frame(
  row.names = colnames(m), n = c(7L, NA, 9L), ok = c(TRUE, NA, FALSE), z = scale(1:3),
  visit = factor(c("pre", "post", NA), c("pre", "mid", "post"), ordered = TRUE),
  arm = factor(c("b", "a", "b")),
  place = c(iconv("Z\\u00fcrich", "UTF-8", "latin1"), "\\u0141", NA),
  day = as.Date(c("2011-04-23", NA, "1969-12-31")),
  time = as.POSIXct(c("2011-04-23 00:30", NA, NA), tz = "Europe/Paris"))
p$scaled <- scale(1:3)
p$centre <- factor(c(3, 1, 2))
p$seen <- strptime(c("31/12/2011", NA, "01/02/1999"), "%d/%m/%Y")
p$nested <- list(1, 2:3, "a")
p$gds <- structure(c(2, 99, -1), labels = c(Refused = 99), na_values = -1,
  class = c("haven_labelled_spss", "haven_labelled"))
saveRDS(p, "table.rds")
saveRDS(list(betas = m, targets = p), "list.rds")
fit <- lm(n ~ 1, p); f <- function(x) x + 1; words <- c("a", "b")
for (n in 1:1200) assign(paste0("n", n), n)
bytes <- structure(as.raw(1:5), note = "a"); blobs <- list(raw(0), bytes)
save(list = setdiff(ls(), "n"), file = "workspace.RData")
mvalues <- log2(m / (1 - m))
save(m, mvalues, file = "two.RData")
setClass("Set", representation(x = "matrix"))
s4 <- new("Set", x = m)
saveRDS(s4, "s4.rds")
save(s4, words, file = "s4.RData")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed.")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(R_SCRIPT)
    subprocess.run(["Rscript", "--vanilla", "write.R"], cwd=folder, check=True)
    return folder


def columns(path, **settings):
    frame = read_samples(path, None, Reading(**settings)).frame
    return {name: frame.at(position) for position, name in enumerate(frame.names)}


@pytest.mark.parametrize(
    "name",
    [
        "matrix.rds",
        "turned.rds",
        "frame.rds",
        "ids.rds",
        "ascii.rds",
        "list.rds",
        "workspace.RData",
    ],
)
def test_matrices_from_r(from_r, read_matrix, name):
    np.testing.assert_allclose(read_matrix(from_r / name, IDS).loc[FRAME.index, IDS], VALUES, 1e-6)


@pytest.mark.parametrize("name", ["table.rds", "list.rds", "workspace.RData"])
def test_a_data_frame_from_r(from_r, name):
    table = columns(from_r / name)
    assert {name: column.cells.tolist() for name, column in table.items()} == {
        "": IDS,
        "n": ["7", "", "9"],
        "ok": ["true", "", "false"],
        "z": ["-1", "0", "1"],
        "visit": ["pre", "post", ""],
        "arm": ["b", "a", "b"],
        "place": ["Zürich", "Ł", ""],
        "day": ["2011-04-23", "", "1969-12-31"],
        "time": ["2011-04-23 00:30:00", "", ""],
        "scaled": ["-1", "0", "1"],
        "centre": ["3", "1", "2"],
        "seen": ["2011-12-31", "", "1999-02-01"],
        "gds": ["2", "", ""],
    }
    assert table["visit"].levels == ["pre", "mid", "post"] and table["visit"].declared.is_ordered
    assert not table["arm"].declared.is_ordered
    assert table["centre"].declared.is_category and not table["n"].declared.is_category


def test_of_two_matrices_one_must_be_named(from_r, read_matrix):
    path = from_r / "two.RData"
    with pytest.raises(InputError, match="several objects.*'m', 'mvalues'.*reading.files"):
        read_matrix(path, IDS)
    named = read_matrix(path, IDS, files=[{"file": path, "tables": ["mvalues"]}])
    assert named.loc["cg01", "s2"] == pytest.approx(np.log2(1 / 3))
    with pytest.raises(InputError, match="no table 'betas'"):
        read_matrix(path, IDS, files=[{"file": path, "tables": ["betas"]}])


@pytest.mark.parametrize("name", ["s4.rds", "s4.RData"])
def test_an_s4_object_is_explained(from_r, read_matrix, name):
    with pytest.raises(InputError, match=r"S4 object.*getBeta"):
        read_matrix(from_r / name, IDS)


def test_a_study_in_rds_files(study, same_study):
    as_text = study.run()
    rdata.write_rds(study.folder / "b.rds", study.betas.set_axis(study.betas.index.astype(object)))
    rdata.write_rds(
        study.folder / "s.rds",
        study.samples.astype(dict.fromkeys(["sample", "subject", "sex"], object)),
    )
    files = {"methylation": study.folder / "b.rds", "samples": study.folder / "s.rds"}
    same_study(study.run(**files), as_text)


@pytest.mark.parametrize("length", [struct.pack(">i", 2**29), struct.pack(">iq", -1, 2**33)])
def test_an_rds_too_large_is_refused_from_its_first_bytes(read_matrix, monkeypatch, length):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    start = b"X\n" + struct.pack(">4i", 2, 0x40200, 0x20300, 14)  # versions, then numbers
    with pytest.raises(InputError, match=r"needs at least (4.6|69.0) GB.*1.0 GB is free.*Export"):
        read_matrix(gzip.compress(start + length), IDS)


def test_a_data_frame_too_large_is_refused_from_its_first_columns(read_matrix, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    start = b"X\n" + struct.pack(">5i", 2, 0x40200, 0x20300, 19, 250_000)  # a list of columns
    column = struct.pack(">2i", 14, 1000) + bytes(8000)
    with pytest.raises(InputError, match="needs at least 2.3 GB"):
        read_matrix(gzip.compress(start + 20 * column), IDS)


WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_study_in_files_of_statistics_packages(study, same_study, read_matrix, suffix):
    as_text = study.run()
    samples, betas = study.folder / f"s.{suffix}", study.folder / f"b.{suffix}"
    WRITERS[suffix](study.samples, samples)
    WRITERS[suffix](study.betas.reset_index(names="probe"), betas)
    same_study(study.run(samples=samples, methylation=betas), as_text)
    with pytest.raises(InputError, match="cut short"):
        read_matrix(betas.read_bytes()[:700], IDS)


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_and_declared_missing_values(tmp_path, suffix):
    is_spss, day = suffix == "sav", datetime.date(2011, 4, 23)
    table = pd.DataFrame({"sample": IDS, "smokes": [1, 2, 1], "pain": [0, 4, 98], "day": day})
    table["age"] = pd.Series([70, -9 if is_spss else "a", 80], dtype=object)
    labels = {"smokes": {1: "yes", 2: "no"}, "pain": {0: "none", 10: "worst", 98: "Don't know"}}
    missing = {"missing_ranges": {"age": [{"lo": -9, "hi": -1}]}}
    missing = missing if is_spss else {"missing_user_values": {"age": ["a"]}}
    WRITERS[suffix](table, tmp_path / "table", variable_value_labels=labels, **missing)
    read = columns(tmp_path / "table")
    assert read["smokes"].values().tolist() == ["yes", "no", "yes"]
    assert read["smokes"].numbered().tolist() == [1, 2, 1]
    np.testing.assert_array_equal(read["pain"].values(), [0, 4, np.nan])
    np.testing.assert_array_equal(read["age"].values(), [70, np.nan, 80])
    assert (read["day"].dates() == pd.Timestamp(day)).all()


def feather(frame):
    buffer = io.BytesIO()
    frame.to_feather(buffer)
    return buffer.getvalue()


def nested_parquet():
    table = pa.Table.from_pandas(FRAME.reset_index(names="probe"))
    table = table.add_column(1, "genes", pa.array([["A", "B"], []]))
    buffer = io.BytesIO()
    pq.write_table(table.add_column(3, "at", pa.array([{"chr": 1, "pos": 2.5}] * 2)), buffer)
    return buffer.getvalue()


def strict_workbook():
    usual, strict = io.BytesIO(), io.BytesIO()
    FRAME.to_excel(usual)
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for part in "spreadsheetml", "officeDocument":
                old = f"schemas.openxmlformats.org/{part}/2006/"
                text = text.replace(old, f"purl.oclc.org/ooxml/{part}/")
            target.writestr(name, text)
    return strict.getvalue()


def long_report():
    groups = "".join(f"cg{number:02d}\t0.5\n" for number in range(1, 900))
    first = f"[Header]\nGSGX Version\t1.9\n[Group Methylation Profile]\nID\tAll.AVG_Beta\n{groups}"
    return first + "[Sample Methylation Profile]\n" + FRAME.add_suffix(".AVG_Beta").to_csv(sep="\t")


FORMS = {
    "feather": lambda: feather(FRAME),
    "feather, samples in rows": lambda: feather(FRAME.T.reset_index(names="sample")),
    "parquet with nested columns": nested_parquet,
    "strict workbook": strict_workbook,
    "bzip2 at level 1": lambda: bz2.compress(FRAME.to_csv().encode(), 1),
    "report with a long first section": long_report,
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(read_matrix, form):
    np.testing.assert_allclose(read_matrix(FORMS[form](), IDS).loc[FRAME.index, IDS], VALUES, 1e-6)


def test_the_separator_and_the_header_row_can_be_set(tmp_path):
    path = tmp_path / "samples.txt"
    older = "".join(f"sample,old {number},x\n" for number in range(400))
    path.write_text(f"{older}\nsample;a,b,c\ns1;1,2,3\ns2;4,5,6\n")
    table = columns(path, files=[{"file": path, "separator": "semicolon", "header_row": 402}])
    assert table["a,b,c"].cells.tolist() == ["1,2,3", "4,5,6"]
    with pytest.raises(InputError, match="line 401 is empty"):
        columns(path, files=[{"file": path, "header_row": 401}])
    with pytest.raises(InputError, match="names sample.txt, which does not exist"):
        columns(path, files=[{"file": "sample.txt"}])
