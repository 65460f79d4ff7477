import json
import re
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from idma import load
from idma.report import sections
from idma.report.mediators import mediators_of
from idma.report.page import render
from idma.report.sections import fit, rivals, when
from idma.report.sections.answer import cautions
from idma.report.sections.sites import thinned

MANUAL = Path(__file__).parents[2] / "docs" / "reference" / "results.md"


def pdfs(run):
    return {path.name for path in (run.reported / "figures").iterdir()}


def test_a_section_is_one_module_and_one_template():
    folder = Path(sections.__file__).parent
    listed = {module.__name__.rpartition(".")[2] for module in sections.MAIN + sections.APPENDIX}
    assert listed == {path.stem for path in folder.glob("[a-z]*.py")}
    assert listed == {path.stem for path in folder.glob("*.html")}


def test_labels_stand_for_columns_outside_the_settings(demo):
    text = demo.page.text
    shown = text[: text.index("Glossary Mediator")] + " ".join(
        map(demo.page.labels, demo.page.figures)
    )
    assert "depression" in shown and "APOE4" in shown
    assert re.findall(r"depression_score|dementia_score|apoe4", shown) == []


def test_a_null_study_names_no_site_and_says_what_it_could_have_found(null):
    said, smallest = null.page.section("answer"), null.findings()["detectable"]["effect"][0]
    assert "No mediator was found among 30 CpG sites" in said and "simcg" not in said
    assert float(re.search(r"80% chance .* an effect of ([\d.]+)", said)[1]) == pytest.approx(
        smallest, rel=0.05
    )
    assert "These data are simulated" in said
    for absent in "subgroup", "Each person's effects", "Comparison with other":
        assert absent not in null.page.text.partition("To repeat")[0]
    assert null.table("individuals.tsv")[["group", "dynamic"]].isna().all(axis=None)


def test_published_shows_no_individuals_where_the_data_do_not_support_them(simulated):
    model = {"method": "published", "sparsity": "joint", "dynamics": "tensor", "permutations": 99}
    run = simulated("common", {"model": model}, n=60, p=30)
    assert run.table("individuals.tsv")["factor_1"].nunique() > 20
    assert "credits the strongest pattern" in run.page.section("answer")
    assert "CP tensor" in run.page.text and "joint penalty" in run.page.text
    assert "SIM001" not in run.page.html
    assert not {"factors.pdf", "individual_intervals.pdf"} & pdfs(run)


def test_a_single_visit_says_nothing_of_time_and_the_methods_follow_the_settings(simulated):
    settings = {"model": {"rank": 1, "permutations": 199}, "subgroups": {"clusters": 4}, "seed": 7}
    run = simulated("groups", settings, n=250, visits=1, p=40, effect=1.5)
    assert "seen once" in run.page.section("answer") and "factors.pdf" in pdfs(run)
    for phrase in "When?", "Moves between groups", "Attendance", "carry-over", "Dynamic:":
        assert phrase not in run.page.text
    for phrase in "(seed 7)", "1 factor (fixed in advance)", "199 times", "k = 4 (fixed)":
        assert phrase in run.page.text
    summary = json.loads((run.results / "summary.json").read_text())
    assert all(checksum in run.page.text for checksum in summary["checksums"].values())


def test_only_changes_that_passed_are_shown(awkward):
    tests = awkward.findings()["moderators"]
    passing = (tests["covariate"] == "visit") & (tests["effect"] == "total")
    for q_value, said in (0.01, "a change in the total effect"), (1, "No average effect"):
        rows = tests.assign(q_value=np.where(passing, q_value, 1))
        content = when.content(awkward.findings(tables={"moderators": rows}))
        assert said in content["results"][0]
        assert (content["moderators"] is None) == (q_value == 1)


def test_a_small_p_value_does_not_contradict_the_lack_of_individual_effects(null):
    choice = fit.content(null.findings({"heterogeneity_p": 0.009}))["choice"]
    assert "need both" in choice and "did not have both" in choice


@pytest.mark.parametrize(
    ("winner", "said", "cautioned"),
    [
        ("adjusted", r"IDMA adjusted \(forest\) had the lowest error, 0.50\. With no", False),
        ("hima_mcp", "HIMA-MCP had the lowest error, 0.50, ahead of this report's method", False),
        ("no_mediators", "No method beat the model with no mediators, whose error was 0.50", True),
    ],
)
def test_the_report_says_who_predicts_best(awkward, winner, said, cautioned):
    comparison = awkward.findings()["comparison"]
    errors = {"adjusted": 0.8, "hima_mcp": 0.9, "no_mediators": 1.0} | {winner: 0.5}
    comparison = comparison.assign(pmse_y=comparison["method"].map(errors))
    findings = awkward.findings(tables={"comparison": comparison})
    assert re.search(said, rivals.verdict(findings))
    assert ("no better than a model" in " ".join(cautions(findings))) == cautioned


