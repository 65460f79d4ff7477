"""Measures accuracy, error rates and coverage through the public interface.

    python benchmarks/calibration.py --data FOLDER [--seed 1] [--only "few;null"] [--share 0.1]

`--data` holds blood450k/ and gingivitis/ (see docs/validation.md); without it the studies on
real data are left out. The tables go to standard output as Markdown, each figure with its Monte
Carlo standard error.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
import runner
from studies.calibration import assess, oracle_rmse

from idma import IDMA, Panel
from idma.simulation.studies import simulate

CELLS = [(setting, p, n) for setting in (1, 2) for p in (30, 100) for n in (50, 100)]
# Label: study, its variation, replicates.
COHORTS = {
    "groups": ("groups", {}, 100),
    "common": ("common", {}, 200),
    "visit": ("visit", {}, 50),
    "few": ("few", {}, 50),
    "few, 200,000 sites": ("few", {"p": 200_000}, 50),
    "null": ("null", {}, 200),
    "groups, 20% of visits missed": ("groups", {"missed": 0.2}, 50),
    "groups, binary exposure": ("groups", {"exposure": "binary"}, 50),
    "groups, confounding covariate": ("groups", {"confounder": True}, 50),
    "groups, exposure constant in time": ("groups", {"constant_exposure": True}, 50),
    "groups, one visit": ("groups", {"visits": 1, "n": 651}, 50),
    "groups, 20 visits of 60 subjects": ("groups", {"visits": 20, "n": 60}, 10),
    "groups, 8 more sites tied to y only": ("groups", {"outcome_only": 8}, 50),
    "common, 8 more sites tied to y only": ("common", {"outcome_only": 8}, 100),
    "groups, 60 subjects": ("groups", {"n": 60}, 50),
    "common, 50 subjects": ("common", {"n": 50}, 100),
    "planted groups": ("groups", {"background": True}, 50),
    "planted common": ("common", {"background": True}, 200),
    "planted null": ("null", {"background": True}, 200),
}
SHUFFLES = 40


@cache
def blood(data):
    """Real arrays by sites, as M-values."""
    betas = pd.read_csv(data / "blood450k" / "omicwas_betas_500x658.csv.gz", index_col=0).T
    return np.log2(betas / (1 - betas)).to_numpy()


def cohort_replicate(label, data, seed):
    name, variation, _ = COHORTS[label]
    if "background" in variation:
        variation = {"background": blood(data), "p": 500}
    study = simulate(name, seed=seed, **variation)
    return assess(IDMA().fit(study.panel()), study)


def setting_replicate(setting, p, n, noise, seed):
    study = simulate(f"setting{setting}", seed=seed, p=p, n=n, noise=noise)
    measures = assess(IDMA(intercept=False).fit(study.panel()), study)
    if noise == "printed":
        return measures | {"oracle": oracle_rmse(study)}
    published = IDMA("published", intercept=False).fit(study.panel())
    return measures | {"published": assess(published, study)["rmse"]}


@cache
def gingivitis(data):
    """Exposure, standardised log intensities, outcome and covariates, by subject and visit."""
    folder = data / "gingivitis"
    samples = pd.read_csv(folder / "samples.csv.gz", index_col=0)
    logs = np.log(pd.read_csv(folder / "metabolites.csv.gz", index_col=0))
    logs = logs.loc[:, logs.isna().mean() <= 0.2]
    sites = ((logs - logs.mean()) / logs.std()).fillna(0)
    table = samples.join(sites).set_index(["subject", "visit"])
    table = table.reindex(pd.MultiIndex.from_product(table.index.levels))
    covariates = pd.get_dummies(table[["leeftijd", "geslacht", "Group_0_1"]], drop_first=True)
    parts = table["AreaΔR30"], table[sites.columns], table["gingiva_mean_R_over_G"], covariates
    return [part.to_numpy(float).reshape(*table.index.levshape, *part.shape[1:]) for part in parts]


def shuffled_replicate(data, seed):
    x, m, y, z = gingivitis(data)
    x = np.where(np.isnan(m[:, :, 0]), np.nan, np.random.default_rng(seed).permutation(x))
    result = IDMA().fit(Panel.from_arrays(x, m, y, z))
    found = (result.mediators()["q_value"] < 0.05).any()
    return {"any_found": float(found), "individual": float(result.heterogeneous)}


def studies(data):
    """Table, label, a function of the seed, and the number of replicates."""
    for noise in "per-site", "printed":
        for setting, p, n in CELLS:
            label = f"Setting {setting}, p {p}, n {n}"
            yield f"{noise} noise", label, partial(setting_replicate, setting, p, n, noise), 50
    for label, (_, variation, replicates) in COHORTS.items():
        if data or "background" not in variation:
            yield "cohorts", label, partial(cohort_replicate, label, data), replicates
    if data:
        yield "real data", "gingivitis, shuffled", partial(shuffled_replicate, data), SHUFFLES


def summarise(frame):
    row = {}
    if "chosen" in frame:
        counts = frame.pop("chosen").value_counts()
        row["chosen"] = ", ".join(f"{model}: {count}" for model, count in counts.items())
    row |= runner.means(frame)
    if "oracle" in frame:
        ratio = frame["rmse"].mean() / frame["oracle"].mean()
        error = (frame["rmse"] - ratio * frame["oracle"]).sem() / frame["oracle"].mean()
        row["ratio"] = f"{ratio:.2f} ({error:.2f})"
    return row


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    runner.run(studies(options.data), summarise, options)
