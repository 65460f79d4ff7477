import json
import re
import shutil
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from idma import load
from idma.report import rivals
from idma.report.answer import answer
from idma.report.page import render
from idma.report.sharing import shareable
from idma.report.site_charts import thinned

MANUAL = Path(__file__).parents[2] / "docs" / "results.md"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def null(simulated):
    return simulated("null", n=120, p=30)


@pytest.fixture(scope="module")
def shared(awkward, page_of, tmp_path_factory):
    return page_of(render(awkward.findings(individuals=False), tmp_path_factory.mktemp("shared")))


def labels(figure):
    return " ".join("".join(text.itertext()) for text in figure.iter(f"{SVG}text"))


def test_the_answer_states_the_fit_in_the_studys_names_and_units(awkward):
    text, sites = awkward.page.answer, awkward.table("mediators.tsv")
    mediators = sites.loc[sites["q_value"] < 0.05, "mediator"]
    assert f"Evidence of mediation through {len(mediators)} of 40 CpG sites" in text
    assert set(re.findall(r"simcg\d+", text)) == set(mediators)
    assert "150 subjects at up to 3 visits (449 samples)" in text
    assert "in <b>y</b> mmHg per dose of cost $a_$ & {{ 7*7 }}." in text
    population = load(awkward.results / "fit.npz").population()
    overall = population[population["visit"].isna()].set_index("effect")
    for effect in "total", "joint_indirect", "joint_direct":
        name = effect.replace("_", " ").capitalize()
        card = re.search(rf"{name} effect (\S+) 95% CI (\S+) to (\S+)", text)
        shown = [float(number.replace("−", "-")) for number in card.groups()]
        estimate, lower, upper = overall.loc[effect, ["estimate", "lower", "upper"]]
        assert shown == pytest.approx([estimate, lower, upper], abs=0.05 * (upper - lower))


def test_a_null_study_reads_as_no_evidence_and_has_no_subgroups(null):
    page = null.page
    assert null.table("mediators.tsv")["selected"].any()
    assert "No evidence of mediation through the 30 CpG sites" in page.answer
    assert "does not make a mediator" in page.answer and "simcg" not in page.answer
    assert "do not support individual effects" in page.answer
    assert "These data are simulated" in page.answer
    assert "<h3>Subgroups" not in page.html and page.explorer is None
    assert "Comparison with other methods" not in page.text
    assert null.table("individuals.tsv")[["group", "dynamic"]].isna().all(axis=None)


def test_published_shows_no_individuals_where_the_data_do_not_support_them(simulated):
    run = simulated("common", {"model": {"method": "published"}}, n=120, p=30)
    assert run.table("individuals.tsv")["factor_1"].nunique() > 50
    assert "do not support individual effects" in run.page.answer
    assert "credits the strongest pattern" in run.page.answer
    assert "SIM001" not in run.page.html
    assert not {"factors.pdf", "individual_intervals.pdf"} & pdfs(run)


def test_a_single_visit_study_says_nothing_about_time(simulated):
    run = simulated("groups", n=250, visits=1, p=40, effect=1.5)
    assert "each seen once" in run.page.answer and "factors.pdf" in pdfs(run)
    for phrase in "over time", "Moves between groups", "Attendance", "carry-over", "(dynamic)":
        assert phrase not in run.page.text
    assert "effects_by_visit.pdf" not in pdfs(run)


def test_a_clear_joint_effect_is_evidence_though_no_site_is_named(awkward):
    findings = awkward.findings()
    unnamed = replace(findings, mediators=findings.mediators.assign(q_value=0.5))
    unnamed = replace(unnamed, summary=unnamed.summary | {"inseparable": []})
    said = answer(unnamed)
    assert said.headline == "Evidence of mediation, but no single CpG site can be named"
    assert "no evidence" not in str(said).lower()

    vague = replace(unnamed, population=findings.population.assign(lower=-99, upper=99))
    assert answer(vague).headline.startswith("No evidence")
    mixed = answer(replace(vague, summary=vague.summary | {"inseparable": ["background"]}))
    assert mixed.headline.startswith("Mediation cannot be told")
    assert "cannot be separated from background" in mixed.lead[1]


@pytest.mark.parametrize(
    ("varying", "said"),
    [
        (["first"], "No difference was found in the path on to <b>y</b> or in the direct effect"),
        (["first", "second"], "also differ in the path on to <b>y</b>. No difference was found"),
    ],
)
def test_the_answer_says_which_paths_differ(awkward, varying, said):
    findings = awkward.findings()
    findings = replace(findings, summary=findings.summary | {"varying": varying})
    reply = answer(findings).questions["Do effects differ between people?"]
    assert said in reply and "badly measured dose" in reply


