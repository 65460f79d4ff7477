"""Measures the claims about people: lasting differences, calibration, own pace, coding and cost.

    python benchmarks/people.py --data FOLDER [--only "lasting;own pace"] [--share 0.1]

`--data` holds geo_visits/ and diet_mice/; without it the real visits are left out. `--only` names
tables. With all its replicates, a table is written to docs/measurements.md.
"""

import time
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial
from io import StringIO

import numpy as np
import pandas as pd
import runner
from studies import people as studies

from idma import IDMA
from idma.analysis.modifiers import modifier_effects
from idma.data.visit_grid import VisitGrid
from idma.model.estimator import discover, select_rank
from idma.model.people.gather import describe_people
from idma.model.people.lasting import lasting_test

REPLICATES, FEW = 100, 25
TWO_LEVELS = "two levels, first path varies"
ESTIMATOR = IDMA(permutations=399)
DIFFER = "first path varies", "women only", "normal slopes", "trial, first path varies"
ALIKE = "unsteady", "plain", "threshold", "trial, plain", "diverse when exposed"
RECODINGS = {
    "as coded": lambda x: x,
    "reversed": lambda x: x.max() - x,
    "plus 10": lambda x: x + 10,
    "centred": lambda x: x - x.mean(),
}
TABLES = {
    "lasting": """## Whether people differ

These tables come from `python benchmarks/people.py --data FOLDER`. Simulated studies have 217
people, 3 visits and 500 sites. Responses differ between people in the first four below, and in
none of the others. *Unsteady* has noise that grows with the exposure, *diverse when exposed* has
stable levels that spread with a person's usual exposure, and in a *trial* half are exposed from the
second visit. The first two measures are shares of studies, and the rest are from held-out visits,
where individual effects were fitted. The mixed model holds exactly only in *normal slopes*.""",
    "real visits": """Real repeated visits, with an exposure that cannot matter: methylation age and
cell fractions from GEO, and the gut genera of mice (the DRiDO study). Their own exposures,
age and diet, are shuffled between those seen at the same visits, or replaced by random counts.""",
    "own pace": """Mediators whose `pace` is `fades`, summed over the studies. *Own pace* has no
mediator: each person's trend moves the outcome and six responding sites. In *fair at own pace*
those six are true mediators too.""",
    "coding": """The share of studies (250 sites) in which another coding of the exposure gives the
same `lasting`, and either the same `heterogeneous` or a message that names the coding. The first
column counts messages about the right coding.""",
    "modifiers": """The share of studies with `p_modifier` below 0.05 for the indirect effect. Only
women respond, and the other modifiers are drawn at random: three labels, a count of alleles with a
frequency of 0.25, and an amount. The survival study has no true modifier.""",
    "cost": """CPU time of a whole fit with 200 people and 600 sites, where people differ.""",
}


def first_half(panel):
    """All that is said of people follows from it."""
    selection = select_rank(ESTIMATOR, panel)
    return describe_people(panel, selection, selection.heterogeneity, ESTIMATOR)[0]


def lasting(name, seed):
    people = first_half(studies.simulated(name, seed, p=500).panel())
    measures = {"heterogeneous": people.heterogeneous, "lasting": people.lasting is True}
    if held_out := people.validation:
        covers = held_out.slope_lower < 1 < held_out.slope_upper
        measures |= {"slope": held_out.slope, "its interval holds 1": covers, "gain": held_out.gain}
    return {name: float(value) for name, value in measures.items()}


@cache
def real_scores(read, data):
    """The scores never see the exposure, so one set serves all shuffles."""
    panel = studies.shuffled(read(data), np.random.default_rng(0))
    selection = select_rank(IDMA(rank=1, permutations=99), panel)
    background = selection.scores[:, : selection.rule.scorer.loadings.shape[1]]
    return panel, background, selection.design.matrix(panel)


def real(read, data, exposure, seed):
    panel, scores, design = real_scores(read, data)
    x = exposure(panel, np.random.default_rng(seed)).exposure
    test = lasting_test(scores, x, design, VisitGrid.of(panel), permutations=399, seed=0)
    return {"lasting": float(test.verdict is True), "cannot tell": float(test.verdict is None)}


