"""Measures the checks and the tests of moderators against simulated truths.

    python benchmarks/trust.py [--data FOLDER] [--only "plain;reverse"] [--share 0.1]

Shares of sites are pooled over the mediators claimed in all replicates.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import runner
from studies.real import real_study

from idma import IDMA
from idma.model.sensitivity.tables import disagree
from idma.simulation import field_changes as change
from idma.simulation.field import field_study
from idma.simulation.field_draft import DRIVING, Draft

STRENGTH = 0.25  # of the confounder whose strength is known


def changed(*changes, seed):
    draft = Draft(np.random.default_rng(seed), 217, 3, 500, "count")
    for apply in changes:
        apply(draft)
    return draft.finish()


def confounded_mediators(draft):
    """A stable trait moves the outcome and the five true mediators."""
    push = change.STRONG * draft.rng.normal(size=(draft.shape[0], 1))
    draft.own_noise[..., :DRIVING] += push[..., None] * np.sign(draft.second_paths[:DRIVING])
    draft.other_causes += push


def known_confounder(visits, draft):
    """It explains STRENGTH of one responding site's noise, and of the outcome's given that site."""
    cause = draft.rng.normal(size=(draft.shape[0], visits))
    noise = draft.own_noise[..., 0]
    noise += cause * noise.std() * np.sqrt(STRENGTH / (1 - STRENGTH))
    draft.other_causes += cause * np.sqrt(STRENGTH) / (1 - STRENGTH)


def reversed_sites_do_not_respond(draft):
    draft.first_paths[change.IDLE] = 0


def reversed_on_real_arrays(name, data, *, seed):
    """The exposure drives the outcome, and that drives six sites which did not respond."""
    study, rng = real_study(name, data, seed=seed), np.random.default_rng(seed)
    x, m = study.x / study.x.std(), study.m.copy()
    y = 0.8 * x + rng.normal(size=x.shape)
    quiet = np.flatnonzero(np.abs((x - x.mean())[:, 0] @ m[:, 0] / len(x)) < 0.02)
    m[..., rng.choice(quiet, 6, replace=False)] += 0.4 * y[..., None]
    return replace(study, m=m, y=y, mediators=quiet[:0], mediated_effects=m[..., :0])


def replicate(draw, seed):
    study = draw(seed=seed)
    result = IDMA().fit(study.panel())
    checks, tests = result.checks(), result.moderators()
    truth = np.zeros(study.m.shape[2])
    truth[study.mediators] = study.mediated_effects.mean(axis=(0, 1))
    truth, found = truth[checks["mediator"]], tests[tests["q_value"] < 0.05]
    return {
        "claimed": len(checks),
        "marked_reverse": checks["reverse_possible"].sum(),
        "within_covers": (
            (checks["within_lower"] <= truth) & (truth <= checks["within_upper"])
        ).sum(),
        "disagrees": disagree(checks).sum(),
        "warns_of_disagreement": any("disagree" in text for text in result.warnings),
        "any_moderator": len(found) > 0,
        "first_covariate": (found["covariate"] == "0").any(),
        "strongest": checks["robustness"].max(),
    }


def studies(data):
    for name, count in (
        ("plain", 150),
        ("reverse", 50),
        ("women only", 40),
        ("stable confounder", 100),
    ):
        yield "simulated", name, partial(field_study, name), count
    yield "simulated", "first path flips", partial(field_study, "first path flips"), 30
    yield "simulated", "confounded mediators", partial(changed, confounded_mediators), 60
    differing = change.more_respond, change.first_path_varies, reversed_sites_do_not_respond
    differing += change.reverse, change.direct_follows_first, change.none_drives
    yield "simulated", "reverse, people differ", partial(changed, *differing), 30
    for label, visits in ("stable", 1), ("changing", 3):
        draw = partial(changed, change.none_drives, partial(known_confounder, visits))
        yield "known confounder", label, draw, 30
    for name in ("age, GSE125105", "smoking, GSE72774") if data else ():
        yield "real arrays", name, partial(real_study, name, data), 20
        yield "real arrays", f"{name}, reverse", partial(reversed_on_real_arrays, name, data), 20


def summarise(frame):
    of_sites = ["marked_reverse", "within_covers", "disagrees"]
    claimed = frame.pop("claimed").sum()
    shares = {name: f"{frame.pop(name).sum() / max(claimed, 1):.3f}" for name in of_sites}
    return {"claimed": claimed} | shares | runner.means(frame.astype(float))


if __name__ == "__main__":
    options = runner.parser(__doc__).parse_args()
    tasks = (
        (table, label, partial(replicate, draw), count)
        for table, label, draw, count in studies(options.data)
    )
    runner.run(tasks, summarise, options)
