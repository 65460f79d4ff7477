import bz2
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from idma.data import limits
from idma.errors import InputError
from idma.read.formats import delimited

IDS = ["20-1", "20-2", "B3"]
SITES = ["cg01", "cg02", "cg03"]
VALUES = [[0.1, 0.25, 0.3], [0.4, np.nan, 0.6], [0.7, 0.8, 0.95]]
FRAME = pd.DataFrame(VALUES, SITES, IDS)
CLEAN = "ID_REF,20-1,20-2,B3\ncg01,0.1,0.25,0.3\ncg02,0.4,NA,0.6\ncg03,0.7,0.8,0.95\n"
TABS = CLEAN.replace(",", "\t")
GEO = (
    '!Series_title\t"A study, with commas"\n\n!Sample_geo_accession\t"20-1"\t"20-2"\t"B3"\n'
    f"!series_matrix_table_begin\n{TABS.replace('NA', 'null')}!series_matrix_table_end\n"
)


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("betas.csv", text)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell != cell else cell for cell in row])
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    "tabs": TABS,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", " "),
    "aligned spaces": CLEAN.replace(",", "   ").replace("cg", "  cg"),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "utf-16": TABS.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": TABS.encode("utf-16-be"),
    "utf-8 marked": CLEAN.encode("utf-8-sig"),
    "latin title": f"Données é\n{CLEAN}".encode("cp1252"),
    "write.csv": '"","X20.1","X20.2","B3"\n"cg01",0.1,0.25,0.3\n"cg02",0.4,NA,0.6\n'
    '"cg03",0.7,0.8,0.95\n',
    "write.table": CLEAN.replace("ID_REF,20-1,20-2", '"X20.1","X20.2"').replace(",", " "),
    "titles and remarks": f"My study,,,\n# by me, today\n\n{CLEAN}\n,,,\n# the end\n",
    "repeated header": CLEAN.replace("cg03", "ID_REF,20-1,20-2,B3\ncg03"),
    "statistics row": CLEAN + "Mean,0.4,0.5,0.6\n",
    "other columns": FRAME.assign(gene=["A;A", "B,C", "D"], mean=0.5, p=[3, 1, 2])
    .reset_index(names="probe")
    .to_csv(),
    "geo": GEO,
    "final report": f"[Header]\nGSGX Version\t1.9\n\n[Sample Methylation Profile]\n{TABS}",
    "samples in rows": FRAME.T.to_csv(),
    "samples in rows, with others": FRAME.T.assign(age=70, sex="F").reset_index().to_csv(),
    "parquet": FRAME.to_parquet(),
    "parquet, samples in rows": FRAME.T.reset_index(names="id").to_parquet(row_group_size=2),
    "parquet of text": FRAME.astype("str").to_parquet(),
    "xlsx": workbook(
        About=[["Read me"]],
        Data=[["# note"], ["ID_REF", "SAMPLE 1", "Detection Pval"], ["cpg", *IDS]]
        + [[site, *row] for site, row in zip(SITES, VALUES, strict=True)],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(read_matrix, form):
    frame = read_matrix(FORMS[form], IDS)
    assert sorted(frame.index) == SITES
    np.testing.assert_allclose(frame.loc[SITES, IDS], VALUES, rtol=1e-6)


@pytest.mark.parametrize("form", [name for name in FORMS if isinstance(FORMS[name], str)])
def test_small_chunks_and_long_lines_read_alike(read_matrix, monkeypatch, form):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 24)
    monkeypatch.setattr(delimited, "WIDE_COLUMNS", 2)
    np.testing.assert_allclose(read_matrix(FORMS[form], IDS).loc[SITES, IDS], VALUES, rtol=1e-6)


def test_skipped_columns_and_rows_are_listed(read_matrix):
    skipped = read_matrix("A title\n" + FORMS["other columns"], IDS[:2]).attrs["skipped"]
    assert set(skipped) == {"column 1", "B3", "gene", "mean", "p", "matrix.dat:1"}


@pytest.mark.parametrize(
    "names",
    [
        ("{} Methylated signal", "{} Unmethylated Signal", "{} Detection Pval"),
        ("{}.Signal_B", "{}.Signal_A", "{}.Detection.Pval"),
        ("{}_meth", "{}_unmeth", "{}_detP"),
        ("Methylated.{}", "Unmethylated.{}", "Detection p-value {}"),
    ],
)
def test_signal_triples_in_any_order(read_matrix, names):
    cells = {"s1": [300, 600, 0.01], "s2": [900, 0, 0.011]}
    columns = {n.format(s): [v] for s in cells for n, v in zip(names, cells[s], strict=True)}
    table = pd.DataFrame(columns, ["cg01"]).sample(frac=1, axis=1, random_state=1)
    for content in table.to_csv(sep="\t"), table.to_parquet():
        frame = read_matrix(content, cells)
        np.testing.assert_allclose(frame.loc["cg01", ["s1", "s2"]], [0.3, np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "ID,s1.AVG_Beta,s1.Detection Pval,s2.AVG_Beta,s2.Detection Pval",
        "ID,s1,Detection Pval,s2,Detection Pval",
        "ID,s1,Detection.Pval,s2,Detection.Pval.1",
    ],
)
def test_detection_p_masks_the_sample_it_belongs_to(read_matrix, header):
    content = f"{header}\ncg01,0.5,0.2,0.25,0\ncg02,0.75,0,0.5,0.02\n"
    np.testing.assert_array_equal(
        read_matrix(content, ["s1", "s2"]), [[np.nan, 0.25], [0.75, np.nan]]
    )
    np.testing.assert_array_equal(read_matrix(content, ["s2"]), [[0.25], [np.nan]])