def own_pace(name, seed):
    study = studies.simulated(name, seed, p=500)
    checks = ESTIMATOR.fit(study.panel()).checks()
    true = checks["mediator"].isin(study.mediators)
    return {
        f"{kind} {what}": float(np.sum(rows & marked))
        for kind, rows in (("true", true), ("false", ~true))
        for what, marked in (("named", True), ("marked", checks["pace"] == "fades"))
    }


def coding(name, seed):
    panel = studies.simulated(name, seed, p=250).panel()
    found = {
        label: first_half(replace(panel, exposure=recode(panel.exposure)))
        for label, recode in RECODINGS.items()
    }
    given = found.pop("as coded")
    measures = {"message as coded": float(bool(given.coding))}
    for label, people in found.items():
        same = people.heterogeneous == given.heterogeneous
        measures[label] = float(people.lasting == given.lasting and (same or bool(people.coding)))
    return measures


def modifiers(name, seed):
    study, rng = studies.simulated(name, seed, p=250), np.random.default_rng([seed, 1])
    panel, n = study.panel(), len(study.x)
    columns = {"sex": study.z[:, 0, 0]} if study.z.size else {}
    columns |= {"labels": rng.choice(list("abc"), n), "alleles": rng.binomial(2, 0.25, n)}
    given = pd.DataFrame(columns | {"amount": rng.normal(size=n)})
    found = discover(ESTIMATOR, panel, select_rank(ESTIMATOR, panel))
    table = modifier_effects(ESTIMATOR, panel, found, given).query("effect == 'indirect'")
    return (1.0 * (table.groupby("modifier", sort=False)["p_modifier"].first() < 0.05)).to_dict()


def cost(seed):
    seconds = {}
    for visits in 3, 3, 10, 30:  # The first loads libraries.
        panel = studies.simulated("first path varies", seed, n=200, visits=visits, p=600).panel()
        start = time.process_time()
        IDMA().fit(panel)
        seconds[f"CPU s, {visits} visits"] = time.process_time() - start
    return seconds | {"30 against 3": seconds["CPU s, 30 visits"] / seconds["CPU s, 3 visits"]}


def summarise(frame):
    if "true named" not in frame:
        return runner.means(frame)
    sums, row = frame.sum(), {}
    for kind in "true", "false":
        named, marked = sums[f"{kind} named"], sums[f"{kind} marked"]
        row[f"{kind} mediators named"] = int(named)
        row[f"{kind} ones marked"] = f"{marked / named:.3f}" if named else ""
    return row


def plan(data):
    for name in *DIFFER, *ALIKE:
        yield "lasting", name, partial(lasting, name), REPLICATES
    for read in (studies.geo_visits, studies.diet_mice) if data else ():
        for label, exposure in (
            ("histories shuffled", studies.shuffled),
            ("random counts", studies.with_counts),
        ):
            draw = partial(real, read, data, exposure)
            yield "real visits", f"{read.__name__}, {label}", draw, 4 * REPLICATES
    for name, count in ("own pace", REPLICATES), ("fair", REPLICATES), ("fair at own pace", FEW):
        yield "own pace", name, partial(own_pace, name), count
    yield "coding", TWO_LEVELS, partial(coding, TWO_LEVELS), REPLICATES
    for name in "both paths vary", "plain":
        yield "coding", name, partial(coding, name), FEW
    for name in "women only", "survival":
        yield "modifiers", name, partial(modifiers, name), 2 * FEW
    yield "cost", "first path varies", cost, 3


def main(options):
    for table, words in TABLES.items():
        if options.only and table not in options.only.split(";"):
            continue
        with redirect_stdout(StringIO()) as printed:
            own = Namespace(**vars(options) | {"only": f"{table}:"})
            runner.run(plan(options.data), summarise, own)
        print(printed.getvalue())
        rows = printed.getvalue().partition(f"## {table}")[2].strip()
        if rows and options.share == 1:
            runner.publish(f"people: {table}", f"{words}\n\n{rows}")


if __name__ == "__main__":
    main(runner.parser(__doc__).parse_args())
