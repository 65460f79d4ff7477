"""Whether the verdict on individual effects rests on where the exposure has its zero.

In x f, people differ nowhere at x = 0 and most far from it. Averages and `lasting` do not mind
which value is zero, but the test of spread and each person's estimate do.
"""

from collections.abc import Callable

import numpy as np

from idma.model.first_path.permutation import PermutationTest
from idma.model.tuning import GUARD_LEVEL, NEAR_ZERO, WARNING_LEVEL

Doubt = tuple[str, bool]  # a sentence, and whether it is sure enough for a warning
_REMEDY = "Code the exposure so that 0 means unexposed (`exposure.unexposed`), and fit again."


def coding_doubt(
    exposure: np.ndarray,
    as_coded: PermutationTest,
    spread_test: Callable[[np.ndarray], PermutationTest],
    individual: bool,
) -> Doubt:
    """`individual` says that individual effects were fitted, or that differences last."""
    near = NEAR_ZERO * exposure.std()
    low, high = exposure.min(), exposure.max()
    if (low > near or high < -near) and (individual or as_coded.p_value <= GUARD_LEVEL):
        return (
            "The exposure's coding matters here: it is never near 0, yet individual effects take "
            "0 as unexposed and as the value at which people do not differ. They, the subgroups "
            f"and the `indirect` effect may be wrong. {_REMEDY}",
            True,
        )
    ends = {"lowest": low, "highest": high}
    others = {name: spread_test(exposure - end) for name, end in ends.items() if abs(end) > near}
    name, best = max(others.items(), key=lambda item: _excess(item[1]), default=("", as_coded))
    # Where 0 lies beyond one end, moving it there leaves the test as it was.
    if best.p_value > GUARD_LEVEL or _excess(best) <= _excess(as_coded) + 1e-6:
        return "", False
    return (
        f"The exposure's coding matters here: people are most alike at its {name} value, and the "
        f"sites spread out from there (p = {best.p_value:.2g}). Individual effects take 0 for that "
        f"place, so they may be missed or wrong. Is the {name} value the unexposed one? {_REMEDY}",
        best.p_value <= WARNING_LEVEL,
    )


def _excess(test: PermutationTest) -> float:
    """In SDs of the shuffled statistics, as p-values stop at one over their number."""
    return float((test.observed - test.shuffled.mean()) / (test.shuffled.std() + 1e-300))
