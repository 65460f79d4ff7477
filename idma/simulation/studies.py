"""Simulated studies with a known truth: the paper's settings and cohorts like ADNI's."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from idma.data.panel import Panel
from idma.errors import InputError
from idma.simulation.ingredients import Ingredients, Variation, cohort, paper_setting, trait
from idma.text.labels import suggestion

SETTINGS = ("setting1", "setting2", "setting3")
# Subjects, visits and sites, unless others are asked for.
SIZES = {
    **dict.fromkeys(SETTINGS, (100, 5, 100)),
    **dict.fromkeys(("groups", "common", "visit", "null"), (217, 3, 112)),
    "few": (217, 3, 2000),
}
MAX_CELLS = 10**9
_COHORT_ONLY = ("exposure", "constant_exposure", "outcome_only", "neighbours", "background")


@dataclass(frozen=True, repr=False)
class Study:
    """Arrays as `Panel.from_arrays` takes them, and the parameters that made them."""

    x: np.ndarray  # (n, T), NaN at a missed visit
    m: np.ndarray  # (n, T, p)
    y: np.ndarray  # (n, T)
    z: np.ndarray  # (n, T, q)
    factors: np.ndarray  # (n, T, r)
    exposure_loadings: np.ndarray  # A, (p, r)
    outcome_loadings: np.ndarray  # B, (p, r)
    direct: np.ndarray  # c, (r,)
    exposure_sd: float  # x times this is the exposure as it was counted
    clusters: np.ndarray | None = None  # (p,) labels; a site in no cluster has one to itself

    @property
    def mediators(self) -> np.ndarray:
        """Positions of the sites on both paths."""
        on_both = self.exposure_loadings.any(axis=1) & self.outcome_loadings.any(axis=1)
        return np.flatnonzero(on_both)

    @property
    def rank(self) -> int:
        """Of F A', which is that of the far smaller F A'A."""
        gram = self.exposure_loadings.T @ self.exposure_loadings
        return int(np.linalg.matrix_rank(self.factors[~np.isnan(self.x)] @ gram))

    @property
    def direct_effects(self) -> np.ndarray:
        return self.factors @ self.direct

    @property
    def mediated_effects(self) -> np.ndarray:
        return self.effects(self.mediators)

    def effects(self, sites: np.ndarray) -> np.ndarray:
        """(a_k'f)(b_k'f) for these sites, (n, T, sites)."""
        alpha = self.factors @ self.exposure_loadings[sites].T
        return alpha * (self.factors @ self.outcome_loadings[sites].T)

    def panel(self) -> Panel:
        return Panel.from_arrays(self.x, self.m, self.y, self.z)


def simulate(
    name: str,
    *,
    seed: int,
    n: int | None = None,
    visits: int | None = None,
    p: int | None = None,
    effect: float = 1.0,
    **variation: Any,
) -> Study:
    """Draws a study. `effect` multiplies every mediated effect, its square root on each path.

    The other keywords are the fields of `Variation`.
    """
    if name not in SIZES:
        raise InputError(
            f"There is no simulated study {name!r}.{suggestion(name, SIZES)} "
            f"Choose from {', '.join(SIZES)}."
        )
    n, visits, p = (
        usual if asked is None else asked
        for asked, usual in zip((n, visits, p), SIZES[name], strict=True)
    )
    check_size(n, visits, p, effect, seed)
    options = _checked_variation(name, variation)
    rng = np.random.default_rng(seed)
    count = options.confounder + options.hidden_confounder
    confounders = np.array([trait(rng, n, visits) for _ in range(count)]).reshape(-1, n, visits)
    draw = paper_setting if name in SETTINGS else cohort
    ingredients = draw(name, rng, 0.5 * confounders.sum(axis=0), p, options)
    for confounder in confounders:
        ingredients = _confounded(ingredients, confounder, rng)
    study = _assemble(ingredients, effect, options, confounders[: int(options.confounder)])
    missed = rng.random((n, visits)) < options.missed
    study.x[missed] = study.m[missed] = study.y[missed] = np.nan
    return study


def check_size(n: int, visits: int, p: int, effect: float, seed: int) -> None:
    if n < 2 or visits < 1 or p < 1 or seed < 0 or not 0 <= effect < np.inf:
        raise InputError(
            "A simulated study needs at least 2 subjects, 1 visit and 1 site, "
            "and an effect and a seed of 0 or more."
        )
    if n * visits * p > MAX_CELLS:
        raise InputError(
            f"{n} subjects x {visits} visits x {p} sites is over the {MAX_CELLS:,} values that "
            "a simulated study may hold. Ask for fewer."
        )


def _checked_variation(name: str, variation: dict[str, Any]) -> Variation:
    known = [field.name for field in fields(Variation)]
    for key in variation:
        if key not in known:
            raise InputError(f"Simulated studies have no option {key!r}.{suggestion(key, known)}")
        if key in (_COHORT_ONLY if name in SETTINGS else ("noise", "loading_sd")):
            raise InputError(f"The option {key!r} does not apply to {name!r}. Leave it out.")
    options = Variation(**variation)
    if options.noise not in ("per-site", "printed"):
        raise InputError(f"noise must be per-site or printed, not {options.noise!r}.")
    if options.exposure not in ("count", "binary"):
        raise InputError(f"exposure must be count or binary, not {options.exposure!r}.")
    if options.neighbours < 0:
        raise InputError(f"neighbours must be 0 or more, not {options.neighbours}.")
    if not 0 <= options.missed < 1:
        raise InputError(f"missed must be a share from 0 to below 1, not {options.missed}.")
    return options


def _confounded(
    ingredients: Ingredients, confounder: np.ndarray, rng: np.random.Generator
) -> Ingredients:
    loadings = rng.normal(0, 0.4, len(ingredients.site_means))
    return replace(
        ingredients,
        site_noise=ingredients.site_noise + confounder[..., None] * loadings,
        outcome_noise=ingredients.outcome_noise + 0.5 * confounder,
    )


def _assemble(
    ingredients: Ingredients, effect: float, options: Variation, observed: np.ndarray
) -> Study:
    """M = x A f + noise and y = x c'f + (B f)'M + noise. M takes over the noise's memory."""
    a, b = (
        np.sqrt(effect) * ingredients.exposure_loadings,
        np.sqrt(effect) * ingredients.outcome_loadings,
    )
    x, factors = ingredients.exposure, ingredients.factors
    m = ingredients.site_noise
    for arrays, dose in zip(m, x[..., None] * factors, strict=True):
        arrays += dose @ a.T  # subject by subject, as m may fill much of the memory
    drivers = np.flatnonzero(b.any(axis=1))
    acting = m[..., drivers] + options.site_means_act * ingredients.site_means[drivers]
    if options.nonlinear:
        acting += 0.5 * np.sin(acting)
    mediated = (acting @ b[drivers] * factors).sum(axis=-1)
    y = x * (factors @ ingredients.direct) + mediated + ingredients.outcome_noise
    m += ingredients.site_means
    z = np.moveaxis(observed, 0, -1)
    return Study(
        x, m, y, z, factors, a, b, ingredients.direct, ingredients.exposure_sd, ingredients.clusters
    )
