"""Measures recall and false claims where one assumption fails at a time, and in the paper's model.

    python benchmarks/field.py --data FOLDER [--only "weak;null"] [--share 5]

`--data` holds blood4/, twins/ and blood450k/; without it the studies on real arrays are left out.
Only a whole run is written to docs/measurements.md.
"""

from functools import partial

import runner
from calibration import COHORTS, cohort
from studies.field_measures import assess_sites, discovered
from studies.real import REAL_STUDIES, real_study

from idma.simulation.field import FIELD_STUDIES, field_study

REPLICATES = 20
PLAIN_VARIANTS = {
    "plain, 50 subjects": {"n": 50},
    "plain, log-normal exposure": {"exposure": "log-normal"},
    "plain, log-normal exposure, 100 subjects": {"exposure": "log-normal", "n": 100},
}
HEADINGS = {
    "recall": "Recall",
    "signal_recall": "as signals",
    "fdr": "FDR",
    "unmarked_fdr": "of sites without a caution",
}
TEXT = """## One assumption at a time

`python benchmarks/field.py --data FOLDER --seed {seed}`, {replicates} replicates each, in percent.
These studies are easier than those above: their mediators are strong responders whose effects agree
in sign. The first rows are real arrays with a planted outcome, where *random* draws the mediators
from the ten most responsive sites. Then come the [simulated studies](reference/simulation.md): the
field studies, with 500 subjects for events, and from *groups* on cohorts from the paper's model.
Some were looked at, with other seeds, while the model was chosen.

{table}
"""


def replicate(draw, seed):
    study = draw(seed=seed)
    return assess_sites(discovered(study), study)


def draws(data):
    """A label, and a function that draws the study from a seed."""
    for name, design in REAL_STUDIES.items() if data else ():
        if design.outcome != "disease":
            yield name, partial(real_study, name, data)
        if design.sites and isinstance(design.sites, tuple):
            yield f"{name}, random", partial(real_study, name, data, random_mediators=True)
    for name in FIELD_STUDIES:
        if name != "later outcome":  # in lags.py
            yield name, partial(field_study, name, n=500 if name in ("binary", "survival") else 217)
    for label, options in PLAIN_VARIANTS.items():
        yield label, partial(field_study, "plain", **options)
    for label, (_, variation) in COHORTS.items():
        if data or "background" not in variation:
            yield label, partial(cohort, label, data)


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    studies = ((label, partial(replicate, draw), REPLICATES) for label, draw in draws(options.data))
    table = runner.percents(runner.replicates(studies, options), HEADINGS, ("recall", "fdr"))
    replicates = round(REPLICATES * options.share)
    text = TEXT.format(seed=options.seed, replicates=replicates, table=runner.markdown(table))
    print(text)
    if options.data and not options.only:
        runner.publish("checking-studies", text)