def test_a_fit_that_did_not_converge_tempers_the_headline(awkward):
    findings = awkward.findings()
    doubtful = answer(replace(findings, summary=findings.summary | {"converged": False}))
    assert doubtful.headline.startswith("Doubtful evidence")


@pytest.mark.parametrize(
    ("winner", "said", "cautioned"),
    [
        ("adjusted", r"IDMA adjusted \(forest\) had the lowest error, 0.50\. With no", False),
        ("hima_mcp", "HIMA-MCP had the lowest error, 0.50, ahead of this report's method", False),
        ("no_mediators", "No method beat the model with no mediators, whose error was 0.50", True),
    ],
)
def test_the_report_says_who_predicts_best(awkward, winner, said, cautioned):
    findings = awkward.findings()
    errors = {"adjusted": 0.8, "hima_mcp": 0.9, "no_mediators": 1.0} | {winner: 0.5}
    comparison = findings.comparison.assign(pmse_y=findings.comparison["method"].map(errors))
    findings = replace(findings, comparison=comparison)
    assert re.search(said, rivals.verdict(findings))
    assert ("no better than a model" in " ".join(answer(findings).cautions)) == cautioned


def test_the_limits_of_the_evidence_are_stated_beside_it(awkward):
    for phrase in (
        "Z-tests of both paths between groups (descriptive)",
        "reconstruction error",
        "95% of subjects on average",
        "do not allow for that selection",
    ):
        assert phrase in awkward.page.text
    assert "known truth" not in awkward.page.text


def test_the_methods_follow_the_settings(simulated):
    settings = {"model": {"rank": 1, "permutations": 199}, "subgroups": {"clusters": 4}, "seed": 7}
    run = simulated("groups", settings, n=100, p=30, effect=1.5)
    for phrase in "(seed 7)", "1 factor (fixed in advance)", "199 times", "k = 4 (fixed)":
        assert phrase in run.page.text
    assert set(run.table("individuals.tsv")["group"].dropna()) == {1, 2, 3, 4}
    summary = json.loads((run.results / "summary.json").read_text())
    assert all(checksum in run.page.text for checksum in summary["checksums"].values())


def test_users_text_stays_text_in_the_page_its_data_and_its_figures(awkward):
    page = awkward.page
    for markup in "<img src=x", "<b>y</b>", "<i>":
        assert markup not in page.html
    assert page.explorer["subjects"][0]["id"] == awkward.table("individuals.tsv")["subject"][0]
    assert "$^$<i>../" in labels(page.figures["The effect through each selected CpG site"])
    assert "$a_$" in labels(page.figures["The average effects at each visit"])
    assert "_$\\v$2" in labels(page.figures["The distribution of the values"])
    assert "_$\\v$2" in labels(page.figures["Factors by group and visit"])


def pdfs(run):
    return {path.name for path in (run.results / "figures").iterdir()}


def test_every_figure_is_also_a_pdf(awkward):
    assert len(pdfs(awkward)) == len(awkward.page.figures) == 19
    for name in pdfs(awkward):
        assert (awkward.results / "figures" / name).read_bytes().startswith(b"%PDF")


def test_the_shareable_report_names_nobody(awkward, shared):
    def everything(page):
        return page.html + " ".join(map(labels, page.figures.values()))

    assert "PERSON001" in everything(awkward.page) and "SIM001_year1" in awkward.page.answer
    assert not re.search(r"PERSON\d|SIM\d|74,?000", everything(shared))
    assert "1 more warning" in shared.answer
    assert "Who is in each group" in shared.text


def test_the_shareable_report_has_no_path_and_no_small_count(awkward, shared):
    assert "samples.csv" in awkward.page.text and "no covariate sex 1 " in awkward.page.text
    assert not re.search(r"s a study|samples\.csv", shared.text)
    assert "samples: file 2" in shared.text and "no covariate sex <5 " in shared.text
    assert "age has fewer than 5 values far" in shared.answer


def test_shared_warnings_lose_levels_files_and_small_counts(awkward):
    told = {
        "The covariate family=O'Neil 2 follows": "The covariate family=(not shown) follows",
        "A subject's x has 'f' and \"o'k\".": "A subject's x has (not shown) and (not shown).",
        "samples.csv has no y for 3 of 40 arrays": "file 2 has no y for fewer than 5 of 40 arrays",
        "Only 4 subjects, 14 arrays, 1,002 of": "Fewer than 5 subjects, 14 arrays, 1,002 of",
    }
    findings = awkward.findings()
    findings = replace(findings, summary=findings.summary | {"warnings": list(told)})
    shown = shareable(findings, {"family": ["O'Neil", "O'Neil 2"]}).summary["warnings"]
    assert shown == list(told.values())


