"""The overall effects of a fit: they add up, a reader can repeat them, and a null is honest."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from studies.neutral import neutral_study

import idma
from idma import IDMA, Panel
from idma.model.estimator import discover, select_rank
from idma.model.measure.calls import total_calls
from idma.model.measure.faint import scan
from idma.model.measure.mediation import Mediation
from idma.model.measure.overall import overall_effects
from idma.model.measure.sample import Sample
from idma.model.measure.signature import signature
from idma.simulation.field import field_study

ESTIMATOR = IDMA(permutations=99)


def overall(table):
    return table[table["visit"].isna()].drop_duplicates("effect").set_index("effect")


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def draw(n=300, visits=1, p=40, seed=0):
    """The first site has a first path of 0.5."""
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n, visits))
    m = rng.normal(size=(n, visits, p))
    m[..., 0] += 0.5 * x
    return rng, x, m, noise


@pytest.mark.parametrize(
    ("name", "options"),
    [("cell mix", {}), ("both paths vary", {}), ("plain", {"method": "published", "rank": 1})],
)
def test_the_parts_add_up_to_a_plain_regression_at_each_visit(name, options):
    study = field_study(name, seed=0, n=120, p=250)
    table = replace(ESTIMATOR, **options).fit(study.panel()).population()
    sums = table.groupby([table["visit"].fillna(-1), "effect"])["estimate"].sum().unstack()
    x, y = (values - values.mean(axis=0) for values in (study.x, study.y))
    slopes = np.r_[np.sum(x * y) / np.sum(x**2), np.sum(x * y, axis=0) / np.sum(x**2, axis=0)]
    np.testing.assert_allclose(sums["total"], slopes)
    np.testing.assert_allclose(sums["direct"] + sums["indirect"], slopes)
    np.testing.assert_allclose(sums["joint_direct"] + sums["joint_indirect"], slopes)
    np.testing.assert_allclose(sums.get("mediator", 0), sums["indirect"], atol=1e-12)
    np.testing.assert_allclose(table.eval("upper - estimate"), table.eval("estimate - lower"))


def test_each_visit_has_its_own_total():
    _, x, m, noise = draw(visits=3)
    y = x * [0.3, 0.8, 1.3] + 0.6 * m[..., 0] + 0.5 * noise
    totals = ESTIMATOR.fit(Panel.from_arrays(x, m, y)).population().query("effect == 'total'")
    assert totals["estimate"].tolist() == pytest.approx([1.1, 0.6, 1.1, 1.6], abs=0.12)


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("weight", [None, "survey weight"])
@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
def test_the_printed_call_gives_the_total(kind, weight):
    rng, x, m, noise = draw(120, 2, 1)
    z, weights = rng.integers(3, size=x.shape), rng.uniform(1, 3, 120) if weight else None
    y, coded = x + z + noise, np.eye(3)[z][..., 1:]
    panel = Panel.from_arrays(x, m, y if kind == "continuous" else y > 1, coded, weight=weights)
    if kind == "survival":
        times, end = np.tile([0, 1], (120, 1)), np.ceil(np.exp(1 - y[:, 0]))
        panel = Panel.from_survival_arrays(x, m, times, end, end < 9, coded, weight=weights)
    columns = {"lambda": panel.exposure, 'y "1"': panel.outcome, "id": panel.subject}
    data = pd.DataFrame(columns | {"centre": panel.covariates @ [1, 2], "wave": panel.visit})
    data[["start", "stop"]] = 0 if panel.spans is None else panel.spans
    data["survey weight"] = 1 if weights is None else weights[panel.subject]
    names = {"exposure": "lambda", "outcome": 'y "1"', "visit": "wave", "cluster": "id"}
    calls = total_calls(kind, **names, covariates=["centre"], categorical=["centre"], weight=weight)
    assert 'y "1"`' in calls["R"] and "factor(centre)" in calls["R"]
    if kind == "survival" and weight:
        assert list(calls) == ["R"]
        return
    exec(calls["statsmodels"], scope := {"data": data})
    place = scope["fit"].model.exog_names.index("Q('lambda')")
    total = overall(idma.estimate(panel, [0], outcome=kind)).loc["total"]
    assert np.asarray(scope["fit"].params)[place] == pytest.approx(total["estimate"], abs=1e-6)
    assert np.asarray(scope["fit"].bse)[place] == pytest.approx(total["se"], rel=0.2)


def test_the_signature_has_the_effect_of_all_its_sites_in_one_regression():
    rng, x, m, noise = draw(p=30)
    m = m @ rng.normal(size=(30, 30))
    sample = Sample.of(Panel.from_arrays(x, m, m.sum(axis=2) + noise), "continuous")
    given, others = m[:, 0, :2], m[:, 0, 2:]
    together = np.hstack([given, signature(sample, others, given)])
    found, expected = (Mediation(sample, each).effects() for each in (together, m[:, 0]))
    assert found["indirect"].value == pytest.approx(expected["indirect"].value)


def test_a_persons_own_noise_does_not_swamp_the_score_of_many_sites():
    """Arrays are noisier at high doses, and the direct effect bends. No site does anything."""
    rng, x, m, noise = draw(100, p=20_000)
    m = rng.normal(size=m.shape) * np.sqrt(0.2 + x**2)[..., None]
    sample = Sample.of(Panel.from_arrays(x, m, x**3 + 0.1 * noise), "continuous")
    faint = scan(sample, x[:, :0], np.ones(20_000, bool), np.zeros(20_000), 1)[0]
    plain = sample.residuals(m[:, 0], x[:, :0])
    plain = plain @ (sample.first_paths(m[:, 0]).value / plain.var(axis=0))
    found, swamped = (each.effect(sample, x).value for each in (faint, replace(faint, score=plain)))
    assert abs(found) < swamped / 10


def test_sites_that_act_together_and_do_not_respond_carry_no_effect():
    """The first paths' error is then nearly all of the error."""
    scores = []
    for seed in range(40):
        rng, x, m, noise = draw(100, p=60, seed=seed)
        shared = rng.normal(size=x.shape)
        panel = Panel.from_arrays(x, m[..., 1:] + shared[..., None], shared + 0.3 * noise)
        sample = Sample.of(panel, "continuous")
        found = scan(sample, x[:, :0], np.ones(59, bool), np.zeros(59), 1)[0].effect(sample, x)
        scores.append(found.value / np.sqrt(found.variance))
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.2


