"""Do the overall effects' intervals cover, and is the smallest detectable effect found?

python benchmarks/effects.py --data FOLDER
"""

from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial
from io import StringIO

import numpy as np
import runner
from studies import textbook
from studies.neutral import neutral_study

import idma
from idma import IDMA
from idma.model.estimator import complete, discover, select_rank
from idma.model.measure import power
from idma.model.tuning import FDR_LEVEL
from idma.simulation.field import FIELD_STUDIES, field_study

ESTIMATOR = IDMA(permutations=99)
WORDS = {
    "Named mediators": """`idma.estimate` on two mediators, in studies that each break one
assumption of plain regression (`benchmarks/studies/textbook.py`). Each figure is the share of 95%
intervals that hold the truth. *Ignored* is the worst of the three when the option is left out.""",
    "Overall effects": """Whole fits, against the true effect through the mediators. Simulated
studies have 217 subjects at 3 visits, and the whole array has 50. In *faint* and *dense* most
mediators do not stand out, so the joint effect should fall short, and the effect through all sites
should not. *Arthritis* is real blood with a planted outcome.""",
    "The smallest detectable effect": """A study that names no mediator states the smallest effect
that it would find with 80% power. One site, drawn from those on neither path, is then given that
effect, and the study is fitted again. *Named* is the share in which that site has q < 0.05.""",
}


def overall(table):
    return table[table["visit"].isna()].drop_duplicates("effect").set_index("effect")


def covers(row, truth):
    return float(row["lower"] <= truth <= row["upper"])


def named(draw, seed):
    study = draw(np.random.default_rng(seed))

    def covered(panel, options):
        rows = overall(idma.estimate(panel, [0, 1], **options))
        return {name: covers(rows.loc[name], truth) for name, truth in study.truth.items()}

    ignored = covered(study.ignoring, {})
    return covered(study.panel, study.options) | {f"ignored {k}": v for k, v in ignored.items()}


def drawn(name, seed, data, **options):
    if name in FIELD_STUDIES:
        return field_study(name, seed=seed, **options)
    return neutral_study(name, seed=seed, data=data, **options)


def fitted(name, data, options, seed):
    study = textbook.whole_array(seed) if name is None else drawn(name, seed, data, **options)
    panel = study.panel()
    result = complete(ESTIMATOR, panel, select_rank(ESTIMATOR, panel), checked=False)
    rows, found = overall(result.population()), {"truth": study.indirect}
    for label in "joint", "all sites":
        row = rows.loc[f"{label.replace(' ', '_')}_indirect"]
        found[label] = row["estimate"]
        found[f"{label} ±"] = (row["upper"] - row["lower"]) / 2
        found[f"{label} covers"] = covers(row, study.indirect)
    return found


def search(panel):
    return discover(ESTIMATOR, panel, select_rank(ESTIMATOR, panel))


@cache
def stated(name, data, sites):
    """The two paths of the effect that one study states, in SDs of a site."""
    study = drawn(name, 0, data, p=sites)
    found = search(study.panel())
    return power.smallest_paths(study.panel(), found)


def detected(name, data, sites, seed):
    (first, second), study = stated(name, data, sites), drawn(name, seed, data, p=sites)
    m = study.m.copy()
    pair = np.column_stack([study.x.ravel(), study.y.ravel()])
    ties = np.corrcoef(pair, m.reshape(len(pair), -1)[:, :300], rowvar=False)[:2, 2:]
    site = np.random.default_rng(seed).choice(np.flatnonzero((abs(ties) < 0.12).all(axis=0)))
    m[..., site] += first * study.x
    found = search(replace(study, m=m, y=study.y + second * m[..., site]).panel())
    return {"effect": first * second, "named": float(found.sites["q_value"][site] < FDR_LEVEL)}


def studies(data):
    for label, draw in textbook.STUDIES.items():
        yield "Named mediators", label, partial(named, draw), 200 if "visits" in label else 400
    if data:
        yield "Overall effects", "arthritis", partial(fitted, "arthritis", data, {}), 100
    for sites, count in (2000, 30), (20_000, 10):
        for name in "faint", "dense":
            fit = partial(fitted, name, data, {"p": sites})
            yield "Overall effects", f"{name}, {sites:,} sites", fit, count
    yield "Overall effects", "faint, 865,000 sites", partial(fitted, None, data, {}), 5
    for name in "fair", "first path varies", "both paths vary", "direct varies":
        yield "Overall effects", name, partial(fitted, name, data, {}), 20
    for name, sites in ("null", 500), ("faint", 2000), ("no mediator", 1000):
        label = f"{name}, {sites:,} sites"
        yield "The smallest detectable effect", label, partial(detected, name, data, sites), 30


def summarise(frame):
    ignored = frame.filter(like="ignored")
    worst = {"ignored": ignored[ignored.mean().idxmin()]} if ignored.size else {}
    return runner.means(frame.drop(columns=list(ignored)).assign(**worst))


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    for table, words in WORDS.items():
        with redirect_stdout(StringIO()) as printed:
            runner.run(
                (row for row in studies(options.data) if row[0] == table), summarise, options
            )
        print(printed.getvalue())
        if options.data and options.share == 1 and options.only in ("", table):
            command = f"    python benchmarks/effects.py --data FOLDER --seed {options.seed}"
            command += f' --only "{table}"'
            rows = printed.getvalue().partition(f"## {table}\n\n")[2]
            runner.publish(
                f"effects: {table.lower()}", f"## {table}\n\n{words}\n\n{command}\n\n{rows}"
            )
