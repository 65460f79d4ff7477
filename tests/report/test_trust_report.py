import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from idma import load
from idma.report import effect_tables, trust
from idma.report.answer import answer
from idma.report.page import render

SOUND = {
    "robustness": 0.3,
    "covariate": "age",
    "covariate_strength": 0.01,
    "reverse_possible": False,
    "p_within_between": 0.5,
}


@pytest.mark.parametrize(
    ("change", "verdict", "reason"),
    [
        ({}, "Holds up", "explain 30% of site and outcome, more than any covariate"),
        ({"covariate_strength": 0.4}, "In doubt", "age is that strong"),
        ({"reverse_possible": True}, "In doubt", "may follow the outcome"),
        ({"p_within_between": 1e-9}, "In doubt", "between them"),
        ({"within_lower": -9, "within_upper": 9}, "Partly confirmed", "leave it open"),
        ({"within_effect": np.nan, "note": "No change."}, "Partly confirmed", "No change."),
    ],
)
def test_each_check_can_change_the_verdict(awkward, change, verdict, reason):
    findings = awkward.findings()
    effect = findings.checks.merge(findings.mediators)["mean_effect"]
    within = {"within_effect": effect, "within_lower": effect - 1e-3, "within_upper": effect + 1e-3}
    checks = findings.checks.assign(**SOUND | within | change)
    _, verdicts, reasons = trust.verdicts(replace(findings, checks=checks)).columns
    assert verdicts.cells == [verdict] * len(findings.significant)
    assert all(reason in cell for cell in reasons.cells)


def test_the_answer_names_moderators_and_changes_over_time(awkward):
    findings = awkward.findings()
    for covariate, question, said in (
        ("sex=male", "Do effects differ between people?", "Effects differ by sex."),
        ("visit", "Do they change over time?", "change over the visits in the total effect"),
    ):
        tests = findings.moderators
        passing = (tests["covariate"] == covariate) & (tests["effect"] == "total")
        tests = tests.assign(q_value=np.where(passing, 0.01, 1))
        assert said in answer(replace(findings, moderators=tests)).questions[question]
        assert said not in str(answer(replace(findings, moderators=tests.assign(q_value=1))))


def test_the_tables_hold_the_fit_and_the_groups(awkward):
    result = load(awkward.results / "fit.npz")
    for name, column in ("population", "lower"), ("checks", "rho"), ("moderators", "estimate"):
        written = awkward.table(f"{name}.tsv")[column]
        np.testing.assert_allclose(written, getattr(result, name)()[column])
    people, groups = awkward.table("individuals.tsv"), awkward.table("subgroups.tsv")
    means = groups.dropna(subset="visit").query("effect == 'indirect'")
    expected = people.groupby(["group", "visit"])["indirect"].agg(["mean", "size"])
    np.testing.assert_allclose(
        means.sort_values(["group", "visit"])[["estimate", "subjects"]], expected
    )
    assert groups.query("effect == 'outcome_path'")["visit"].nunique(dropna=False) == 4


def test_the_proportion_is_stated_or_its_absence_explained(awkward):
    findings = awkward.findings()
    for share, said in (0.4, "is 40% (95% CI −5% to 90%)"), (np.nan, "No proportion"):
        rows = findings.population.assign(
            proportion=share, proportion_lower=-0.05, proportion_upper=0.9
        )
        assert said in effect_tables.proportion(replace(findings, population=rows))


def test_results_without_joint_effects_or_checks_still_give_a_report(awkward, page_of, tmp_path):
    run = replace(awkward, results=shutil.copytree(awkward.results, tmp_path / "results"))
    tables = run.results / "work" / "tables"
    for name in "dose", "checks", "moderators", "total", "visit_paths":
        (tables / f"{name}.parquet").unlink()
    population = pd.read_parquet(tables / "population.parquet")
    population[~population["effect"].str.startswith("joint")].to_parquet(
        tables / "population.parquet"
    )
    page = page_of(render(run.findings(), tmp_path))
    assert "Indirect effect" in page.answer and "Joint" not in page.answer
    assert "were not tested" in page.answer and "A verdict on each" not in page.text
