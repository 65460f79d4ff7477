"""The headline and the verdicts are no stronger than the evidence."""

import numpy as np
import pandas as pd
import pytest

from idma.report.mediators import mediators_of
from idma.report.sections import through_what
from idma.report.sections.answer import headline

CLEAR, UNCLEAR, AGAINST = (0.5, 0.3, 0.7), (0.1, -0.2, 0.4), (-0.5, -0.7, -0.3)
NO_SHARE = (np.nan,) * 3
SOUND = {
    "robustness": 0.3,
    "covariate": "age",
    "covariate_strength": 0.01,
    "reverse_possible": False,
    "p_within_between": 0.5,
    "pace": "holds",
}


def with_checks(run, **change):
    findings = run.findings()
    sites = findings["mediators"].assign(caution=change.pop("caution", ""))
    effect = findings["checks"][["mediator"]].merge(sites)["mean_effect"]
    within = {"within_effect": effect, "within_lower": effect - 1e-3, "within_upper": effect + 1e-3}
    return {"checks": findings["checks"].assign(**SOUND | within | change), "mediators": sites}


@pytest.mark.parametrize(
    ("total", "indirect", "share", "named", "summary", "said"),
    [
        (CLEAR, CLEAR, (0.6, 0.4, 0.8), True, {}, "Evidence that about 60% of the effect"),
        (CLEAR, CLEAR, (0.6, 0.3, 1.4), True, {}, "Evidence that at least 30% of the effect"),
        (CLEAR, CLEAR, (0.6, 0.01, 1.4), True, {}, "Evidence that part of the effect"),
        (CLEAR, CLEAR, NO_SHARE, True, {"converged": False}, "Doubtful evidence that part"),
        (CLEAR, AGAINST, NO_SHARE, True, {}, "that works against the effect"),
        (UNCLEAR, CLEAR, NO_SHARE, True, {}, "as a whole is unclear"),
        (UNCLEAR, UNCLEAR, NO_SHARE, True, {}, "but no clear effect through methylation"),
        (CLEAR, CLEAR, NO_SHARE, False, {}, "but no single CpG site can be named"),
        (CLEAR, UNCLEAR, NO_SHARE, False, {"inseparable": ["background"]}, "cannot be told from"),
        (CLEAR, UNCLEAR, NO_SHARE, False, {}, "No mediator was found among 40 CpG sites"),
    ],
)
def test_the_headline_follows_the_intervals(awkward, total, indirect, share, named, summary, said):
    effects = {"total": total, "joint_indirect": indirect, "joint_direct": UNCLEAR}
    columns = ["estimate", "lower", "upper", "proportion", "proportion_lower", "proportion_upper"]
    rows = pd.DataFrame([(*numbers, *share) for numbers in effects.values()], columns=columns)
    tables = with_checks(awkward) | {"population": rows.assign(effect=[*effects], visit=None)}
    if not named:
        tables |= {"mediators": tables["mediators"].assign(q_value=1.0), "signals": pd.DataFrame()}
    assert said in headline(awkward.findings({"inseparable": []} | summary, tables))


@pytest.mark.parametrize(
    ("change", "verdict", "reason"),
    [
        ({}, "Holds up", "explain 30% of both site and outcome. The strongest covariate, age"),
        ({"covariate_strength": 0.4}, "In doubt", "age is that strong"),
        ({"reverse_possible": True}, "In doubt", "may follow the outcome"),
        ({"p_within_between": 1e-9}, "In doubt", "between them"),
        ({"pace": "fades"}, "In doubt", "own pace"),
        ({"caution": "It may be a batch."}, "In doubt", "It may be a batch."),
        ({"within_lower": -9, "within_upper": 9}, "Partly confirmed", "leave the effect open"),
        ({"within_effect": np.nan, "note": "No change."}, "Partly confirmed", "No change."),
    ],
)
def test_each_check_can_change_the_verdict_and_the_headline(awkward, change, verdict, reason):
    findings = awkward.findings(tables=with_checks(awkward, **change))
    mediators = mediators_of(findings)
    assert {mediator.verdict.name for mediator in mediators} == {verdict}
    assert all(reason in " ".join(check.words for check in m.checks) for m in mediators)
    assert headline(findings).startswith("Doubtful") == (verdict == "In doubt")


def test_a_signal_with_no_named_site_is_one_of_these(awkward):
    sites = awkward.findings()["mediators"].assign(q_value=0.3, probability=0.5, gene="G")
    first, second = sites.query("selected")["mediator"].iloc[0], "simcg0001"
    pair = {"signal": 1, "mediator": [first, second], "probability": [0.6, 0.4]}
    for q_value, labels in (0.01, [f"one of {first} and {second} (G)"]), (0.2, []):
        signals = pd.DataFrame(pair | {"q_value": q_value})
        findings = awkward.findings(tables={"mediators": sites, "signals": signals})
        assert [mediator.label for mediator in mediators_of(findings)] == labels
        said = through_what.content(findings)["results"][0]
        assert "none was a mediator" in said and ("one of several" in said) == bool(labels)


def test_an_effect_that_is_not_the_product_of_its_paths_is_explained(awkward):
    sites = awkward.findings()["mediators"]
    for factor in 1, 5:
        rows = sites.assign(mean_effect=factor * sites["alpha"] * sites["beta"])
        places = through_what.content(awkward.findings(tables={"mediators": rows}))["mediators"]
        assert {"multiply to" in facts["Effect"] for _, facts in places} == {factor != 1}
