"""Simulated studies that break the paper's model in the ways that real methylation does."""

from collections.abc import Callable

import numpy as np

from idma.errors import InputError
from idma.simulation import field_changes as change
from idma.simulation.field_draft import Draft, FieldStudy
from idma.simulation.studies import check_size
from idma.text.labels import suggestion

FIELD_STUDIES: dict[str, list[Callable[[Draft], None]]] = {
    "plain": [],
    "weak": [change.weak_second_paths],
    "first path varies": [change.more_respond, change.first_path_varies],
    "first path flips": [change.more_respond, change.first_path_flips],
    "misreported dose": [change.more_respond, change.misreported_dose],
    "women only": [change.women_only],
    "both paths vary": [change.first_path_varies, change.second_path_follows_first],
    "second path varies": [change.second_path_varies],
    "regions": [change.regions],
    "many weak": [change.none_mediates, change.many_weak],
    "binary": [change.binary],
    "survival": [change.survival],
    "lagged": [change.lagged],
    "later outcome": [change.later_outcome],
    "direct varies": [
        change.more_respond,
        change.first_path_varies,
        change.direct_follows_first,
        change.none_drives,
    ],
    "cell mix": [change.cell_mix, change.none_drives],
    "plates": [change.plates, change.none_mediates],
    "plates alone": [change.plates, change.none_drives],
    "stable confounder": [change.stable_confounder, change.none_drives],
    "reverse": [change.reverse, change.none_drives],
    "threshold": [change.more_respond, change.threshold],
    "outlying arrays": [change.none_responds, change.constant_exposure, change.outlying_arrays],
    "null": [change.none_responds],
    "hinge": [change.more_respond, change.hinge],
    "curved direct": [change.threshold, change.direct_follows_dose, change.none_drives],
    "proxies": [change.proxies],
    "uneven noise": [change.uneven_noise],
    "opposing": [change.opposing],
    "crowded": [change.crowded],
}
# A study's usual number of sites. With fewer than half, its parts would overlap.
SITES = dict.fromkeys(FIELD_STUDIES, 500) | {"crowded": 2500}


def field_study(
    name: str,
    *,
    seed: int,
    n: int = 217,
    visits: int = 3,
    p: int | None = None,
    effect: float = 1.0,
    exposure: str = "count",
) -> FieldStudy:
    """Draws a study. `exposure` is "count" or "log-normal"; `effect` scales the second paths."""
    if name not in FIELD_STUDIES:
        raise InputError(
            f"There is no field study {name!r}.{suggestion(name, FIELD_STUDIES)} "
            f"Choose from {', '.join(FIELD_STUDIES)}."
        )
    if exposure not in ("count", "log-normal"):
        raise InputError(f"exposure must be count or log-normal, not {exposure!r}.")
    p = SITES[name] if p is None else p
    if p < SITES[name] // 2:
        raise InputError(f"The study {name!r} needs at least {SITES[name] // 2} sites, not {p}.")
    check_size(n, visits, p, effect, seed)
    draft = Draft(np.random.default_rng(seed), n, visits, p, exposure)
    for apply in FIELD_STUDIES[name]:
        apply(draft)
    draft.second_paths *= effect
    return draft.finish()