@pytest.mark.parametrize(("named", "chance"), [(True, 1.0), (True, 0.75), (False, 0.25)])
def test_a_path_through_the_background_is_mediated_only_for_a_named_site(named, chance):
    """x moves the background by 1, which moves site 1 by 0.8, which moves y by 0.5."""
    rng, x, m, noise = draw(800, p=60)
    loadings = np.r_[0, 0.8, rng.normal(0, 0.7, 58)]
    m += (x + rng.normal(size=x.shape))[..., None] * loadings
    panel = Panel.from_arrays(x, m, 0.5 * m[..., 1] + noise)
    found = discover(ESTIMATOR, panel, select_rank(ESTIMATOR, panel))
    assert 1 in found.outcome.selected
    found = replace(
        found,
        sites=found.sites.assign(probability=chance * (found.sites.index == 1)),
        signals=pd.DataFrame(
            {"signal": 1, "probability": chance, "q_value": 0.01 if named else 0.75}, [1]
        ),
    )
    options = {"interaction": False, "dropout": "ignore", "horizon": None, "seed": 0}
    rows = overall(overall_effects(panel, found, **options).population)
    parts = rows["estimate"][["joint_indirect", "background_indirect"]].tolist()
    assert parts == pytest.approx([0.4, 0] if named else [0, 0.4], abs=0.12)
    assert (rows["se"]["joint_indirect"] > 0.17) == (chance < 1)  # √0.25 × 0.4 is added.


