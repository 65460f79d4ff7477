"""Named hypotheses, from the user's files to hypotheses.tsv."""

from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from idma.errors import InputError
from idma.settings.schema import load_config
from idma.steps import check, hypotheses, ingest, model, prepare

SITES = [f"cg{number:08d}" for number in range(150)]
CELLS = ["T", "B", "neutrophils"]


def fitted(config, folder):
    """Runs the steps up to the fit, and returns a function that tests hypotheses on it."""
    config = config | {"model": {"permutations": 99}}
    work = Path("results/work")
    with chdir(folder):
        for step in ingest.run, prepare.run, model.rank, model.fit:
            step(load_config(config), work)

    def test(files=None, **named):
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        with chdir(folder):
            hypotheses.run(load_config(config | {"hypotheses": named}), work)
        table, parts = (
            pd.read_csv(folder / f"results/{name}.tsv", sep="\t")
            for name in ("hypotheses", "cells")
        )
        return table.set_index("name"), parts.set_index("part")

    return test


def write_cohort(folder, n=400):
    """Site 0 mediates, 1 only responds and 2 only acts. Sites 10 to 29 mediate faintly."""
    rng = np.random.default_rng(0)
    x, age = rng.normal(size=(2, n))
    cells = np.exp(0.3 * rng.normal(size=(n, 3)) + np.outer(x, [0, 0, 0.2]) + [0, 0, 1])
    cells /= cells.sum(axis=1, keepdims=True)
    m = 0.5 * rng.normal(size=(n, 150))
    m[:, :2] += 0.3 * x[:, None]
    m[:, 10:30] += 0.06 * x[:, None]
    y = m[:, [0, 2]].sum(axis=1) + 0.3 * m[:, 10:30].sum(axis=1) + 5 * cells[:, 2] + 0.3 * age
    samples = pd.DataFrame({"x": x, "y": y + rng.normal(size=n), "age": age, "clock": m[:, 0]})
    samples = samples.join(pd.DataFrame(cells, columns=CELLS)).rename("s{}".format)
    samples.loc["s0":"s9", "clock"] = np.nan
    samples.assign(word="a").to_csv(folder / "samples.csv", index_label="sample")
    betas = pd.DataFrame(1 / (1 + 2**-m), samples.index, SITES)
    betas.T.to_csv(folder / "betas.csv")
    genes = ["ONE", "TWO", "TWO", *["OTHER"] * 7, *["FAINT;ALIAS"] * 20, *["LARGE"] * 120]
    pd.DataFrame({"site": SITES, "gene": genes}).to_csv(folder / "genes.csv", index=False)
    columns = {"sample": "sample", "subject": "sample", "exposure": "x", "outcome": "y"}
    config = {"methylation": "betas.csv", "samples": "samples.csv", "annotation": "genes.csv"}
    return config | {"columns": columns | {"covariates": ["age"]}}, samples.join(betas)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    config, frame = write_cohort(folder)
    return fitted(config, folder), frame


def paths_by_hand(frame, mediator):
    frame = frame.assign(m=mediator, one=1).dropna(subset="m")
    alpha = sm.OLS(frame["m"], frame[["x", "age", "one"]]).fit().params["x"]
    return alpha, sm.OLS(frame["y"], frame[["m", "x", "age", "one"]]).fit().params["m"]


@pytest.mark.parametrize("header", ["", "probe\n", "my favourites\n"])
def test_each_listed_site_has_both_paths_and_an_unknown_one_is_named(cohort, header):
    test, frame = cohort
    listed = [SITES[0].upper(), *SITES[1:3], "cg99999999"]
    table = test({"sites.txt": header + "\n".join(listed)}, sites="sites.txt")[0]
    assert list(table.index) == [*SITES[:3], "cg99999999"]
    for site in SITES[:3]:
        expected = paths_by_hand(frame, np.log2(frame[site] / (1 - frame[site])))
        assert table.loc[site, ["alpha", "beta"]].tolist() == pytest.approx(expected, rel=1e-3)
    assert (table["q_value"] < 0.05).tolist() == [True, False, False, False]
    assert table["q_value"].iloc[0] == pytest.approx(3 * table["p_value"].iloc[0], rel=1e-3, abs=0)
    assert "cg99999999" in table["note"].iloc[3]


def test_another_studys_findings_replicate_only_with_the_same_signs(cohort):
    other = pd.DataFrame({"mediator": SITES[:3], "q_value": [0.01, 0.01, 0.5], "alpha": 1})
    for beta, expected in (1, [True, False]), (-1, [False, False]):
        files = {"mediators.tsv": other.assign(beta=beta).to_csv(sep="\t", index=False)}
        assert cohort[0](files, sites="mediators.tsv")[0]["replicated"].tolist() == expected


@pytest.mark.parametrize("header", ["", "CpGmarker,Coefficient\n(Intercept),0.7\n"])
def test_a_score_weighs_beta_values_and_counts_its_missing_sites(cohort, header):
    test, frame = cohort
    weights = pd.Series([3, 1, -2, 1, 1, 0.5], [*SITES[:5], "cg99999999"])
    files = {"clock.csv": header + weights.to_csv(header=False)}
    row = test(files, scores="clock.csv")[0].loc["clock"]
    expected = paths_by_hand(frame, frame[SITES[:5]] @ weights[:5])
    assert row[["alpha", "beta"]].tolist() == pytest.approx(expected, rel=1e-3)
    assert (row["sites"], row["missing"]) == (5, 1)


