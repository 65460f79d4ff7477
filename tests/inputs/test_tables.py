import datetime

import pandas as pd
import pytest

from idma.data import limits
from idma.errors import InputError
from idma.read.annotation import read_annotation, read_site_list
from idma.read.formats.sheet import Reading
from idma.read.ids import match_ids
from idma.read.samples import read_samples

SHEET = (
    "[Header],,,\nInvestigator Name,Me,,\nDate,1/2/2020\n,,,\n[Data],,,\n"
    "Sample_Name,{},{},age\nA,{},R01C01,70\nB,200607090062,R02C01,71\n"
)
MANIFEST = """Illumina, Inc.,,,,,
[Heading],,,,,
Descriptor File Name,x.bpm,,,,
Assay Format,Infinium 2,,,,
Date Manufactured,1/1/2022,,,,
Loci Count ,4,,,,
[Assay],,,,,
IlmnID,Name,CHR,MAPINFO,UCSC_RefGene_Name,Relation_to_UCSC_CpG_Island
cg01_TC11,cg01,chr19,100,B;A;B,Island
cg01_TC12,cg01,chr19,100,B;A;B,Island
cg02_BO210,cg02,chrX,200,,
cg03_TC21,cg03,chr0,0,,N_Shore
[Controls],,,,,
21630339,STAINING,Red,DNP (High)
"""
KEYS = pd.Series(["cg01", "cg02"], dtype="str")


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.txt").write_text(text, encoding)
        return tmp_path / "table.txt"

    return write


@pytest.fixture
def column(file):
    def read(cells, **settings):
        text = "id\tvalue\n" + "".join(f"s{row}\t{cell}\n" for row, cell in enumerate(cells))
        return read_samples(file(text), "id", Reading(**settings)).frame.column("value", "key")

    return read


@pytest.mark.parametrize(
    "names", [("Sentrix_ID", "Sentrix_Position"), ("SentrixBarcode_A", "SentrixPosition_A")]
)
@pytest.mark.parametrize("barcode", ["200607090061", "200607090061.0", "2.00607090061E+11"])
def test_illumina_sample_sheet(file, names, barcode):
    table = read_samples(file(SHEET.format(*names, barcode)), None, Reading())
    assert table.ids.tolist() == ["200607090061_R01C01", "200607090062_R02C01"]


def test_an_id_rounded_by_excel_is_refused(file):
    path = file(SHEET.format("Sentrix_ID", "Sentrix_Position", "2.00607E+11"))
    with pytest.raises(InputError, match="line 7, column 'Sentrix_ID'.*digits are lost"):
        read_samples(path, None, Reading())


def test_geo_characteristics_are_matched_by_key(file):
    path = file(
        '!Sample_geo_accession\t"G1"\t"G2"\t"G3"\n'
        '!Sample_characteristics_ch1\t"age: 50"\t"sex: F"\t"Age: 70"\n'
        '!Sample_characteristics_ch1\t"sex: M"\t""\t"time: 10:30"\n'
        '!series_matrix_table_begin\n"ID_REF"\t"G1"\t"G2"\t"G3"\n!series_matrix_table_end\n'
    )
    frame = read_samples(path, None, Reading()).frame
    assert frame.column("age", "").values().fillna(0).tolist() == [50, 0, 70]
    assert frame.column("sex", "").text().fillna("").tolist() == ["M", "F", ""]
    assert frame.column("time", "").text().iloc[2] == "10:30"


def test_ids_stay_text_and_must_be_distinct(file):
    assert read_samples(file("id,x\n007,1\n7,2\n"), "id", Reading()).ids.tolist() == ["007", "7"]
    with pytest.raises(InputError, match="line 4: the sample id 'a' occurs again, after line 2"):
        read_samples(file("id,x\na,1\nb,2\na,3\n"), "id", Reading())


