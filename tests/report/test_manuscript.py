import re
from html import unescape

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from idma.report.averages import baseline
from idma.report.references import REFERENCES
from idma.report.table_one import table_one
from idma.settings.schema import read_yaml
from idma.steps import simulate


def paragraphs(run, name="manuscript"):
    return [
        part.text for part in docx.Document(run.reported / f"manuscript/{name}.docx").paragraphs
    ]


def as_frame(table):
    return pd.DataFrame({column.heading: column.cells for column in table.columns}).set_index("")


def test_the_text_has_the_pages_results_and_points_to_each_table_and_figure(demo):
    text = paragraphs(demo)
    results = text[text.index("Results") + 2 : text.index("References")]
    assert len(results) >= 6
    for paragraph in results:
        assert " ".join(paragraph.partition(" See ")[0].split()) in demo.page.text
    captions = [found[0] for line in text if (found := re.match(r"(Table|Figure) \d+(?=\.)", line))]
    pointers = re.findall(r"(?:Table|Figure) \d+", " ".join(text[: text.index("References")]))
    assert set(captions) == set(pointers)


def test_each_figure_has_its_number_from_the_page_a_caption_a_pdf_and_a_png(demo):
    folder = demo.reported / "manuscript"
    shown = re.findall(r'id="figure-(\w+)".*?<b>Figure (S?\d+)\.', demo.page.html, re.S)
    assert len(shown) == len([*folder.glob("*.pdf")]) == len([*folder.glob("*.png")])
    for name, number in shown:
        pdf = (folder / f"figure{number}.pdf").read_bytes()
        assert pdf == (demo.results / f"figures/{name}.pdf").read_bytes()
        assert (b"/Type3" in pdf) == number.startswith("S")
        assert Image.open(folder / f"figure{number}.png").width >= 600
        assert any(line.startswith(f"Figure {number}. ") for line in paragraphs(demo))


@pytest.mark.parametrize("study", ["demo", "survival"])
def test_the_references_are_those_that_the_methods_cite(request, study):
    run = request.getfixturevalue(study)
    cited = re.findall(r"\((\w+)(?: et al\.| and \w+)?, (\d{4})\)", " ".join(paragraphs(run)))
    bibtex = (run.reported / "manuscript/references.bib").read_text()
    assert set(re.findall(r"@\w+\{(\w+),", bibtex)) == {a.lower() + year for a, year in cited}
    assert bibtex.count("{") == bibtex.count("}")
    assert (REFERENCES["cox"].doi in bibtex) == (study == "survival")


def test_table_one_equals_the_sample_table(demo):
    samples = pd.read_csv(demo.config["samples"])
    first = samples.query("visit == 'year1'").set_index("subject")
    dose = samples.groupby("subject")["depression_score"].mean()
    table = as_frame(table_one(demo.findings()))
    cut = float(table.columns[1].split()[-1])
    halves = first, first[dose <= cut], first[dose > cut]
    assert cut == pytest.approx(dose.median(), abs=0.05)
    for column, rows in zip(table, halves, strict=False):
        assert table[column]["Subjects"] == str(len(rows))
        assert table[column]["Age"] == f"{rows['age'].mean():.1f} ({rows['age'].std():.1f})"
        men = rows["sex"] == "male"
        assert table[column]["Sex: male"] == f"{men.sum()} ({men.mean():.0%})"


@pytest.mark.parametrize("study", ["binary", "survival"])
def test_table_one_counts_the_events(request, study):
    findings = request.getfixturevalue(study).findings()
    cell = as_frame(table_one(findings))["All"]["Dementia, at any time"]
    assert int(cell.split()[0]) == findings.study["counts"]["events"]


def test_a_shared_table_one_gives_no_small_count_away(demo):
    whole = demo.findings()
    samples = whole["samples"]
    high = samples.groupby("subject")["exposure"].transform("mean") > 4
    few = samples["subject"].isin(samples["subject"].unique()[:3])
    # Three subjects in all, and three in one half.
    samples = samples.assign(
        rare=np.where(few, "yes", "no"), lopsided=np.where(few | high, "y", "n")
    )
    tables = {"baseline": baseline(samples, whole.study)}
    full, shared = (
        as_frame(table_one(demo.findings(tables=tables, individuals=shown)))
        for shown in (True, False)
    )
    assert full["All"]["Rare: yes"].startswith("3 ") and "Rare: yes" not in shared.index
    assert list(shared.loc["Lopsided: y"]) == [full["All"]["Lopsided: y"], "–", "–", "–"]


def test_the_flow_diagram_adds_up(awkward):
    said = awkward.page.labels("flow")
    assert "450 samples of 150 subjects Left out 1: no covariate sex 449 samples of 150" in said


@pytest.mark.parametrize("study", ["awkward", "demo"])
def test_the_workbook_holds_the_tables_with_a_legend_and_no_formula(request, study):
    run = request.getfixturevalue(study)
    path = run.reported / "manuscript/tables.xlsx"
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    assert any(str(cell.value).startswith("=$^$") for cell in cells) == (study == "awkward")
    sheets = pd.read_excel(path, sheet_name=None)
    legend = sheets.pop("Legend")
    assert legend["Meaning"].str.match("[A-Z]").all() and set(sheets) <= set(legend["Sheet"])
    sheet = legend.loc[legend["Meaning"].str.contains("population.tsv"), "Sheet"].item()
    assert list(legend.query("Sheet == @sheet")["Column"].dropna()) == list(sheets[sheet])
    np.testing.assert_allclose(sheets[sheet]["lower"], run.table("population.tsv")["lower"])


def test_the_checklist_has_25_items_and_fills_in_what_the_run_knows(demo):
    (table,) = docx.Document(demo.reported / "manuscript/agrema.docx").tables
    answers = {row.cells[0].text: row.cells[2].text for row in table.rows[1:]}
    assert list(answers) == [str(number) for number in range(1, 26)]
    assert "720 samples from 240 subjects" in answers["6"] and "total effect was" in answers["18"]
    assert answers["16"] == "[Yours to write.]"


@pytest.fixture
def one_outcome_in_weighted_families(tmp_path, analysed):
    config = read_yaml(simulate.run("plain", tmp_path, n=80, p=250))
    samples = pd.read_csv(config["samples"])
    subject = pd.factorize(samples["subject"])[0]
    samples["dementia_score"] = samples.groupby("subject")["dementia_score"].transform("mean")
    samples.assign(family=subject // 2, w=1 + subject % 3).to_csv(config["samples"], index=False)
    config["columns"] |= {"cluster": "family", "weight": "w"}
    return analysed(tmp_path, config | {"holdout": {"splits": 0}})


@pytest.mark.parametrize(
    "study", ["demo", "awkward", "binary", "survival", "one_outcome_in_weighted_families"]
)
def test_the_printed_call_gives_the_total(request, monkeypatch, study):
    run = request.getfixturevalue(study)
    monkeypatch.chdir(run.reported / "manuscript")
    code = unescape(re.search(r'<pre aria-label="statsmodels">(.*?)</pre>', run.page.html, re.S)[1])
    assert code in paragraphs(run) and 'aria-label="R"' in run.page.html
    exec(code, names := {})
    estimate = np.asarray(names["fit"].params)[names["fit"].model.exog_names.index("exposure")]
    total = run.table("population.tsv").query("effect == 'total' and visit.isna()")
    assert estimate == pytest.approx(total["estimate"].item(), rel=1e-5)
