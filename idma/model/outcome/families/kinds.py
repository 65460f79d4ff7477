"""The family for each kind of outcome."""

from collections.abc import Callable

from idma.data.panel import Panel
from idma.model.outcome.families.cox import Cox
from idma.model.outcome.families.family import Family
from idma.model.outcome.families.gaussian import Gaussian
from idma.model.outcome.families.logistic import Logistic

FAMILIES: dict[str, Callable[[Panel], Family]] = {
    "continuous": Gaussian,
    "binary": Logistic,
    "survival": Cox,
}