def test_users_text_stays_text_in_the_page_its_data_and_its_figures(awkward):
    page = awkward.page
    for markup in "<img src=x", "<b>y</b>", "<i>":
        assert markup not in page.html
    assert "mmHg of <b>y</b> per dose of cost $a_$ & {{ 7*7 }}." in page.section("answer")
    assert page.explorer["subjects"][0]["id"] == awkward.table("individuals.tsv")["subject"][0]
    assert "=$^$<i>../" in page.labels("forest") and "$a_$" in page.labels("diagram")
    assert "_$\\v$2" in page.labels("densities") and "_$\\v$2" in page.labels("factors")


def test_figures_are_numbered_in_order_and_each_is_a_pdf(awkward):
    assert pdfs(awkward) == {f"{name}.pdf" for name in awkward.page.figures}
    for name in pdfs(awkward):
        assert (awkward.results / "figures" / name).read_bytes().startswith(b"%PDF")
    numbers = re.findall(r"<b>Figure (S?\d+)\.", awkward.page.html)
    main = sum(not number.startswith("S") for number in numbers)
    assert numbers == [f"{n + 1}" if n < main else f"S{n + 1 - main}" for n in range(len(numbers))]
    assert 3 <= main <= 6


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


def test_people_who_were_never_exposed_have_no_individual_estimate(awkward):
    findings = awkward.findings()
    exposed = findings["samples"].query("exposure > 0")["subject"].unique()
    assert [subject["id"] for subject in awkward.page.explorer["subjects"]] == list(exposed)
    assert f"the {150 - len(exposed)} subjects never exposed" in awkward.page.text
    site, *spread = findings["spreads"].iloc[0]
    effects = awkward.table("effects.tsv").query("subject in @exposed and mediator == @site")
    assert spread == pytest.approx(np.percentile(effects["effect"], [10, 90]))


def test_thinning_keeps_every_point_that_stands_apart():
    rng = np.random.default_rng(0)
    across, up = rng.uniform(size=500_000), rng.exponential(0.43, 500_000)
    up[:20], up[20] = np.linspace(10, 40, 20), np.nan
    kept = thinned(across, up)
    assert set(range(20)) <= set(kept) and 20 not in kept
    assert len(kept) < 15_000


def test_a_whole_array_and_thousands_of_subjects_stay_under_ten_megabytes(awkward):
    findings, rng = awkward.findings(), np.random.default_rng(0)
    extra = 865_000 - len(findings["mediators"])
    sites = pd.DataFrame(
        {
            "mediator": pd.Series(np.arange(extra)).astype("str").radd("cg"),
            "selected": False,
            "q_value": 1.0,
            "mean_effect": rng.normal(size=extra),
            "p_exposure": rng.uniform(size=extra) ** 2,
            "chromosome": pd.Series(rng.integers(1, 23, extra)).astype("str"),
            "position": rng.integers(1, 10**8, extra),
        }
    )

    def many(rows):
        copies = [rows.assign(subject=rows["subject"] + str(copy)) for copy in range(60)]
        return pd.concat(copies, ignore_index=True)

    tables = {t: many(findings[t]) for t in ("individuals", "effects", "residuals", "components")}
    tables["mediators"] = pd.concat([findings["mediators"], sites], ignore_index=True)
    page = render(awkward.findings({"subjects": 9000}, tables))
    assert len(page.html.encode()) < 10**7
    assert "mediators.tsv has all 865,000" in page.html and "individuals.tsv has all" in page.html
    assert max(len(picture.pdf) for picture in page.gallery.pictures) < 2 * 10**6


def documented(heading):
    """The names in the first column of the manual's table under this heading."""
    manual = MANUAL.read_text()
    section = re.split(r"\n#+ ", manual.split(f"# {heading}\n")[1])[0]
    return re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\|([^|]*)\|", section, re.M)))


def test_the_manual_explains_every_file_column_and_key(awkward, demo):
    results = awkward.reported
    names = {path.name: awkward.table(path.name).columns for path in results.glob("*.tsv")}
    names["summary.json"] = json.loads((results / "summary.json").read_text())
    names["The files"] = [path.name + "/" * path.is_dir() for path in results.iterdir()]
    names["Figures"] = pdfs(awkward) | pdfs(demo)
    assert len(names) >= 14
    for heading, found in names.items():
        known = documented(heading)
        assert [name for name in found if not any(fnmatch(name, k) for k in known)] == [], heading


def test_the_demo_tells_its_story(demo):
    findings = demo.findings()
    true, found = set(findings["truth_mediators"]["mediator"]), mediators_of(findings)
    assert [len(true & set(mediator.members["mediator"])) for mediator in found] == [1] * 4
    assert sorted(len(mediator.members) for mediator in found) == [1, 1, 1, 2]
    answer = demo.page.section("answer")
    assert "runs through methylation" in answer and "strongest where APOE4 is carrier" in answer
    assert findings["group_sizes"]["subjects"].sum() == 240
    passed = set(findings.passing("hypotheses")["name"])
    assert "cell fractions" in passed and "clock" in set(findings["hypotheses"]["name"]) - passed
    assert "λ = " in demo.page.labels("qq")
