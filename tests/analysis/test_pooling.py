"""Meta-analysis against statsmodels and a known truth, and what `idma pool` makes of folders."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.stats.meta_analysis import combine_effects

from idma.analysis.pooling import combine, product_interval
from idma.cli import main
from idma.settings.schema import load_config
from idma.settings.sources import merged
from idma.store.tables import write_json, write_tsv

COLUMNS = {"subject": "id", "exposure": "smoking", "outcome": "score"}
SUMMARY = {
    "config": load_config({"methylation": "m", "samples": "s", "columns": COLUMNS}),
    "subjects": 100,
    "scales": {"mediator_scale": "M-value", "exposure_binary": True, "outcome_sd": 1.0},
}
SUMMARY = merged(SUMMARY, {"config": {"exposure": {"unexposed": ["never"]}}})
SUMMARY["scales"]["exposed"] = ["current"]
SITES = ["cg01", "=<b>cg02</b>", "NA", "007"]


def test_the_estimates_are_those_of_statsmodels():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.05, 0.5, (40, 6))
    estimates = rng.normal(0.3, np.hypot(errors, rng.choice([0, 0.4], (40, 1))))
    estimates[::3, :2] = np.nan
    meta = combine(estimates, errors)
    assert 5 < (meta.tau2 > 0).sum() < 35
    for row, known in enumerate(np.isfinite(estimates)):
        theirs = combine_effects(estimates[row, known], errors[row, known] ** 2)
        for ours, bounds in (
            (meta.fixed, theirs.conf_int()[0]),
            (meta.random, theirs.conf_int(use_t=True)[1]),
        ):
            own = ours.estimate[row] + np.array([-1, 1]) * ours.margin[row]
            np.testing.assert_allclose(own, bounds, atol=1e-5)  # Its solver stops at that.
        ours = meta.tau2[row], meta.q[row], meta.i2[row]
        assert ours == pytest.approx((theirs.tau2, theirs.q, max(theirs.i2, 0)), abs=1e-5)


def test_the_products_interval_is_where_the_likelihood_ratio_reaches_its_limit():
    alpha, alpha_se, beta, beta_se, z = 0.5, 0.2, -1.0, 0.15, stats.norm.isf(0.025)

    def ratio(product):
        def squares(b):
            return ((product / b - alpha) / alpha_se) ** 2 + ((b - beta) / beta_se) ** 2

        return optimize.minimize_scalar(squares, bounds=(-3, -0.01)).fun

    for bound in product_interval(alpha, z * alpha_se, beta, z * beta_se):
        assert ratio(bound) == pytest.approx(z**2, rel=0.005)


@pytest.mark.parametrize(("model", "between"), [("fixed", 0), ("random", 0.2)])
@pytest.mark.parametrize("cohorts", [3, 10])
def test_intervals_of_a_product_cover(model, between, cohorts):
    rng = np.random.default_rng(cohorts)
    errors = np.tile(rng.uniform(0.05, 0.2, cohorts), (4000, 1))
    alpha, beta = (
        getattr(combine(rng.normal(mean, np.hypot(errors, between)), errors), model)
        for mean in (0.4, 0.25)
    )
    lower, upper = product_interval(alpha.estimate, alpha.margin, beta.estimate, beta.margin)
    assert 0.94 < np.mean((lower < 0.1) & (upper > 0.1)) < (0.96 if model == "fixed" else 1)


def cohort(folder, seed, changes=None, sites=SITES, hypotheses=None):
    """Only the first two sites have both paths."""
    rng = np.random.default_rng(seed)
    untested = dict.fromkeys(["lower", "upper", "p_value", "q_value"], np.nan)
    paths = {"alpha_se": 0.1, "beta_se": 0.05 * (1 + seed)} | untested
    mediators = pd.DataFrame({"mediator": sites, "mean_effect": 0} | paths)
    mediators["alpha"] = rng.normal(1, 0.1, 4)
    mediators["beta"] = rng.normal([0.5, 0.5, 0, 0], mediators["beta_se"])
    overall = {"effect": ["total", "total"], "mediator": None, "visit": [None, "1"], "se": 0.1}
    write_tsv(pd.DataFrame(overall | {"estimate": [seed, 9]} | untested), folder / "population.tsv")
    write_tsv(mediators, folder / "mediators.tsv")
    if hypotheses:
        write_tsv(
            pd.DataFrame({"effect": 0.2, "se": 0.1} | paths | hypotheses), folder / "hypotheses.tsv"
        )
    write_json(merged(copy.deepcopy(SUMMARY), changes or {}), folder / "summary.json")
    return mediators


def pooled(*arguments):
    main(["pool", *arguments, "--output", "pooled"])
    return pd.read_csv("pooled/pooled.tsv", sep="\t", keep_default_na=False, na_values=[""])


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_sites_are_matched_by_name_and_names_stay_text(here):
    first = cohort(here / "<i>a/results", 0, sites=["cg00000001", *SITES[1:]])
    second = cohort(here / "b/results", 1, sites=[SITES[1], "cg00000001_TC21", "NA", "other"])
    table = pooled("<i>a/results", "b/results").set_index("name")
    assert table["studies"].to_dict() == {
        **dict.fromkeys(["total", "cg00000001", "'=<b>cg02</b>", "NA"], 2),
        **dict.fromkeys(["007", "other"], 1),
    }
    paths = pd.DataFrame([first.iloc[0], second.iloc[1]])
    alpha, beta = (
        combine_effects(paths[path].to_numpy(), paths[f"{path}_se"].to_numpy() ** 2).mean_effect_fe
        for path in ("alpha", "beta")
    )
    assert table.loc["cg00000001", "effect"] == pytest.approx(alpha * beta)
    assert table.loc["total", "effect"] == pytest.approx(0.5)
    assert list(table.index[table["q_value"] < 0.05]) == ["cg00000001", "'=<b>cg02</b>"]
    page = (here / "pooled/report.html").read_text()
    assert "The studies disagree" in page and "&lt;i&gt;a" in page
    assert "<i>" not in page and "<b>cg" not in page and page.count("<figure") == 2


def test_sites_without_a_second_path_still_count_in_the_correction(here):
    for seed in range(2):
        mediators = cohort(here / str(seed), seed)
        mediators.loc[1:, ["beta", "beta_se"]] = 0, np.nan
        write_tsv(mediators, here / f"{seed}/mediators.tsv")
    (site,) = pooled("0", "1").query("kind == 'site'").itertuples()
    assert site.q_value / site.p_value == pytest.approx(len(SITES))


@pytest.mark.parametrize(("replicated", "kind"), [(None, "named site"), (True, "site")])
def test_only_sites_named_beforehand_by_all_get_their_own_correction(here, replicated, kind):
    named = {"kind": ["site", "set"], "name": ["cg01", "genes"], "replicated": replicated}
    for seed in range(2):
        cohort(here / str(seed), seed, hypotheses=named | {"alpha": [2, None], "beta": [0.4, None]})
    table = pooled("0", "1").set_index("name")
    assert table.loc["cg01", "kind"] == kind
    assert table.loc["cg01", "alpha"] == pytest.approx(2)
    is_alone = table.loc["cg01", "q_value"] == table.loc["cg01", "p_value"]
    assert is_alone == (kind == "named site")
    assert table.loc["genes", "upper"] == pytest.approx(0.2 + 1.96 * 0.1 / 2**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words", "can_be_vouched_for"),
    [
        ({"config": {"outcome": {"kind": "binary"}}}, "'continuous' in a; 'binary' in b", False),
        ({"config": {"outcome": {"transform": "log"}}}, "`outcome.transform`", False),
        ({"config": {"lags": {"exposure": 1}}}, "`lags`", False),
        ({"scales": {"mediator_scale": "beta"}}, "'M-value' in a; 'beta' in b", False),
        ({"scales": {"exposure_binary": False}}, "'two groups' in a; 'an amount' in b", False),
        ({"scales": {"exposed": ["Never"]}}, "'never' counts as exposed in b, and not in a", False),
        ({"scales": {"exposed": ["former"]}}, "'current' in a; 'former' in b", True),
        ({"scales": {"outcome_sd": 12}}, "SD is 1 in a and 12 in b", True),
        ({"config": {"columns": {"outcome": "MMSE"}}}, "'score' in a; 'MMSE' in b", True),
    ],
)
def test_different_scales_are_refused(here, changes, words, can_be_vouched_for):
    cohort(here / "a", 0), cohort(here / "b", 1, changes)
    with pytest.raises(SystemExit, match=words) as refusal:
        pooled("a", "b", *["--same-scale"] * (not can_be_vouched_for))
    assert ("--same-scale" in str(refusal.value)) == can_be_vouched_for
    assert not (here / "pooled").exists()


def test_what_was_vouched_for_and_what_else_differs_is_said(here, capsys):
    same = {"checksums": {"s": "abc"}}
    cohort(here / "a", 0, same)
    cohort(here / "b", 1, same | {"config": {"columns": {"outcome": "Y", "covariates": ["age"]}}})
    pooled("a", "b", "--same-scale")
    for said in capsys.readouterr().out, (here / "pooled/report.html").read_text():
        assert all(words in said for words in ("You vouched", "covariates differs", "share people"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a"], "two studies or more"),
        (["a", "./a"], "named twice"),
        (["a", "copy"], "hold the same results"),
        (["a", "absent"], "absent is not a folder"),
        (["a", "cut"], "mediators.tsv has no column 'alpha'"),
        (["a", "copy", "--output", "a"], "would replace the report"),
    ],
)
def test_faulty_folders_are_refused(here, arguments, words):
    cohort(here / "a", 0), cohort(here / "copy", 0), cohort(here / "cut", 1)
    (here / "cut/mediators.tsv").write_text("mediator\tselected\ncg01\tTrue\n")
    with pytest.raises(SystemExit, match=words):
        main(["pool", *arguments])