def test_a_lone_p_value_column_is_no_detection_p(read_matrix):
    frame = read_matrix("ID,s1,s2,P.Value\ncg01,0.5,0.25,0.9\ncg02,0.5,0.75,0.3\n", ["s1", "s2"])
    assert frame["s2"].tolist() == [0.25, 0.75]


def test_numeric_ids_do_not_confuse_the_orientation(read_matrix):
    frame = read_matrix(",ID_REF,2,1,3\n1,cg01,0.5,0.25,0\n2,cg02,0.75,1,0\n3,cg03,0,0,0\n", "123")
    assert frame["1"].tolist() == [0.25, 1, 0]
    square = ",1,2\n1,.5,.25\n2,.75,1\n"
    assert read_matrix("sample" + square, "12")["1"].tolist() == [0.5, 0.25]
    assert read_matrix("probe" + square, "12")["1"].tolist() == [0.5, 0.75]
    with pytest.raises(InputError, match="both its rows and its columns"):
        read_matrix(square, "12")


def test_an_index_is_not_taken_for_numeric_sample_ids(read_matrix):
    rows = "2,1,0.25\n3,2,0.5\n1,3,0.75\n"
    assert read_matrix(",array,cg01\n" + rows, "123").loc["cg01", "1"] == 0.25
    assert read_matrix("person,sample,cg01\n" + rows, "123").loc["cg01", "1"] == 0.25
    with pytest.raises(InputError, match="could be in 'person', 'array'"):
        read_matrix("person,array,cg01\n" + rows, "123")


def test_missing_codes_apply_however_they_are_spelled(read_matrix):
    frame = read_matrix("id,a,b\nm1,-9.0,2\nm2,n.d.,3\n", "ab", missing=["-9", "n.d."])
    assert frame["a"].isna().all() and frame["b"].tolist() == [2, 3]


def test_thousands_are_read_only_when_they_are_certain(read_matrix):
    unclear = "id\ta\tb\nm1\t1,250\t2,500\nm2\t3,125\t17\n"
    with pytest.raises(InputError, match="reading.decimal"):
        read_matrix(unclear, "ab")
    assert read_matrix(unclear, "ab", decimal="comma").loc["m1", "a"] == 1.25
    assert read_matrix(unclear + "m3\t1,000,000\t5\n", "ab").loc["m1", "a"] == 1250


LONG = CLEAN + "".join(f"cg{n},0.1,0.2,{n / 9e4}\n" for n in range(1000, 9000))
REFUSED = {
    "line 3, column 'B3': 'oops' is not a number": CLEAN.replace("0.6", "oops"),
    "line 8005, column '20-2': 'oops'": LONG + "cg9,0.1,oops,0.3\n",
    "line 4: the site 'cg01' occurs again, after line 2": CLEAN.replace("cg03", "cg01"),
    "the sample 'B3' occurs twice": CLEAN.replace("20-2", "B3"),
    "the sample 'B3' occurs again": FRAME.T.rename(index={"20-2": "B3"}).to_csv(),
    "the site 'cg01' names two columns": FRAME.T.rename(columns={"cg02": "cg01"}).to_csv(),
    "cut short or damaged": gzip.compress(LONG.encode())[:-200],
    "line 4 has 3 cells, and the header has 4": CLEAN[:-6],
    "series_matrix_table_end is lacking": GEO.removesuffix("!series_matrix_table_end\n"),
    "Parquet file that is cut short": FRAME.to_parquet()[:-9],
    "none of its ids match": CLEAN.replace("20-", "q").replace("B3", "q3"),
    "but the table has '20-1'": FRAME.T.rename(index="q{}".format).to_csv(),
    "sesame": b"IDAT\x03\0\0\0\0\0\0\0",
    "pickle, which is never opened": b"\x80\x04\x95 and so on",
    "is cut short or damaged": gzip.compress(b"X\n\0\0\0\3"),
    "is empty": "\n\n",
    "no rows of values": "ID_REF,20-1,20-2,B3\n",
    "no unmethylated column": "ID,B3 Methylated\ncg01,5\n",
    "Name one in `columns.site`": "first,second,B3\na,c,1.5\nb,d,2.5\n",
    "never closed": LONG.replace("cg1500", '"cg1500'),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_matrix_gets_its_own_message(read_matrix, message):
    with pytest.raises(InputError, match=message) as caught:
        read_matrix(REFUSED[message], IDS)
    assert "matrix.dat" in str(caught.value)


@pytest.mark.parametrize(
    ("limit", "form"),
    [
        ("sites", "tabs"),
        ("sites", "parquet"),
        ("sites", "samples in rows"),
        ("samples", "samples in rows"),
        ("bytes in a line", "no last line end"),
    ],
)
def test_limits_are_enforced(read_matrix, monkeypatch, limit, form):
    monkeypatch.setitem(limits.LIMITS, limit, 2)
    with pytest.raises(InputError, match=f"more than 2 {limit}"):
        read_matrix(FORMS[form], IDS)
