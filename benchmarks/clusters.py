"""Measures studies of relatives and centres, with few exposed, and with one outcome a person.

python benchmarks/clusters.py --data FOLDER [--only twins] [--share 0.1]
"""

from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from io import StringIO

import numpy as np
import runner
from studies import grouped

from idma import IDMA

REPLICATES = 200
LEVELS = (0.05, 0.01, 0.001)
WORDS = """## Clusters, few exposed, and one outcome a person

`python benchmarks/clusters.py --data FOLDER`. Five of 60 sites mediate, and no other responds.
Siblings share 75% of the variance of exposure, sites and outcome, and a centre 20%. Twins' arrays
are real, under a simulated exposure and outcome. The cages have real gut genera and lifespans, with
the diets dealt to them again at random. *Ignored* rows leave the clusters unnamed. The few exposed
are three times as noisy, among 20,000 null sites. The one outcome follows each person's average
methylation, and *each* adds fresh noise at every visit. The survival study has 95 events.
"""


def fitted(draw, seed, ignored=False):
    study = draw(seed)
    panel = replace(study.panel, cluster=None) if ignored else study.panel
    result = IDMA(permutations=199).fit(panel)
    named = np.flatnonzero(result.mediators()["q_value"] < 0.05)
    true = np.sum(named < study.mediators)
    claims = {"FDR": 1 - true / len(named) if len(named) else 0}
    return study, result, claims | {"recall": true / study.mediators if study.mediators else None}


def overall(result, effect):
    return result.population().query("visit.isna() and effect == @effect").iloc[0]


def covers(row, truth):
    return row["lower"] <= truth <= row["upper"]


def related(draw, ignored, seed):
    study, result, claims = fitted(draw, seed, ignored)
    return {
        "total covers": covers(overall(result, "total"), study.total),
        "null first paths at 5%": np.mean(result.paths()["p_exposure"][study.mediators :] < 0.05),
        "people differ at 5%": result.heterogeneity_p <= 0.05,
    } | claims


def few_exposed(seed):
    p_values = fitted(grouped.noisier_exposed, seed)[1].paths()["p_exposure"]
    return {f"p < {level}, over that": np.mean(p_values < level) / level for level in LEVELS}


def one_outcome(given, seed):
    study, result, claims = fitted(partial(grouped.following_averages, given=given), seed)
    joint = overall(result, "joint_indirect")
    return {
        "total covers": covers(overall(result, "total"), study.total),
        "indirect (0.45)": joint["estimate"],
        "indirect covers": covers(joint, grouped.INDIRECT),
        "warns of change and level": any("disagree" in text for text in result.warnings),
    } | claims


def centres(seed):
    _, result, claims = fitted(grouped.survival_in_centres, seed)
    path = result.paths().iloc[0]
    near = abs(path["beta"] - 0.6) < 1.96 * path["beta_se"]
    return {"log hazard (0.6)": path["beta"], "covers": near} | claims


def studies(data):
    draws = {
        "sibships of four": (partial(grouped.relatives, shared=0.75), REPLICATES),
        "50 unequal centres": (partial(grouped.unequal_centres, count=50), REPLICATES // 4),
        "8 unequal centres": (partial(grouped.unequal_centres, count=8), REPLICATES // 4),
    }
    if data:
        draws["real twins"] = partial(grouped.twins, data=data), REPLICATES // 4
        draws["real cages"] = partial(grouped.cages, data=data), REPLICATES // 4
    for label, (draw, count) in draws.items():
        yield "Clusters", label, partial(related, draw, False), count
        yield "Clusters", f"{label}, ignored", partial(related, draw, True), count // 2
    yield "Few exposed", "12 of 200", few_exposed, 10
    for given in "repeated", "once", "each":
        yield "One outcome", given, partial(one_outcome, given), REPLICATES // 8
    yield "Survival", "50 centres", centres, REPLICATES // 4


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    with redirect_stdout(StringIO()) as printed:
        runner.run(studies(options.data), runner.means, options)
    print(printed.getvalue())
    if options.data and options.share == 1 and not options.only:
        runner.publish("clusters", WORDS + printed.getvalue().replace("\n## ", "\n### "))
