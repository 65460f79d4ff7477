"""What an estimator of the first path provides. Each estimator is a module of three functions."""

from typing import Protocol

import numpy as np

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.model.first_path.factors import Factors
from idma.model.first_path.fit import ExposurePath, MediatorFit
from idma.model.first_path.selection import Selection


class Options(Protocol):
    """The arguments of `IDMA` that the steps of a fit read."""

    @property
    def fixed_rank(self) -> int | None: ...

    @property
    def permutations(self) -> int: ...

    @property
    def seed(self) -> int: ...

    @property
    def differences(self) -> int: ...

    @property
    def dynamics(self) -> str: ...

    @property
    def sparsity(self) -> str: ...


class FirstPath(Protocol):
    def select(self, panel: Panel, design: Adjustment, options: Options) -> Selection:
        """The rank and the kind of effect."""

    def fit(self, panel: Panel, selection: Selection, options: Options) -> MediatorFit:
        """The factors, and each site's response."""

    def predict(self, path: ExposurePath, panel: Panel, design: np.ndarray) -> Factors:
        """New people's factors."""