def test_ids_join_loosely_only_where_that_is_unambiguous():
    found = match_ids(["7.0", "0008", "X9.a", "b", "70"], ["007", "8", "9-a", "B"], "file")
    assert found == {"7.0": "007", "0008": "8", "X9.a": "9-a", "b": "B"}
    assert match_ids(["7", "007"], ["007", "7"], "file") == {"7": "7", "007": "007"}
    for labels, known in (["07"], ["7", "007"]), (["7", "007"], ["07"]):
        with pytest.raises(InputError, match="cannot tell"):
            match_ids(labels, known, "file")


def test_column_names_are_forgiving_and_misspellings_get_a_suggestion(file):
    frame = read_samples(file("id,Plaque Area,größe\na,1,2\n", "cp1252"), "ID", Reading()).frame
    assert frame.column("plaque_area", "").values().tolist() == [1]
    assert frame.column("GRÖSSE", "").values().tolist() == [2]
    with pytest.raises(InputError, match="`columns.outcome` names. Did you mean 'Plaque Area'"):
        frame.column("plaqe area", "columns.outcome")


def test_a_bare_fraction_of_zero_is_not_missing(column):
    assert column([".000", ".0", ".5", "."]).values().fillna(9).tolist() == [0, 0, 0.5, 9]


def test_one_foreign_byte_does_not_garble_a_utf8_file(tmp_path):
    (tmp_path / "mixed").write_bytes("id,town\na,Zürich\nb,Genève\n".encode() + b"c,Z\xfcrich\n")
    frame = read_samples(tmp_path / "mixed", "id", Reading()).frame
    assert frame.column("town", "").text().tolist() == ["Zürich", "Genève", "Zürich"]


def test_a_stray_word_among_numbers_is_located(column):
    with pytest.raises(InputError, match="line 3, column 'value': '<5' is not a number"):
        column(["1", "<5", "3"]).values()


@pytest.mark.parametrize(
    "cells",
    [
        ["2011-04-03", "2011-04-23 10:30:00"],
        ["03/04/2011", "23/04/2011"],
        ["4/3/11", "4/23/11"],
        ["3.4.2011", "23.04.2011"],
        ["03-Apr-11", "23APR2011"],
        ["April 3, 2011", "23rd April 2011"],
        ["20110403", "2011/4/23"],
        ["40636", "40656"],
    ],
)
def test_date_spellings(column, cells):
    assert column(cells).dates().dt.date.tolist() == [datetime.date(2011, 4, d) for d in (3, 23)]


def test_an_ambiguous_date_needs_a_setting(column):
    with pytest.raises(InputError, match="'03/04/2011' could have the day or the month first"):
        column(["03/04/2011"]).dates()
    assert column(["03/04/2011"], dates="month_first").dates().iloc[0].month == 3
    with pytest.raises(InputError, match="not in the order of the others"):
        column(["23/04/2011", "04/23/2011"]).dates()


def test_too_many_samples_are_refused(column, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "samples", 3)
    with pytest.raises(InputError, match="more than 3 samples"):
        column("abcd")


@pytest.mark.parametrize("title", ["", "My array,,,,,\n"])
def test_epic_v2_manifest(file, title):
    table = read_annotation(file(MANIFEST.replace("IlmnID", title + "IlmnID")), Reading(), KEYS)
    assert sorted(table.index) == ["cg01", "cg02", "cg03"]
    assert table.loc["cg01"].to_dict() == {
        "gene": "B;A",
        "chromosome": "19",
        "position": 100,
        "island": "Island",
    }
    assert table.loc["cg03", ["chromosome", "position"]].isna().all()


def test_any_keyed_table_annotates(file):
    text = "order,Metabolite,COMP,pathway\n1,alanine,17,amino\n2,urate,1,purine\n"
    table = read_annotation(file(text), Reading(), pd.Series(["17", "1"], dtype="str"))
    assert table.loc["1", ["name", "annotation_pathway"]].tolist() == ["urate", "purine"]


@pytest.mark.parametrize(
    "text",
    [
        "cg01\ncg02\n",
        '"x"\n"cg01"\n"cg02"',
        "cg01,cg02\n",
        '"","x"\n1,cg01\n2,CG02\n',
        "cg01 4\ncg02 5",
    ],
)
def test_site_lists(file, text):
    assert {"cg01", "cg02"} <= set(read_site_list(file(text), Reading(), KEYS))
