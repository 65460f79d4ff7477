"""Does each correction on the way to a q-value earn its place? Switches them off, one at a time.

python benchmarks/corrections.py --data FOLDER
"""

import sys
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
import runner
from studies.field_measures import assess_sites
from studies.neutral import neutral_study, wild_at_the_top

from idma import IDMA
from idma.model.estimator import discover, select_rank
from idma.simulation.field import field_study
from idma.simulation.studies import simulate

ESTIMATOR = IDMA(permutations=199)
REPLICATES = 20
MEASURES = {"signal_recall": "Recall as signals", "fdr": "FDR", "differ": "Said to differ"}
TEXT = """## What the corrections buy

`python benchmarks/corrections.py --data FOLDER --seed {seed}`. Each row gives a constant of
the method a value that switches its correction off, in a study that the correction is
meant for. Figures are in percent: as the method is, and then switched off, on the same {replicates}
replicates.

{table}
"""


def rows(data):
    """A constant, the value that switches it off, and a study with its label."""

    def field(name, **options):
        return name, partial(field_study, name, **{"p": 250} | options)

    def neutral(name, **options):
        return name, partial(neutral_study, name, data=data, **options)

    yield "FALSE_ALARM_RATE", 1e-300, "few", partial(simulate, "few", p=2000)
    yield "GUARD_LEVEL", 1e-300, *field("first path flips")
    yield "PULLED_IN_SHARE", 1e-300, "two wild arrays", wild_at_the_top
    yield "OUTLYING_TIMES", np.inf, "two wild arrays", wild_at_the_top
    yield "BACKGROUND_RATIO", 0, "a panel of 12 sites", partial(simulate, "common", p=12, n=100)
    yield "FEW_SITES", 1, *field("proxies")
    yield "RIVAL_CORRELATION", 1, *field("regions", p=500)
    if data:
        yield "MARKERS", 0, *neutral("arthritis, null")
        yield "MARKERS", 1000, *neutral("age GSE72774")


def measured(draw, changes, seed):
    with ExitStack() as stack:
        modules = [module for name, module in sys.modules.items() if name.startswith("idma.")]
        for name, value in changes.items():
            for module in (each for each in modules if hasattr(each, name)):
                stack.enter_context(patch.object(module, name, value))
        study = draw(seed=seed)
        selection = select_rank(ESTIMATOR, panel := study.panel())
        measures = assess_sites(discover(ESTIMATOR, panel, selection), study)
    return measures | {"differ": float(selection.kind == "individual")}


def replicate(draw, changes, seed):
    without = measured(draw, changes, seed)
    return measured(draw, {}, seed) | {f"{name} without": value for name, value in without.items()}


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    studies = (
        (f"`{name}` = {value:g}: {label}", partial(replicate, draw, {name: value}), REPLICATES)
        for name, value, label, draw in rows(options.data)
    )
    headings = {}
    for name, heading in MEASURES.items():
        headings |= {name: heading, f"{name} without": "off"}
    table = runner.markdown(runner.percents(runner.replicates(studies, options), headings))
    text = TEXT.format(seed=options.seed, replicates=round(REPLICATES * options.share), table=table)
    print(text)
    if options.data and not options.only:
        runner.publish("corrections", text)
