import re
import zipfile

import pandas as pd

from idma.report.sharing import shareable
from idma.store.catalogue import TABLES

PRIVATE = r"PERSON\d|SIM\d|74,?000|HOUSE7|s a study|samples\.csv"


def everything(run):
    """All the text of the page, its figures and the manuscript's files."""
    texts = [run.page.html, *map(run.page.labels, run.page.figures)]
    for path in (run.reported / "manuscript").iterdir():
        if path.suffix in (".docx", ".xlsx"):
            with zipfile.ZipFile(path) as parts:
                texts += [parts.read(name).decode() for name in parts.namelist() if ".xml" in name]
        elif path.suffix not in (".png", ".pdf"):
            texts.append(path.read_text())
    return re.sub(r"base64,[^\"]*", "", " ".join(texts))


def test_the_version_to_share_names_nobody_and_no_file(awkward, shared):
    assert len({found[:3] for found in re.findall(PRIVATE, everything(awkward))}) >= 5
    assert re.findall(PRIVATE, everything(shared)) == []
    assert (awkward.results / "manuscript/analysed.csv").exists()
    assert not (shared.results / "manuscript/analysed.csv").exists()
    assert "1 more warning" in shared.page.text and "samples: file 2" in shared.page.text


def test_it_has_no_small_count(awkward, shared):
    assert "no covariate sex 1 " in awkward.page.text and "no covariate sex <5 " in shared.page.text
    assert "<5: no covariate sex" in shared.page.labels("flow")
    assert "age has fewer than 5 values far" in shared.page.section("answer")


def test_its_warnings_lose_levels_files_and_small_counts(awkward):
    told = {
        "The covariate family=HOUSE7 follows": "The covariate family=(not shown) follows",
        "A subject's x has 'f' and \"o'k\".": "A subject's x has (not shown) and (not shown).",
        "samples.csv has no y for 3 of 40 arrays": "file 2 has no y for fewer than 5 of 40 arrays",
        "Only 4 subjects, 14 arrays, 1,002 of": "Fewer than 5 subjects, 14 arrays, 1,002 of",
    }
    findings = awkward.findings({"warnings": list(told), "who": "2 people in HOUSE7 lead."})
    summary = shareable(findings).summary
    assert summary["warnings"] == list(told.values())
    assert summary["who"] == "Fewer than 5 people in (not shown) lead."


def test_it_has_no_individual_rows_or_points(awkward, shared):
    def most_marks(page):
        figures = page.figures.values()
        return max(len(list(figure.iter("{http://www.w3.org/2000/svg}use"))) for figure in figures)

    # The busiest figure left has a point for each of the 40 sites, and its ticks.
    assert most_marks(shared.page) < 100 and most_marks(awkward.page) > 400
    assert shared.page.explorer is None and "individual_intervals" not in shared.page.figures
    assert not any({"subject", "sample"} & set(rows) for rows in shared.findings().tables.values())


def test_a_table_is_left_out_unless_it_is_declared_shareable(awkward):
    assert "new" not in TABLES
    assert shareable(awkward.findings(tables={"new": pd.DataFrame({"a": [1]})}))["new"].empty


def test_it_has_no_average_that_stands_for_a_few_people(awkward):
    whole = awkward.findings()
    attendance, sizes = whole["attendance"].copy(), whole["group_sizes"].copy()
    attendance.loc[2, "subjects"] = sizes.loc[0, "subjects"] = 2
    thin = shareable(awkward.findings(tables={"attendance": attendance, "group_sizes": sizes}))
    visit, group = attendance["visit"][2], sizes["group"][0]
    for table, column, value in (
        *((table, "visit", visit) for table in ("population", "densities", "factor_means")),
        *((table, "group", group) for table in ("group_sizes", "group_effects", "group_paths")),
        ("moderators", "covariate", f"visit={visit}"),
    ):
        assert value in set(whole[table][column]) and value not in set(thin[table][column]), table
