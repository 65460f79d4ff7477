"""Measures power, error rates and coverage outside the paper's model, beside HIMA2.

    python benchmarks/field.py --data FOLDER [--only "weak;null"] [--share 0.1] [--methods idma]

`--data` holds blood4/ and twins/ (see docs/validation.md); without it the studies on real arrays
are left out. A seed gives the same data whichever methods run, so they can be run apart.
"""

import zlib
from functools import partial

import runner
from studies.field_measures import assess_fit, assess_hima2
from studies.real import REAL_STUDIES, real_study

from idma import IDMA
from idma.model.estimator import complete, select_rank
from idma.simulation.field import FIELD_STUDIES, field_study

REPLICATES = 40
# Studies that measure an error rate or a coverage by themselves get more.
MORE_REPLICATES = 100
MORE = "plain", "weak", "null", "direct varies", "cell mix", "plates", "threshold", "outlying"
ELSEWHERE = "binary", "survival", "later outcome"  # in events.py and lags.py
PLAIN_VARIANTS = {
    "plain, 50 subjects": {"n": 50},
    "plain, log-normal exposure": {"exposure": "log-normal"},
    "plain, log-normal exposure, 100 subjects": {"exposure": "log-normal", "n": 100},
}


SELECTIONS = {}


def fit(study):
    """`IDMA().fit` less its checks. Real arrays repeat, and its first half sees no outcome."""
    panel, estimator = study.panel(), IDMA()
    if study.site_names is None:
        return complete(estimator, panel, select_rank(estimator, panel), checked=False)
    key = zlib.crc32(study.x.tobytes() + study.m.tobytes() + study.z.tobytes())
    if key not in SELECTIONS:
        SELECTIONS[key] = select_rank(estimator, panel)
    return complete(estimator, panel, SELECTIONS[key], checked=False)


def replicate(draw, methods, seed):
    study, measures = draw(seed=seed), {}
    if "idma" in methods:
        measures |= assess_fit(fit(study), study)
    if "hima2" in methods:
        measures |= {f"hima2_{name}": value for name, value in assess_hima2(study).items()}
    return measures


def draws(data):
    """Table, label, and a function that draws the study from a seed."""
    for name in FIELD_STUDIES:
        if name in ELSEWHERE:
            continue
        yield "simulated", name, partial(field_study, name)
    for label, options in PLAIN_VARIANTS.items():
        yield "simulated", label, partial(field_study, "plain", **options)
    for name, design in REAL_STUDIES.items() if data else ():
        draw = partial(real_study, name, data)
        yield "real arrays", name, draw
        if design.sites and isinstance(design.sites, tuple):
            yield "random mediators", f"{name}, random", partial(draw, random_mediators=True)


def studies(data, methods):
    for table, label, draw in draws(data):
        count = MORE_REPLICATES if label.startswith(MORE) else REPLICATES
        all_real = label in REAL_STUDIES and REAL_STUDIES[label].outcome == "disease"
        yield table, label, partial(replicate, draw, methods), 1 if all_real else count


def summarise(frame):
    widths = frame.filter(like="half_width")
    medians = {f"median_{name}": f"{values.median():.3f}" for name, values in widths.items()}
    return runner.means(frame.drop(columns=widths.columns)) | medians


if __name__ == "__main__":
    parser = runner.parser(__doc__)
    parser.add_argument(
        "--methods", nargs="+", choices=["idma", "hima2"], default=["idma", "hima2"]
    )
    options = parser.parse_args()
    runner.run(studies(options.data, options.methods), summarise, options)