def test_a_marker_that_may_have_been_missed_widens_the_joint_interval():
    """Its second path is estimated at zero, with an error of 0.2, and 0.8 passes through it."""
    rng, x, m, noise = draw(800, p=60)
    m += (x + rng.normal(size=x.shape))[..., None] * np.r_[0, 0.8, rng.normal(0, 0.7, 58)]
    panel = Panel.from_arrays(x, m, noise)
    found = discover(ESTIMATOR, panel, select_rank(ESTIMATOR, panel))
    sites = found.sites.assign(probability=0.25 * (found.sites.index == 1), beta=0.0, beta_se=0.2)
    options = {"interaction": False, "dropout": "ignore", "horizon": None, "seed": 0}
    rows = overall(overall_effects(panel, replace(found, sites=sites), **options).population)
    assert rows["se"]["joint_indirect"] == pytest.approx(0.5 * 0.8 * 3 * 0.2, rel=0.25)


@cache
def faint_fits():
    return [ESTIMATOR.fit(neutral_study("faint", seed=seed).panel()) for seed in range(5)]


def test_faint_sites_count_toward_all_sites_and_the_proportions_upper_bound():
    rows = pd.DataFrame(overall(r.population()).loc["all_sites_indirect"] for r in faint_fits())
    assert rows["estimate"].mean() == pytest.approx(0.32, abs=0.08)
    assert rows.eval("0 < lower < 0.32 < upper < lower + 0.4").sum() >= 4
    joint = [overall(r.population())["upper"]["joint_indirect"] for r in faint_fits()]
    assert np.mean(joint) < 0.32
    for result in faint_fits():
        assert not result.cannot_tell
    stated = [result for result in faint_fits() if result.proportion]
    assert stated and all("no upper bound" in result.summary() for result in stated)


def test_a_null_result_says_what_it_could_have_found():
    rng, x, m, noise = draw(60, p=5000)
    result = ESTIMATOR.fit(Panel.from_arrays(x, rng.normal(size=m.shape), 0.5 * x + noise))
    assert result.cannot_tell and "cannot tell" in result.summary()
    effects = result.detectable().set_index("scenario")["effect"]
    assert effects["one site"] < effects["100 candidates"] < effects["this study"]
    assert 2 < effects["this study"] / effects["twice the subjects"] < 2.3
    assert "80% power" in result.summary()


def test_an_interaction_is_pointed_out_and_then_fitted():
    _, x, m, noise = draw(600)
    m[..., 0] += (x > 0) - 0.5 * x
    x = 1.0 * (x > 0)
    plain, bent = (Panel.from_arrays(x, m, (1 + d * x) * m[..., 0] + noise) for d in (0, 1))
    assert not warns(ESTIMATOR.fit(plain), "model.interaction")
    assert warns(ESTIMATOR.fit(bent), "model.interaction")
    asked = replace(ESTIMATOR, interaction=True).fit(bent)
    rows = overall(asked.population())
    assert not warns(asked, "model.interaction")
    assert rows["lower"]["joint_indirect"] < 2 < rows["upper"]["joint_indirect"] < 2.6
    assert rows["lower"]["controlled_direct"] < 0.5 < rows["upper"]["controlled_direct"]


def test_a_fit_takes_weights_dropout_and_imputations_as_estimate_does():
    rng, x, m, noise = draw(200, 3, 3)
    z = x[..., None] + rng.normal(size=(200, 3, 1))
    y = m[..., 0] + z[..., 0] + noise
    x[y[:, 0] > 1.5, 1:] = np.nan
    panel = Panel.from_arrays(x, m, y, z, weight=rng.uniform(1, 4, 200))
    sets = panel.covariates + 0.2 * rng.normal(size=(3, *panel.covariates.shape))
    panel = replace(panel, imputations=sets)
    result = replace(ESTIMATOR, dropout="weight").fit(panel)
    selected = np.flatnonzero(result.mediators()["selected"])
    expected = idma.estimate(panel, selected, dropout="weight")
    pd.testing.assert_frame_equal(result.population().head(len(expected)), expected)
    assert vars(result.measure) == {
        "interaction": False,
        "weighted": True,
        "dropout": True,
        "imputations": 3,
    }


