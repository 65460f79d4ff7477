"""`idma.estimate` against regressions made by hand, closed forms and known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import idma
from idma import Panel
from idma.model.measure.imputation import imputed_covariates

FIRST, SECOND = np.array([0.5, -0.4]), np.array([0.6, 0.3])


def draw(n=300, visits=1, seed=0, binary=False):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, 1, 2)).repeat(visits, axis=1)
    x = 0.5 * z[..., 0] + rng.normal(size=(n, visits))
    x = 1.0 * (x > 0) if binary else x
    m = x[..., None] * FIRST + 0.5 * z + rng.normal(size=(n, visits, 2))
    return rng, x, m, z, 0.2 * x + m @ SECOND + 0.4 * z[..., 0]


def overall(table):
    """Indexed by the effect, or by the mediator for its own row."""
    rows = table[table["visit"].isna()]
    return rows.set_index(rows["effect"].where(rows["effect"] != "mediator", rows["mediator"]))


def flat(x, *others):
    """The exposure first, then the other columns, then a mean for each visit."""
    means = np.tile(np.eye(x.shape[1]), (len(x), 1))
    return np.column_stack([x.ravel(), *(each.reshape(x.size, -1) for each in others), means])


def by_hand(fit, x, m, z, weights=1.0):
    """The rows total, direct, indirect, 0 and 1, where `fit` regresses the outcome on columns."""
    first = sm.WLS(m.reshape(x.size, -1), flat(x, z), weights).fit().params[0]
    full = fit(flat(x, m, z))
    return [fit(flat(x, z))[0], full[0], first @ full[1:3], *(first * full[1:3])]


def assert_equal_to(table, expected):
    found = overall(table)["estimate"].loc[["total", "direct", "indirect", 0, 1]]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_the_effects_are_those_of_least_squares_and_logistic_regression(kind, weighted):
    rng, x, m, z, linear = draw(visits=2)
    y = linear + rng.logistic(size=x.shape)
    y = y if kind == "continuous" else 1.0 * (y > 0)
    weight = rng.lognormal(size=len(x)) if weighted else np.ones(len(x))
    family = sm.families.Gaussian() if kind == "continuous" else sm.families.Binomial()

    def fit(columns):
        return sm.GLM(y.ravel(), columns, family, var_weights=weight.repeat(2)).fit().params

    panel = Panel.from_arrays(x, m, y, z, weight=weight if weighted else None)
    assert_equal_to(
        idma.estimate(panel, [0, 1], outcome=kind), by_hand(fit, x, m, z, weight.repeat(2))
    )


def test_the_effects_are_those_of_cox_regression_with_ties_and_changing_values():
    rng, x, m, z, linear = draw(visits=2)
    end = np.ceil(10 * rng.exponential(2 / np.exp(linear[:, 0]))) / 10
    times = np.tile([0, 0.55], (len(x), 1))
    panel = Panel.from_survival_arrays(x, m, times, np.minimum(end, 4), end < 4, z)
    (start, stop), values = panel.spans.T, panel.sites.read(slice(None))

    def fit(*columns):
        model = sm.PHReg(stop, np.column_stack(columns), panel.outcome, start, ties="efron")
        return model.fit().params

    columns = np.column_stack([panel.exposure, panel.covariates, np.eye(2)[panel.visit]])
    full = fit(panel.exposure, values, panel.covariates)
    each = sm.OLS(values, columns).fit().params[0] * full[1:3]
    total = fit(panel.exposure, panel.covariates)[0]
    assert_equal_to(idma.estimate(panel, [0, 1]), [total, full[0], each.sum(), *each])


def test_a_whole_weight_in_cox_regression_counts_as_that_many_copies():
    rng, x, m, z, linear = draw(150)
    end, weight = rng.exponential(1 / np.exp(linear[:, 0])), rng.integers(1, 4, 150)
    copies = np.arange(150).repeat(weight)

    def fit(columns):  # Breslow's rule, as the copies are no ties.
        return sm.PHReg(end[copies], columns[copies, :-1], end[copies] < 2).fit().params

    panel = Panel.from_survival_arrays(x, m, 0 * x, end, end < 2, z, weight=weight)
    assert_equal_to(idma.estimate(panel, [0, 1]), by_hand(fit, x, m, z, weight))


def test_errors_are_hc2_for_single_samples_and_grow_with_clusters():
    rng, x, m, z, linear = draw()
    y = linear + rng.normal(size=x.shape) * (1 + np.abs(x))
    table = overall(idma.estimate(Panel.from_arrays(x, m, y, z), [0, 1]))
    for name, columns in ("total", flat(x, z)), ("direct", flat(x, m, z)):
        expected = sm.OLS(y.ravel(), columns).fit(cov_type="HC2").bse[0]
        assert table["se"][name] == pytest.approx(expected, rel=1e-6 if name == "total" else 0.01)
    twins = [each.repeat(2, axis=0) for each in (x, m, y, z)]
    paired = idma.estimate(Panel.from_arrays(*twins, cluster=np.arange(600) // 2), [0, 1])
    np.testing.assert_allclose(overall(paired)["se"], table["se"], rtol=1e-6)


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_the_errors_of_risks_are_those_of_the_jackknife(kind):
    rng, x, m, z, linear = draw(400, binary=True)
    end, weight = rng.exponential(1 / np.exp(linear[:, 0])), rng.uniform(1, 3, 400)
    if kind == "binary":
        panel, options = Panel.from_arrays(x, m, end[:, None] < 0.5, z, weight=weight), {}
    else:
        panel = Panel.from_survival_arrays(x, m, 0 * x, end, end < 1, z, weight=weight)
        options = {"horizon": 0.5}

    def found(rows):
        return overall(idma.estimate(rows, [0, 1], outcome=kind, interaction=True, **options))

    panel = replace(panel, cluster=np.arange(400) // 10)
    left_out = [found(panel.take(panel.cluster != k))["estimate"] for k in range(40)]
    table = found(panel)
    ratios = table["se"] / (np.std(left_out, axis=0) * np.sqrt(39))
    assert ratios.drop("controlled_direct").between(0.9, 1.1).all()
    risks = table["estimate"]
    assert risks["risk_direct"] + risks["risk_indirect"] == pytest.approx(risks["risk_total"])


def test_natural_effects_equal_their_closed_forms():
    rng, x, m, _, linear = draw(binary=True)
    y = linear + 0.5 * x * m[..., 0] + rng.normal(size=x.shape)
    (alpha, start), mediator = sm.OLS(m[:, 0, 0], flat(x)).fit().params, m[..., :1]
    c, beta, delta, _ = sm.OLS(y, flat(x, mediator, x * m[..., 0])).fit().params
    found = overall(idma.estimate(Panel.from_arrays(x, m, y), [0], interaction=True))["estimate"]
    assert found["direct"] == pytest.approx(c + delta * start)
    assert found["indirect"] == pytest.approx(alpha * (beta + delta))
    assert found["controlled_direct"] == pytest.approx(c + delta * mediator.mean())
    assert found["interaction"] == pytest.approx(delta * mediator.std())

    sick, noise = 1.0 * (y > 1.5), np.var(m[..., 0] - alpha * x)
    c, beta, delta, _ = sm.Logit(sick, flat(x, mediator, x * m[..., 0])).fit(disp=0).params
    table = idma.estimate(Panel.from_arrays(x, m, sick), 0, outcome="binary", interaction=True)
    found = overall(table)["estimate"]
    assert found["direct"] == pytest.approx(c + delta * (start + (beta + delta / 2) * noise))
    assert found["indirect"] == pytest.approx(alpha * (beta + delta))


def test_each_visit_has_its_own_effects_which_add_up():
    rng, x, m, z, linear = draw(visits=3)
    x[:, 0] = 0
    y = linear + x * [0, 0.5, 1] + rng.normal(size=x.shape)
    table = idma.estimate(Panel.from_arrays(x, m, y, z), [0, 1])
    assert table.query("visit == 0")["estimate"].isna().all()
    for visit in 1, 2:
        own = Panel.from_arrays(*(each[:, [visit]] for each in (x, m, y, z)))
        rows = table.query("visit == @visit")
        np.testing.assert_allclose(
            rows["estimate"], overall(idma.estimate(own, [0, 1]))["estimate"]
        )
        direct, indirect, total, *each = rows["estimate"]
        assert (direct + indirect, sum(each)) == pytest.approx((total, indirect))


def test_weights_for_dropout_undo_its_bias():
    rng, x, m, z, linear = draw(6000, visits=3)
    x = x[:, :1].repeat(3, axis=1)
    y = 0.5 * x + rng.normal(size=(6000, 1)) + 0.5 * rng.normal(size=x.shape)
    stays = rng.random(x.shape) < expit(0.8 - 1.2 * y)
    x[:, 1:][~stays[:, :-1].cumprod(axis=1).astype(bool)] = np.nan
    panel = Panel.from_arrays(x, m, y, z)
    ignored, weighted = (
        idma.estimate(panel, [0], dropout=how).query("effect == 'total' and visit == 2").iloc[0]
        for how in ("ignore", "weight")
    )
    assert ignored["upper"] < 0.45 and weighted["lower"] < 0.5 < weighted["upper"]
    assert weighted["estimate"] > 0.43


@pytest.mark.parametrize("lasting", [True, False])
def test_imputation_recovers_the_effects_of_the_complete_data(lasting):
    rng, x, m, z, linear = draw(1000, visits=2)
    if not lasting:
        z[:, 1, 0] += 0.1 * rng.normal(size=1000)
    y = linear + z[..., 0] + rng.normal(size=x.shape)
    panel = Panel.from_arrays(x, m, y, z)
    gaps = rng.random((1000, 1, 2)) < expit(y[:, :1, None] - 1) * [1, 0.2]
    holed = Panel.from_arrays(x, m, y, np.where(gaps, np.nan, z), impute=True)
    complete, imputed, by_means = (
        overall(idma.estimate(each, [0, 1])).loc["total"]
        for each in (panel, holed, replace(holed, imputations=None))
    )
    assert abs(imputed["estimate"] - complete["estimate"]) < 0.05
    assert by_means["estimate"] - complete["estimate"] > 0.2
    assert complete["se"] < imputed["se"] < 1.5 * complete["se"]


def test_imputations_differ_by_the_luck_of_a_few_donors():
    """Sixty gaps lie beyond all donors. The mean residual of five has a variance of 1/5."""
    rng = np.random.default_rng(0)
    x, m, y = rng.normal(size=(3, 2000, 1))
    gaps = y[:, 0] > np.sort(y[:, 0])[-61]
    z = np.where(gaps[:, None], np.nan, 3 * y + rng.normal(size=y.shape))
    panel = Panel.from_arrays(x, m[..., None], y, z[..., None], impute=True)
    assert imputed_covariates(panel, m, rng)[:, gaps].mean(axis=1).var() > 0.06


def test_the_users_imputations_are_pooled_by_rubins_rules():
    rng, x, m, z, linear = draw()
    panel = Panel.from_arrays(x, m, linear + rng.normal(size=x.shape), z)
    sets = panel.covariates + 0.5 * rng.normal(size=(4, 300, 2))
    each = pd.concat(overall(idma.estimate(replace(panel, covariates=s), [0])) for s in sets)
    found = overall(idma.estimate(replace(panel, imputations=sets), [0])).loc["indirect"]
    estimates, errors = each.loc["indirect", "estimate"], each.loc["indirect", "se"]
    assert found["estimate"] == pytest.approx(estimates.mean())
    assert found["se"] ** 2 == pytest.approx(np.mean(errors**2) + 1.25 * estimates.var())


def test_bad_requests_are_refused_with_their_cause():
    rng, x, m, z, linear = draw(60)
    m = np.dstack([m, 1 - m.sum(axis=2), np.ones_like(x)])
    panel = Panel.from_arrays(x, m, linear + rng.normal(size=x.shape), z)
    for mediators, words in (
        ([], "at least one"),
        ([0, 0], "named twice"),
        (["cg1"], "no mediator 'cg1'"),
        ([0, 1, 2], "Mediator 2 is constant, or"),
        ([0, 3], "Mediator 3 is constant"),
    ):
        with pytest.raises(ValueError, match=words):
            idma.estimate(panel, mediators)
    with pytest.raises(ValueError, match="Separation"):
        idma.estimate(Panel.from_arrays(x, m, m[..., 0] > 0), [0], outcome="binary")
    timed = Panel.from_survival_arrays(x, m, 0 * x, np.exp(m[:, 0, 0]), np.ones(60))
    with pytest.raises(ValueError, match="Separation"):
        idma.estimate(timed, [0])
    with pytest.raises(ValueError, match="censored"):
        idma.estimate(timed, [1], dropout="weight")


def test_nhanes_with_its_weights_agrees_with_regressions_by_hand(shared_data):
    folder = shared_data / "nhanes_scores"
    scores = pd.read_csv(folder / "scores.csv.gz", index_col=0).T.rename(index=int)
    frame = pd.read_csv(folder / "samples.csv.gz").join(scores, "sample").dropna(subset="hba1c")
    frame, covariates = frame.dropna(subset="bmi"), ["age", "female"]
    roles = "sample", "one", "bmi", "hba1c", ["logA1CMort"], covariates

    def effects(weight):
        panel = Panel.from_frame(frame.assign(one=1), *roles, weight=weight)
        return overall(idma.estimate(panel, "logA1CMort"))["estimate"]

    def fit(outcome, *columns):
        columns = sm.add_constant(frame[[*columns, *covariates]])
        return sm.WLS(frame[outcome], columns, frame["survey_weight"]).fit().params

    assert effects(None)["indirect"] == pytest.approx(0.00127619 * 13.7665, rel=1e-5)  # known.csv
    found, full = effects("survey_weight"), fit("hba1c", "bmi", "logA1CMort")
    assert found["total"] == pytest.approx(fit("hba1c", "bmi")["bmi"])
    assert found["direct"] == pytest.approx(full["bmi"])
    assert found["indirect"] == pytest.approx(fit("logA1CMort", "bmi")["bmi"] * full["logA1CMort"])
