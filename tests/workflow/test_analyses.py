"""Named analyses: their settings, and one run of three studies from one config."""

import html
import shutil
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from idma.errors import InputError
from idma.settings.analyses import analyses_of, folder_of
from idma.settings.schema import load_config

AWKWARD = """../<b>it's {a}, "50%" $HOME"""
ANALYSES = {
    "twice": {"columns": {"outcome": "twice"}},
    AWKWARD: {"filters": {"samples": {"sex": "female"}}},
}
STUDY = {
    "methylation": "m.csv",
    "samples": "s.csv",
    "columns": {"subject": "id", "exposure": "x", "outcome": "y", "missing": {"y": [99]}},
    "filters": {"samples": {"tissue": "blood"}},
    "report": {"exposure_unit": "packs", "outcome_unit": "points"},
    "truth": "truth.json",
}


def settings(analyses):
    return analyses_of(load_config(STUDY | {"analyses": analyses}))


def test_an_analysis_inherits_all_but_what_describes_a_replaced_variable():
    changes = {"columns": {"outcome": "z"}, "filters": {"samples": {"sex": "F"}}}
    own = settings({"a": changes})["a"]
    assert own["filters"]["samples"] == {"tissue": ["blood"], "sex": ["F"]}
    assert (own["report"]["exposure_unit"], own["report"]["outcome_unit"]) == ("packs", None)
    assert (own["columns"]["missing"], own["truth"]) == ({}, None)
    assert settings({"same": None})["same"]["columns"] == load_config(STUDY)["columns"]


@pytest.mark.parametrize(
    ("analyses", "words"),
    [
        ({"a": {"colums": {}}}, "analysis 'a'.*`colums` is not a setting.*'columns'"),
        ({"a": {"columns": {"outcom": "z"}}}, "analysis 'a'.*`columns.outcom`"),
        ({"a": {"columns": "z"}}, "analysis 'a'.*`columns` must be a group"),
        ({"a": {"columns": {"outcome": ["y", "z"]}}}, "analysis 'a'.*`columns.outcome` must be"),
        ({"a": {"results": "elsewhere"}}, "analysis 'a' sets `results`"),
        ({"a": "z"}, "`analyses.a` must be a group"),
        ({"Men": {}, "men": {}}, "'Men' and 'men' would share a folder"),
        ({" ": {}}, "needs a name"),
    ],
)
def test_a_faulty_analysis_is_named(analyses, words):
    with pytest.raises(InputError, match=words):
        settings(analyses)


def test_a_name_is_one_folder_and_no_two_names_share_it():
    names = ["former smokers", "Größe_2.5", "..", ".", "a/b", "a~2Fb", "a\\b", "{x}", "a\nb"]
    folders = [folder_of(name).removeprefix("analyses/") for name in names]
    assert folders[:2] == names[:2] and len(set(folders)) == len(names)
    assert not [f for f in folders if set(f) & set("/\\{}%\n") or f.startswith(".")]


@pytest.fixture(scope="module")
def finished(project, tmp_path_factory):
    user = project.simulated(tmp_path_factory.mktemp("analyses"), "common", n=100, visits=2)
    samples = pd.read_csv(user.folder / user.config["samples"])
    samples["twice"] = 2 * samples[user.config["columns"]["outcome"]]
    samples.to_csv(user.folder / user.config["samples"], index=False)
    user.config |= {"holdout": {"splits": 0}, "analyses": ANALYSES}
    user.ended = user.run("--cores", "1").succeeded()
    return user


@pytest.fixture
def copy(finished, project, tmp_path):
    """As a folder is sent to a colleague: without .snakemake."""
    shutil.copytree(finished.folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    return project(tmp_path / "copy", finished.config)


def analysis(user, name):
    return type(user)(user.folder, {"results": f"results/{folder_of(name)}"})


def test_the_matrix_is_read_once_and_filtered_once_for_the_same_arrays(finished):
    assert finished.ended.output.count("ingest: Started") == 1
    own, twice, women = (
        user.results / "work/prepared/values.f32"
        for user in (finished, *(analysis(finished, name) for name in ANALYSES))
    )
    assert twice.samefile(own) and not women.samefile(own)


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_the_tables_of_a_study_of_its_own(finished, project, tmp_path, name):
    config = analyses_of(load_config(finished.config))[name] | {"results": str(tmp_path)}
    analysis(finished, name).assert_same_tables(project(finished.folder, config).analyse())


def test_the_table_and_the_page_set_them_beside_each_other(finished):
    totals = finished.table("analyses").query("effect == 'total'").set_index("analysis")
    main = finished.table("population").query("effect == 'total' and visit.isna()").iloc[0]
    assert list(totals.index) == [*sorted(ANALYSES)]  # as the config was written
    assert totals.loc["twice", "estimate"] == pytest.approx(2 * main["estimate"], rel=1e-4)
    np.testing.assert_allclose(
        totals["q_value"], multipletests(totals["p_value"], 0.05, "fdr_bh")[1]
    )
    page = (finished.results / "analyses.html").read_text()
    assert "<b>it" not in page and AWKWARD in html.unescape(page)
    assert f'href="{quote(folder_of(AWKWARD))}/report.html"' in page
    for site in finished.table("mediators").query("q_value < 0.05")["mediator"]:
        assert site in page


def test_a_changed_analysis_reruns_alone(copy):
    changed = ANALYSES | {"twice": ANALYSES["twice"] | {"subgroups": {"clusters": 2}}}
    ended = copy.snakemake("-n", analyses=changed)
    assert ended.planned_rules() == {"cluster", "summary", "report", "analyses"}
    logs = [line.split("log: ")[1] for line in ended.output.splitlines() if "    log: " in line]
    assert [log for log in logs if "/twice/" not in log] == ["results/logs/analyses.log"]


def test_removed_analyses_leave_only_the_users_own_files(copy):
    (analysis(copy, "twice").results / "notes.txt").touch()
    copy.run("--cores", "1", analyses={}).succeeded()
    left = [str(path.relative_to(copy.results)) for path in copy.results.glob("analyses*/**/*")]
    assert left == ["analyses/twice", "analyses/twice/notes.txt"]
    assert not list(copy.results.glob("analyses.*"))
    assert (copy.results / "work/prepared/values.f32").exists()