@pytest.mark.parametrize(("name", "moved"), [("neutrophils", ["neutrophils"]), ("age", [])])
def test_a_covariate_that_the_exposure_may_move_is_named(name, moved):
    rng, x, m, noise = draw()
    z = np.dstack([x, 0 * x]) + rng.normal(size=(300, 1, 2))
    panel = Panel.from_arrays(x, m, z.sum(axis=2) + noise, z)
    result = ESTIMATOR.fit(replace(panel, covariate_names=pd.Index([name, "height"])))
    assert result.moved == moved and warns(result, "they are mediators") == bool(moved)
    assert ("total_unadjusted" in overall(result.population()).index) == bool(moved)


def test_cells_as_covariates_hide_most_of_the_total_in_real_blood(shared_data):
    study = neutral_study("arthritis, null", seed=0, data=shared_data)
    cells = pd.read_csv(shared_data / "blood450k/omicwas_pheno.csv.gz").loc[:, "CD4.":"Nue"]
    panel = Panel.from_arrays(
        study.x, study.m[..., :9], study.y, np.dstack([study.z, cells.to_numpy()[:, None]])
    )
    result = ESTIMATOR.fit(replace(panel, covariate_names=pd.Index(["age", "sex", *cells])))
    rows = overall(result.population())
    assert "Nue" in result.moved
    assert rows["upper"]["total"] < rows["lower"]["total_unadjusted"] < study.direct
    assert study.direct < rows["upper"]["total_unadjusted"]


@pytest.fixture(scope="module")
def smoking(shared_data):
    """GSE42861: ever having smoked, arthritis, age and sex, and the betas."""
    samples = pd.read_csv(shared_data / "blood4/samples.csv.gz", index_col="sample")
    samples = samples.query("series_id == 'GSE42861'").dropna(subset="smoking_status")
    samples["smoker"] = samples["smoking_status"] != "never"
    betas = pd.read_csv(shared_data / "blood4/betas.csv.gz", index_col=0)[samples.index].T
    z = np.column_stack([samples["age"], samples["sex"] == "Female"])[:, None]

    def fit(values):
        x, y = (samples[[name]].to_numpy(float) for name in ("smoker", "disease"))
        panel = Panel.from_arrays(x, np.asarray(values)[:, None], y, z)
        return replace(ESTIMATOR, outcome="binary").fit(panel)

    return betas, fit


def test_the_odds_ratio_of_smoking_for_arthritis_is_the_usual_one_with_any_matrix(smoking):
    betas, fit = smoking
    for columns in slice(30), slice(30, 90):
        rows = overall(fit(betas.iloc[:, columns]).population())
        ratios = np.exp(rows.loc["total", ["estimate", "lower", "upper"]].astype(float))
        assert ratios.tolist() == pytest.approx([1.27, 0.91, 1.77], abs=0.015)
        risks = rows["estimate"]
        assert risks["risk_direct"] + risks["risk_indirect"] == pytest.approx(risks["risk_total"])


def test_a_single_mediator_has_the_joint_effect(smoking, shared_data):
    betas, fit = smoking
    weights = pd.read_csv(shared_data / "blood4/known.csv.gz", index_col=0)["joehanes_effect"]
    weights = weights.dropna()
    result = fit((betas[weights.index] @ weights).to_frame())
    rows = overall(result.population())["estimate"]
    assert rows["joint_indirect"] == pytest.approx(-0.18, abs=0.02)
    assert result.mediators()["mean_effect"][0] == pytest.approx(-0.18, abs=0.02)
    assert warns(result, "model.interaction")
