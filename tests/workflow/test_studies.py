"""Studies at the edges of what is allowed, and two real ones, from their files to the report."""

import json


def analysed(user):
    user.analyse(page=True)
    assert (user.results / "report.html").stat().st_size > 10_000
    summary = json.loads((user.results / "summary.json").read_text())
    assert len(user.table("mediators")) == summary["mediators"]
    assert len(user.table("individuals")) == summary["samples"]
    return summary


def test_one_visit_and_one_site(project, tmp_path):
    user = project.simulated(tmp_path, "common", n=200, visits=1, p=1)
    del user.config["columns"]["visit"], user.config["truth"]
    summary = analysed(user)
    assert (summary["samples"], summary["visits"], summary["mediators"]) == (200, 1, 1)
    assert user.table("comparison").empty


def test_a_null_study_gets_no_mediators_and_no_groups(project, tmp_path):
    user = project.simulated(tmp_path, "null")
    summary = analysed(user)
    assert summary["significant"] == 0
    assert not summary["heterogeneous"]
    assert user.table("individuals")["group"].isna().all()


def test_gingivitis_with_the_published_estimator(project, tmp_path, shared_data):
    config = {
        "methylation": str(shared_data / "gingivitis/metabolites.csv.gz"),
        "samples": str(shared_data / "gingivitis/samples.csv.gz"),
        "columns": {
            "sample": "sample",
            "subject": "subject",
            "visit": "visit",
            "exposure": "AreaΔR30",
            "outcome": "gingiva_mean_R_over_G",
            "covariates": ["leeftijd", "geslacht", "Group_0_1"],
        },
        "model": {"method": "published"},
        "results": "results",
    }
    user = project(tmp_path, config)
    summary = analysed(user)
    assert (summary["subjects"], summary["visits"], summary["method"]) == (61, 5, "published")
    assert summary["mediators"] + (user.table("excluded")["kind"] == "site").sum() == 497


def test_ibd_with_its_irregular_visits(project, tmp_path, shared_data):
    config = {
        "methylation": str(shared_data / "ibd/iHMP_labeled_metabolomics.csv.gz"),
        "samples": str(shared_data / "ibd/pheno.csv.gz"),
        "columns": {
            "subject": "id",
            "visit": "week_num",
            "exposure": "diagnosis",
            "outcome": "fecalcal",
            "covariates": ["consent_age", "sex", "Antibiotics"],
            "site": "Compound",
        },
        "exposure": {"unexposed": "nonIBD"},
        "outcome": {"transform": "log"},
        "results": "results",
    }
    user = project(tmp_path, config)
    summary = analysed(user)
    assert summary["samples"] + (user.table("excluded")["kind"] == "sample").sum() == 546
    assert summary["mediators"] + (user.table("excluded")["kind"] == "site").sum() == 596
