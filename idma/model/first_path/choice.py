"""The choice among a common effect, effects by visit and individual effects, and of the rank."""

import math
from typing import NamedTuple

from idma.model.first_path.mixed_fit import MixedFit, MixedProblem
from idma.model.first_path.permutation import Guards, PermutationTest
from idma.model.tuning import GUARD_LEVEL, MAX_AUTOMATIC_RANK

KINDS = {
    "common": "one effect common to all subjects and visits",
    "visit": "effects that differ between visits but not between subjects",
    "individual": "effects that differ between subjects",
}


class Choice(NamedTuple):
    best: MixedFit
    fits: list[MixedFit]
    heterogeneity: PermutationTest
    reason: str
    warnings: list[str]


def choose_model(problem: MixedProblem, guards: Guards, rank: int | None) -> Choice:
    """The least BIC among the kinds of model whose guard test passes."""
    heterogeneity = guards.individual_effects()
    count, periods = problem.data.scores.shape[2], problem.periods.max() + 1
    highest = {"common": 1}
    by_visit = periods > 1 and guards.visit_effects().p_value <= GUARD_LEVEL
    if by_visit or (rank or 1) > 1:
        highest["visit"] = min(count, periods)
    if heterogeneity.p_value <= GUARD_LEVEL:
        highest["individual"] = count

    if rank is None:
        fits = [fit for kind, most in highest.items() for fit in _climb(problem, kind, most)]
    else:
        possible = min(rank, max(highest.values()))
        fits = [problem.fit(kind, possible) for kind, most in highest.items() if most >= possible]
    # One period makes "visit" the same model as "common".
    fits = [fit for fit in fits if fit.kind != "visit" or periods > 1]
    best = min(fits, key=lambda fit: fit.bic)
    warnings = []
    if best.kind == "visit" and not by_visit:
        warnings.append(
            f"Rank {best.rank} makes effects differ between visits, but the data give no "
            "evidence that they do. Prefer the automatic rank."
        )
    return Choice(best, fits, heterogeneity, _reason(best, fits, heterogeneity, rank), warnings)


def _climb(problem: MixedProblem, kind: str, most: int) -> list[MixedFit]:
    """Ranks 1, 2, ... until BIC stops falling."""
    fits: list[MixedFit] = []
    for rank in range(1, min(most, MAX_AUTOMATIC_RANK) + 1):
        fits.append(problem.fit(kind, rank, fits[-1].bic if fits else math.inf))
        if rank > 1 and fits[-1].bic >= fits[-2].bic:
            break
    return fits


def _reason(best: MixedFit, fits: list[MixedFit], test: PermutationTest, rank: int | None) -> str:
    chosen = f"Rank {best.rank}{'' if rank is None else ' (fixed)'} with {KINDS[best.kind]}"
    others = [fit.bic - best.bic for fit in fits if fit is not best]
    if others:
        chosen += f" has the lowest BIC, by {min(others):.1f}, of the {len(fits)} models compared."
    else:
        chosen += " is the only model that the tests allow."
    verdict = "allows" if test.p_value <= GUARD_LEVEL else "gives no support to"
    return f"{chosen} The permutation test {verdict} individual effects (p = {test.p_value:.3g})."
