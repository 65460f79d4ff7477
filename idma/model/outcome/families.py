"""The family for each kind of outcome."""

from collections.abc import Callable

from idma.model.outcome.cox import Cox
from idma.model.outcome.family import Family
from idma.model.outcome.logistic import Logistic
from idma.model.outcome.noise import Whitening
from idma.panel import Panel

FAMILIES: dict[str, Callable[[Panel], Family]] = {
    "continuous": Whitening,
    "binary": Logistic,
    "survival": Cox,
}
