"""The family for each kind of outcome."""

from idma.model.outcome.families.cox import Cox
from idma.model.outcome.families.family import Family
from idma.model.outcome.families.gaussian import Gaussian
from idma.model.outcome.families.logistic import Logistic

FAMILIES: dict[str, type[Family]] = {
    "continuous": Gaussian,
    "binary": Logistic,
    "survival": Cox,
}
