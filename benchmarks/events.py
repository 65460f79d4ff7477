"""Measures power, error rates and coverage for binary and survival outcomes.

    python benchmarks/events.py [--data FOLDER] [--only "binary;null"] [--share 0.1]

`--data` holds blood4/ (see docs/contributing.md), on whose arrays events are then drawn as well.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import runner
from scipy.special import expit
from studies.field_measures import assess_fit
from studies.real import REAL_STUDIES, real_study

from idma import IDMA
from idma.simulation import field_changes as change
from idma.simulation.field_draft import Draft
from idma.simulation.follow_up import draw_follow_up

REPLICATES = 100
KINDS = {"binary": change.binary, "survival": change.survival}
VARIANTS = {
    "plain": (500, []),
    "null exposure": (500, [change.none_responds]),
    "no site drives": (500, [change.none_drives]),
    "first path varies": (500, [change.more_respond, change.first_path_varies]),
    "150 subjects": (150, []),
}
WARNINGS = {"few_events": "Few events", "not_proportional": "Hazards are not"}


def simulated(kind, n, changes, seed):
    draft = Draft(np.random.default_rng(seed), n, 3, 500, "count")
    for apply in *changes, KINDS[kind]:
        apply(draft)
    return draft.finish()


def lasting_diagnosis(seed):
    """Cases and controls, each with three arrays. The sites' stable parts tell them apart."""
    study = simulated("binary", 500, [], seed)
    y = np.tile(study.y[:, :1], 3)
    return replace(study, y=y, direct_effects=np.nan * y)


def on_real_arrays(kind, name, data, seed):
    """The study's continuous outcome, noise and all, serves as the log odds or the log hazard."""
    study, rng = real_study(name, data, seed=seed), np.random.default_rng([seed, 1])
    linear = 2 * (study.y - study.y.mean())
    # That noise hides the true sizes on these scales, so only the claims are judged.
    study = replace(study, kind=kind, direct_effects=np.nan * study.y)
    if kind == "binary":
        return replace(study, y=(rng.random(linear.shape) < expit(linear - 1)) * 1.0)
    return replace(study, follow_up=draw_follow_up(rng, linear, 0.5))


def replicate(draw, seed):
    study = draw(seed)
    result = IDMA(outcome=study.kind).fit(study.panel())
    measures = assess_fit(result, study)
    measures |= {
        name: float(any(text.startswith(start) for text in result.warnings))
        for name, start in WARNINGS.items()
    }
    return {name: value for name, value in measures.items() if "half_width" not in name}


def studies(data):
    lasting = partial(replicate, lasting_diagnosis)
    yield "simulated", "binary, lasting diagnosis", lasting, REPLICATES
    for kind in KINDS:
        for label, (n, changes) in VARIANTS.items():
            draw = partial(simulated, kind, n, changes)
            yield "simulated", f"{kind}, {label}", partial(replicate, draw), REPLICATES
        for name, design in REAL_STUDIES.items() if data else ():
            if isinstance(design.sites, tuple) and design.sites:
                draw = partial(on_real_arrays, kind, name, data)
                yield "real arrays", f"{kind}, {name}", partial(replicate, draw), REPLICATES


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    runner.run(studies(options.data), runner.means, options)
