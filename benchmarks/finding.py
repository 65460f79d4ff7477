"""Measures how well mediators are found on studies that favour no method, beside two rivals.

    python benchmarks/finding.py --data FOLDER [--only "fair;age"] [--share 0.1] [--no-rivals]

`--data` holds blood4/ and blood450k/; without it the studies on real arrays are left out. Only a
whole run writes the main tables to docs/measurements.md.
"""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import runner
from studies.careful import careful_analyst
from studies.field_measures import assess_hima2, assess_sites, claims, discovered
from studies.neutral import CONFOUNDED, HELD_OUT, PLANTED, REAL, SIMULATED, neutral_study

REPLICATES = dict.fromkeys(SIMULATED, 50) | dict.fromkeys(
    (*REAL, "fair", "bystanders", "driver next door", "scattered effects"), 100
)
NEAR = {0.5: (0.4, 0.6), 0.8: (0.7, 0.9), 0.95: (0.925, 0.975)}
RECALL = {
    "recall": "Recall",
    "signal_recall": "as signals",
    "careful_recall at 0.05": "Careful analyst",
    "hima2_recall": "HIMA2",
}
FALSE = {
    "fdr": "FDR",
    "signal_fdr": "of signals",
    "careful_fdr at 0.05": "Careful analyst's",
    "hima2_fdr": "HIMA2's",
}
TEXT = """## Finding mediators

`python benchmarks/finding.py --data FOLDER --seed {seed}`, on
[these studies](method/finding.md#how-it-was-checked), in percent. Where there is no mediator, the
FDR is the share of studies that name one. Those marked \\* were held out while the prior was
chosen, though earlier priors were run on them with other seeds. HIMA2 takes one visit, and
ran on about a fifth of the replicates.

{table}

Of the sites that were given a probability in each range, these shares were mediators:

{calibration}
"""
LEVELS = 0.01, 0.02, 0.05, 0.1, 0.2, 0.3
AT_LEVELS = """The same run at other levels of q: recall, with the FDR in brackets.

{}
"""


def replicate(name, data, rivals, seed):
    study = neutral_study(name, seed=seed, data=data)
    found = discovered(study)
    measures, probability = assess_sites(found, study), found.sites["probability"]
    for level, bounds in NEAR.items():
        near = probability.index[probability.between(*bounds)]
        measures |= {f"near {level}": len(near), f"true {level}": near.isin(study.mediators).sum()}
    q_values = {"": found.sites["q_value"]} | (
        {"careful_": careful_analyst(study)} if rivals else {}
    )
    for (who, q), level in product(q_values.items(), LEVELS):
        named = claims(np.flatnonzero(q < level), study)
        measures |= {f"{who}{k} at {level}": named[k] for k in ("recall", "fdr")}
    if rivals and name in REAL and seed % 5 == 0:  # It takes one visit, and is slow.
        measures |= {f"hima2_{k}": v for k, v in assess_hima2(study).items()}
    return measures


def calibration(frames):
    def share(counts, level):
        near, true = (int(counts[f"{kind} {level}"]) for kind in ("near", "true"))
        return f"{100 * true / max(near, 1):.0f}% of {near}"

    sums = pd.DataFrame({name: frame.sum() for name, frame in frames.items()}).T
    real, confounded = sums.index.isin(REAL), sums.index.isin(CONFOUNDED)
    groups = {
        "all": sums,
        "real arrays, without a hidden cause": sums[real & ~confounded],
        "simulations, without one": sums[~real & ~confounded],
        **{name: sums[sums.index == name] for name in CONFOUNDED},
    }
    return pd.DataFrame(
        [[name, *(share(rows.sum(), level) for level in NEAR)] for name, rows in groups.items()],
        columns=["Studies", *(f"{low} to {high}" for low, high in NEAR.values())],
    )


def at_levels(frames):
    means = pd.DataFrame({name: 100 * frames[name].mean() for name in PLANTED}).T
    means.loc["mean"] = means.mean()
    rows = [
        [
            f"{name}: {label}",
            *(f"{row[f'{who}recall at {q}']:.0f} ({row[f'{who}fdr at {q}']:.1f})" for q in LEVELS),
        ]
        for name, row in means.iterrows()
        for who, label in (("", "idma"), ("careful_", "careful analyst"))
    ]
    return pd.DataFrame(rows, columns=["Study", *(f"q < {q}" for q in LEVELS)])


if __name__ == "__main__":
    parser = runner.parser(__doc__)
    parser.add_argument("--no-rivals", action="store_true")
    options = parser.parse_args()
    frames = runner.replicates(
        (
            (name, partial(replicate, name, options.data, not options.no_rivals), REPLICATES[name])
            for name in (*(REAL if options.data else ()), *SIMULATED)
        ),
        options,
    )
    table = runner.percents(frames, RECALL | FALSE, with_errors=("recall", "fdr"))
    table.insert(1, "Replicates", [len(frame) for frame in frames.values()])
    table["Study"] += np.where(table["Study"].isin(HELD_OUT), " \\*", "")
    text = TEXT.format(
        seed=options.seed,
        table=runner.markdown(table),
        calibration=runner.markdown(calibration(frames)),
    )
    print(text)
    if options.data and not (options.only or options.no_rivals):
        runner.publish("finding", text)
    if set(PLANTED) <= set(frames) and options.share == 1 and not options.no_rivals:
        runner.publish("finding: levels", AT_LEVELS.format(runner.markdown(at_levels(frames))))
