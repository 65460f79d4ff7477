"""Measures the accuracy and the coverage of individual effects, on data from the paper's model.

    python benchmarks/calibration.py [--only "Setting 1;few"] [--share 5]

Only a whole run is written to docs/measurements.md.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
import runner
from studies.calibration import assess

from idma import IDMA
from idma.simulation.studies import simulate

REPLICATES = 10
# The paper's RMSE, by setting, sites and subjects.
PAPER = {
    (1, 30, 50): 0.261,
    (1, 30, 100): 0.194,
    (1, 100, 50): 0.106,
    (1, 100, 100): 0.061,
    (2, 30, 50): 0.126,
    (2, 30, 100): 0.097,
    (2, 100, 50): 0.066,
    (2, 100, 100): 0.049,
}
COHORTS = {
    "groups": ("groups", {}),
    "common": ("common", {}),
    "visit": ("visit", {}),
    "few": ("few", {}),
    "no response": ("null", {}),
    "groups, 20% of visits missed": ("groups", {"missed": 0.2}),
    "groups, binary exposure": ("groups", {"exposure": "binary"}),
    "groups, confounding covariate": ("groups", {"confounder": True}),
    "groups, exposure constant in time": ("groups", {"constant_exposure": True}),
    "groups, one visit": ("groups", {"visits": 1, "n": 651}),
    "groups, 8 more sites tied to y only": ("groups", {"outcome_only": 8}),
    "common, 8 more sites tied to y only": ("common", {"outcome_only": 8}),
    "groups, 60 subjects": ("groups", {"n": 60}),
    "common, 50 subjects": ("common", {"n": 50}),
    "groups, on real arrays": ("groups", {"background": True}),
    "common, on real arrays": ("common", {"background": True}),
    "no response, on real arrays": ("null", {"background": True}),
}
COVERAGE = {
    "cover_individual": "One person: a site",
    "cover_individual_indirect": "indirect",
    "cover_individual_direct": "direct",
    "cover_mean": "On average: a site",
}
TEXT = """## Individual effects in the paper's model

`python benchmarks/calibration.py --seed {seed}`, {replicates} replicates each. The first table is
the RMSE of the individual effects in [the paper's settings](method/paper.md), without intercepts.

{errors}

The second is how often 95% intervals hold the truth in cohorts like ADNI's, in percent. The
intervals of wrongly selected sites count too.

{coverage}
"""


@cache
def blood(data):
    """Real arrays by sites, as M-values."""
    betas = pd.read_csv(data / "blood450k" / "omicwas_betas_500x658.csv.gz", index_col=0).T
    return np.log2(betas / (1 - betas)).to_numpy()


def cohort(label, data, seed):
    name, variation = COHORTS[label]
    if "background" in variation:
        variation = {"background": blood(data), "p": 500}
    return simulate(name, seed=seed, **variation)


def coverage(label, seed):
    study = cohort(label, None, seed)
    measures = assess(IDMA().fit(study.panel()), study)
    return {name: measures[name] for name in COVERAGE}


def errors(setting, p, n, seed):
    study = simulate(f"setting{setting}", seed=seed, p=p, n=n)
    fits = {m: IDMA(m, intercept=False).fit(study.panel()) for m in ("adjusted", "published")}
    rmse = {f"`{method}`": assess(fit, study)["rmse"] for method, fit in fits.items()}
    return {"The paper": PAPER[setting, p, n]} | rmse


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    settings = (
        ("Setting {}, {} sites, {} subjects".format(*cell), partial(errors, *cell), REPLICATES)
        for cell in PAPER
    )
    rows = [
        {"Study": label} | runner.means(frame) | {"The paper": frame["The paper"][0]}
        for label, frame in runner.replicates(settings, options).items()
    ]
    cohorts = ((name, partial(coverage, name), REPLICATES) for name in list(COHORTS)[:4])
    frames = runner.replicates(cohorts, options)
    text = TEXT.format(
        seed=options.seed,
        replicates=round(REPLICATES * options.share),
        errors=runner.markdown(pd.DataFrame(rows)),
        coverage=runner.markdown(runner.percents(frames, COVERAGE, COVERAGE)),
    )
    print(text)
    if not options.only:
        runner.publish("paper", text)