def test_a_set_gets_the_effect_through_all_its_sites(cohort):
    gmt = (
        "faint\tabout\talias\tOTHER\tNoSuchGene\n=large\t\tLARGE\ntwo\t\tTWO\nall\t\tLARGE\tFAINT\n"
    )
    files = {"sets.gmt": gmt, "own.txt": "\n".join(SITES[10:30])}
    table = cohort[0](files, sets=list(files))[0]
    assert table["sites"].to_dict() == {
        "faint": 27,
        "'=large": 120,
        "two": 2,
        "all": 140,
        "own": 20,
    }
    assert (
        table["q_value"][["faint", "own"]].max() < 0.05 < table["q_value"][["'=large", "two"]].min()
    )
    assert table["se"]["own"] < table["se"]["faint"] < table["se"]["all"]
    for name in "faint", "all", "own":
        assert table["lower"][name] < 20 * 0.06 * 0.3 < table["upper"][name]
    assert "NoSuchGene" in table["note"]["faint"]


def test_columns_are_mediators_and_fractions_split_the_total(cohort):
    test, frame = cohort
    table, parts = test(columns=["clock", *CELLS])
    expected = paths_by_hand(frame, frame["clock"])
    assert table.loc["clock", ["alpha", "beta"]].tolist() == pytest.approx(expected, rel=1e-3)
    total, beyond = (
        sm.OLS(frame["y"], sm.add_constant(frame[["x", "age", *more]])).fit().params["x"]
        for more in ([], CELLS[:2])
    )
    assert table["effect"]["cell fractions"] == pytest.approx(total - beyond, rel=1e-3)
    assert table["q_value"]["cell fractions"] < 0.01
    found = parts["estimate"]
    assert found[["cells", "total"]].tolist() == pytest.approx([total - beyond, total], rel=1e-3)
    assert found[["cells", "sites", "rest"]].sum() == pytest.approx(total, rel=1e-3)
    assert parts["lower"]["sites"] > 0.2


@pytest.mark.parametrize(
    ("named", "text", "words"),
    [
        ({"sites": "own.txt"}, "cg99999998\ncg99999999", "none of the sites.*cg99999998"),
        ({"sites": "own.txt"}, "mediator,alpha,beta,q_value\ncg00000001,1,1,1", "no mediator at"),
        ({"sets": "own.txt"}, "NoGene\nNorThis", "NoGene"),
        (
            {"scores": "own.txt"},
            "site,w\ncg00000001,1\ncg99999999,1",
            "lack 1 of its 2.*cg99999999",
        ),
        ({"scores": "own.txt"}, "site,a,b\ncg00000001,1,2", "one column of weights"),
        ({"scores": "own.txt"}, "site,w\ncg00000001,1\ncg00000001,2", "'cg00000001' one weight"),
        ({"columns": "clokc"}, "", "no column 'clokc'.*'clock'"),
        ({"columns": "word"}, "", "'word' holds text"),
        ({"cells": True}, "", "needs `cell_reference`"),
        ({"genes": "own.txt"}, "", "`hypotheses.genes` is not a setting"),
    ],
)
def test_what_cannot_be_tested_is_refused_by_name(cohort, named, text, words):
    with pytest.raises(InputError, match=words):
        cohort[0]({"own.txt": text}, **named)


def test_check_finds_an_unknown_name_before_any_fit(tmp_path):
    config, _ = write_cohort(tmp_path, 40)
    (tmp_path / "genes.txt").write_text("NoGene\nNorThis")
    with chdir(tmp_path):
        assert check.run(load_config(config | {"hypotheses": {"columns": CELLS, "cells": True}}))
        for named, name in ({"sets": "genes.txt"}, "NoGene"), ({"columns": "clokc"}, "clokc"):
            with pytest.raises(InputError, match=name):
                check.run(load_config(config | {"hypotheses": named}))


def test_only_a_study_with_hypotheses_runs_their_rule(project, tmp_path):
    study = project(tmp_path, write_cohort(tmp_path, 20)[0] | {"results": "results"})
    assert "hypotheses" in study.snakemake("-n", hypotheses={"columns": "clock"}).planned_rules()
    assert "hypotheses" not in study.snakemake("-n").planned_rules()


def test_the_expected_scores_lead_in_nhanes(shared_data, tmp_path):
    folder = shared_data / "nhanes_scores"
    columns = {"sample": "sample", "subject": "sample", "weight": "survey_weight"}
    columns |= {"exposure": "bmi", "outcome": "hba1c", "covariates": ["age", "female"]}
    config = {
        "methylation": str(folder / "scores.csv.gz"),
        "samples": str(folder / "samples.csv.gz"),
    }
    test = fitted(config | {"columns": columns, "values": "as_is"}, tmp_path)
    names = pd.read_csv(folder / "scores.csv.gz", usecols=[0]).to_csv(index=False)
    table = test({"scores.txt": names}, sites="scores.txt")[0]
    assert len(table) == 29 and table["p_value"].idxmin() == "logA1CMort"
