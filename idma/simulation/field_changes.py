"""Each way in which a field study departs from the plain one. Sizes are in SDs."""

import numpy as np

from idma.simulation.field_draft import DRIVING, FACTOR_EFFECT, PATH, RESPONDING, Draft

GROUP_SHARES = (0.3, 0.45, 0.25)
UNEQUAL = (0.0, 1.0, 2.2)  # averages 1 over the groups
MEDIATORS = slice(DRIVING)
IDLE = slice(RESPONDING, RESPONDING + DRIVING)  # five sites on neither path
STRONG = 0.5  # a confounder's effect on each thing that it moves


def more_respond(draft: Draft, count: int = 100) -> None:
    draft.first_paths[RESPONDING : RESPONDING + count] = draft.rng.normal(0, PATH, count)


def none_responds(draft: Draft) -> None:
    draft.first_paths[:] = 0


def none_drives(draft: Draft) -> None:
    draft.second_paths[:] = 0


def none_mediates(draft: Draft) -> None:
    draft.second_paths[MEDIATORS] = 0


def weak_second_paths(draft: Draft) -> None:
    draft.second_paths /= 2


def first_path_varies(draft: Draft) -> None:
    draft.first_scale = _by_group(draft, UNEQUAL)


def first_path_flips(draft: Draft) -> None:
    draft.first_scale = _by_group(draft, (-1.5, 0.3, 1.8))


def misreported_dose(draft: Draft) -> None:
    draft.first_scale = draft.rng.lognormal(0, 0.6, draft.first_scale.shape)


def women_only(draft: Draft) -> None:
    woman = draft.rng.integers(2, size=draft.first_scale.shape).astype(float)
    draft.first_scale = 2 * woman
    draft.covariates = np.broadcast_to(woman, draft.shape)[..., None].copy()


def second_path_follows_first(draft: Draft) -> None:
    draft.second_scale = draft.first_scale


def second_path_varies(draft: Draft) -> None:
    draft.second_scale = _by_group(draft, (-0.5, 1.0, 2.8))


def direct_follows_first(draft: Draft) -> None:
    draft.direct = draft.direct * draft.first_scale


def regions(draft: Draft) -> None:
    """Of 30 clusters of 8 sites, six respond, and the means of three drive the outcome."""
    members = np.arange(30 * 8).reshape(30, 8)
    correlate(draft, members, 0.7)
    draft.clusters = np.arange(len(draft.first_paths))
    draft.clusters[members] = members[:, :1]
    draft.first_paths[members[:6]] = PATH * draft.signs(6)[:, None]
    draft.second_paths[members[:3]] = draft.first_paths[members[:3]] / members.shape[1]


def many_weak(draft: Draft) -> None:
    sites, signs = slice(RESPONDING, RESPONDING + 80), draft.signs(80)
    draft.first_paths[sites], draft.second_paths[sites] = 0.15 * signs, 0.04 * signs


def binary(draft: Draft) -> None:
    draft.case_share = 0.15


def survival(draft: Draft) -> None:
    draft.second_paths *= 0.35 / PATH
    draft.event_share = 0.5


def lagged(draft: Draft) -> None:
    draft.dose = draft.previous_x


def later_outcome(draft: Draft) -> None:
    draft.outcome_delay = 1


def cell_mix(draft: Draft) -> None:
    """The exposure moves the first factor. No site carries that effect, so it counts as direct."""
    draft.factors[..., 0] += STRONG * draft.x
    draft.direct = draft.direct + STRONG * FACTOR_EFFECT


def plates(draft: Draft) -> None:
    """Seven plates, filled roughly in order of x, shift what is measured. They are not recorded."""
    place = (draft.x + draft.rng.normal(size=draft.shape)).ravel().argsort().argsort()
    plate = (7 * place // place.size).reshape(draft.shape)
    draft.artefacts = draft.rng.normal(0, PATH, (7, len(draft.first_paths)))[plate]


def stable_confounder(draft: Draft) -> None:
    push = STRONG * draft.rng.normal(size=(draft.shape[0], 1))
    draft.draw_exposure(push)
    draft.own_noise[..., IDLE] += push[..., None] * draft.signs(DRIVING)
    draft.other_causes += push


def reverse(draft: Draft) -> None:
    """The plain study's total effect is all direct, and the outcome moves five sites."""
    draft.direct = draft.direct + DRIVING * PATH**2
    draft.feedback[IDLE] = PATH * draft.signs(DRIVING)


def threshold(draft: Draft) -> None:
    _follow(draft, (draft.x > np.quantile(draft.x, 0.7)).astype(float))


def hinge(draft: Draft) -> None:
    _follow(draft, np.maximum(draft.x - np.quantile(draft.x, 0.7), 0))


def direct_follows_dose(draft: Draft) -> None:
    """The direct effect bends as the sites' response does, so that they can stand in for it."""
    draft.direct = np.full_like(draft.direct, STRONG)
    draft.other_causes += STRONG * (draft.dose - draft.x)


def constant_exposure(draft: Draft) -> None:
    draft.x = draft.dose = np.broadcast_to(draft.x[:, :1], draft.shape).copy()


def outlying_arrays(draft: Draft) -> None:
    """Five arrays get noise of 4 SDs at every site."""
    far = draft.rng.permutation(draft.x.size).reshape(*draft.shape, 1) < 5
    draft.artefacts = np.where(far, draft.rng.normal(0, 4, draft.own_noise.shape), 0)


def proxies(draft: Draft) -> None:
    """Each mediator has three companions that respond as it does, and do nothing."""
    members = np.arange(RESPONDING).reshape(-1, DRIVING).T
    correlate(draft, members, 0.8)
    draft.first_paths[members] = draft.first_paths[members[:, :1]]


def uneven_noise(draft: Draft) -> None:
    """The outcome's noise has heavy tails, and its spread grows with the exposure."""
    spread = (0.5 + draft.x) / np.sqrt(((0.5 + draft.x) ** 2).mean())
    tails = np.sqrt(draft.rng.chisquare(3, (draft.shape[0], 1)))  # makes t(3), of variance 1
    draft.outcome_noise *= spread / tails


def opposing(draft: Draft) -> None:
    """Three pairs of correlated mediators, whose effects cancel within each pair."""
    pairs = np.arange(6).reshape(3, 2)
    correlate(draft, pairs, 0.7)
    draft.first_paths[pairs] = PATH
    draft.second_paths[pairs] = PATH, -PATH


def crowded(draft: Draft) -> None:
    more_respond(draft, 1000 - RESPONDING)


def _by_group(draft: Draft, values: tuple[float, float, float]) -> np.ndarray:
    return draft.rng.choice(values, (draft.shape[0], 1), p=GROUP_SHARES)


def correlate(draft: Draft, members: np.ndarray, correlation: float) -> None:
    """Gives the sites in each row of `members` this correlation, at a variance of 1."""
    first, shared = members[:, :1], np.sqrt(correlation)
    apart = draft.site_noise(members.size).reshape(*draft.shape, *members.shape)
    draft.loadings[members] = shared * draft.loadings[first]
    draft.own_noise[..., members] = (
        shared * draft.own_noise[..., first] + np.sqrt(1 - correlation) * apart
    )


def _follow(draft: Draft, curve: np.ndarray) -> None:
    """Scales the curve to a least-squares slope of 1 on x, which keeps the average effects."""
    draft.dose = curve / (np.polyfit(draft.x.ravel(), curve.ravel(), 1)[0] or 1.0)