def test_the_shareable_report_has_no_individual_rows_or_points(awkward, shared):
    def most_marks(page):
        figures = page.figures.values()
        return max(len(list(figure.iter(f"{SVG}use"))) for figure in figures)

    # The busiest figure left has a point for each of the 40 sites, and its ticks.
    assert most_marks(shared) < 100 and most_marks(awkward.page) > 400
    assert "Each subject's effect through the leading mediators" not in shared.figures
    assert not any(list(figure.iter(f"{SVG}image")) for figure in shared.figures.values())
    assert shared.explorer["subjects"] == []
    assert [effect["rows"] for effect in shared.explorer["effects"]] == [[]] * 10


def test_the_shareable_report_has_no_average_that_stands_for_one_person(awkward, tmp_path):
    run = replace(awkward, results=shutil.copytree(awkward.results, tmp_path / "results"))
    work = run.results / "work"
    attendance = pd.read_parquet(work / "prepared" / "attendance.parquet")
    attendance.loc[2, "subjects"] = 2
    attendance.to_parquet(work / "prepared" / "attendance.parquet")
    groups = pd.read_parquet(work / "tables" / "groups.parquet")
    groups.loc[:2, "group"] = 9
    groups.to_parquet(work / "tables" / "groups.parquet")
    for individuals in True, False:
        findings = run.findings(individuals=individuals)
        for table in findings.population, findings.densities:
            assert (attendance["visit"][2] in set(table["visit"])) == individuals
        for table in findings.subgroups.sizes, findings.subgroups.profile:
            assert (9 in set(table["group"])) == individuals


def test_thinning_keeps_every_point_that_stands_apart():
    rng = np.random.default_rng(0)
    across, up = rng.uniform(size=500_000), rng.exponential(0.43, 500_000)
    up[:20], up[20] = np.linspace(10, 40, 20), np.nan
    kept = thinned(across, up)
    assert set(range(20)) <= set(kept) and 20 not in kept
    assert len(kept) < 15_000


def test_a_whole_array_and_thousands_of_subjects_stay_under_ten_megabytes(awkward, tmp_path):
    findings, rng = awkward.findings(), np.random.default_rng(0)
    extra = 865_000 - len(findings.mediators)
    sites = pd.DataFrame(
        {
            "mediator": pd.Series(np.arange(extra)).astype("str").radd("cg"),
            "selected": False,
            "q_value": 1.0,
            "p_exposure": rng.uniform(size=extra) ** 2,
            "chromosome": pd.Series(rng.integers(1, 23, extra)).astype("str"),
            "position": rng.integers(1, 10**8, extra),
        }
    )

    def many(rows):
        copies = [rows.assign(subject=rows["subject"] + str(copy)) for copy in range(60)]
        return pd.concat(copies, ignore_index=True)

    tables = "individuals", "effects", "residuals", "components"
    people = replace(findings.people, **{t: many(getattr(findings.people, t)) for t in tables})
    everything = pd.concat([findings.mediators, sites], ignore_index=True)
    summary = findings.summary | {"subjects": 9000}
    html = render(replace(findings, summary=summary, mediators=everything, people=people), tmp_path)
    assert len(html.encode()) < 10**7
    assert "mediators.tsv has all 865,000" in html and "individuals.tsv has all" in html
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 2 * 10**6


def documented(heading):
    """The names in the first column of the manual's table under this heading."""
    manual = MANUAL.read_text() + MANUAL.with_name("regions.md").read_text()
    section = re.split(r"\n#+ ", manual.split(f"# {heading}\n")[1])[0]
    return re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\|([^|]*)\|", section, re.M)))


def test_the_manual_explains_every_file_column_and_key(awkward, null):
    results = awkward.results
    names = {path.name: awkward.table(path.name).columns for path in results.glob("*.tsv")}
    names["summary.json"] = json.loads((results / "summary.json").read_text())
    names["The files"] = [path.name + "/" * path.is_dir() for path in results.iterdir()]
    names["Figures"] = pdfs(awkward) | pdfs(null)
    assert len(names) == 14
    for heading, found in names.items():
        known = documented(heading)
        assert [name for name in found if not any(fnmatch(name, k) for k in known)] == [], heading


def test_people_who_were_never_exposed_do_not_count_as_individual_estimates(awkward):
    samples = pd.read_parquet(awkward.results / "work" / "prepared" / "samples.parquet")
    exposed = samples.loc[samples["exposure"] > 0, "subject"].unique()
    labelled = [one for one in awkward.page.explorer["subjects"] if "never exposed" in one["id"]]
    assert len(labelled) == 150 - len(exposed) > 0
    effects = awkward.table("effects.tsv").query("subject in @exposed and mediator == mediator[0]")
    spread = awkward.findings().spreads[effects["mediator"].iloc[0]]
    assert list(spread) == pytest.approx(np.percentile(effects["effect"], [10, 90]))
