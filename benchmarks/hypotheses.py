"""Is a set of faint mediators found when it is named, and are random sets and sites left alone?

python benchmarks/hypotheses.py --data FOLDER
"""

from contextlib import redirect_stdout
from functools import cache, partial
from io import StringIO

import numpy as np
import runner
from studies.neutral import neutral_study

from idma import IDMA
from idma.analysis.hypotheses.effects import Tester
from idma.analysis.hypotheses.mediators import Hypothesis
from idma.model.estimator import METHODS, select_rank

ESTIMATOR = IDMA(permutations=99)
WORDS = """## Named sets

The share of sets with p < 0.05. In *faint*, 40 of 20,000 sites mediate, and none stands out. The
*true* sets hold those 40. Every other set is drawn from the sites that do not mediate: at random,
or, for the *best responders*, by their response to the exposure. The real arrays have a planted
outcome that follows the exposure, and in *arthritis* the real share of neutrophils too. In *age*
four sites mediate, and a set that varies with them takes up a part of their effect.

    python benchmarks/hypotheses.py --data FOLDER

"""


def background_of(panel):
    mediators = METHODS["adjusted"].fit(panel, select_rank(ESTIMATOR, panel), ESTIMATOR)
    return mediators.scores @ mediators.nuisance.scores, mediators.responses["p_exposure"]


@cache
def real_background(name, data):
    return background_of(neutral_study(name, seed=0, data=data).panel())


def replicate(name, data, seed):
    study, rng = neutral_study(name, seed=seed, data=data, p=20_000), np.random.default_rng(seed)
    panel, found = study.panel(), {}
    background, p_values = background_of(panel) if name == "faint" else real_background(name, data)
    tester = Tester(ESTIMATOR, panel, background, background[:, :0])
    others = np.delete(np.arange(len(panel.mediators)), study.mediators)

    def test(sites):
        return tester.table([Hypothesis("set", "", panel.sites.read(sites))]).iloc[0]

    if name == "faint":
        for size in 100, 400:
            row = test(np.r_[study.mediators, rng.choice(others, size - 40, replace=False)])
            found[f"true {size}"] = float(row["p_value"] < 0.05)
            found[f"true {size} covers"] = float(row["lower"] < study.indirect < row["upper"])
    for size, count in (10, 5), (100, 3), (400, 1):
        sets = [rng.choice(others, size, replace=False) for _ in range(count)]
        found[f"random {size}"] = np.mean([test(sites)["p_value"] < 0.05 for sites in sets])
    best = p_values.iloc[others].nsmallest(20).index.to_numpy()
    return found | {"20 best responders": float(test(best)["p_value"] < 0.05)}


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    counts = (
        {"faint": 20} | {"arthritis, null": 60, "age GSE72774": 60}
        if options.data
        else {"faint": 20}
    )
    studies = [
        ("Sets", name, partial(replicate, name, options.data), n) for name, n in counts.items()
    ]
    with redirect_stdout(StringIO()) as printed:
        runner.run(studies, runner.means, options)
    print(printed.getvalue())
    if options.data and options.share == 1 and not options.only:
        runner.publish("hypotheses", WORDS + printed.getvalue().partition("Sets\n\n")[2])
