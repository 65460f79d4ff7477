"""Do the overall effects' intervals cover, and is the smallest detectable effect found?

python benchmarks/effects.py --data FOLDER
"""

from studies.neutral import neutral_study

from idma import IDMA
from idma.model.estimator import complete, select_rank
from idma.simulation.field import FIELD_STUDIES, field_study

ESTIMATOR = IDMA(permutations=99)


def overall(table):
    return table[table["visit"].isna()].drop_duplicates("effect").set_index("effect")


def fit(panel):
    return complete(ESTIMATOR, panel, select_rank(ESTIMATOR, panel), checked=False)


def fitted(name, data, options, seed):
    """The joint effect and that through all sites, against that through the true mediators."""
    if name in FIELD_STUDIES:
        study = field_study(name, seed=seed, **options)
    else:
        study = neutral_study(name, seed=seed, data=data, **options)
    rows, found = overall(fit(study.panel()).population()), {"truth": study.indirect}
    for label in "joint", "all sites":
        row = rows.loc[f"{label.replace(' ', '_')}_indirect"]
        found[label] = row["estimate"]
        found[f"{label} ±"] = (row["upper"] - row["lower"]) / 2
        found[f"{label} covers"] = float(row["lower"] <= study.indirect <= row["upper"])
    return found
