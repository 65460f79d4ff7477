"""The fitted mediator model: the part that is stored, and the part that later steps need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.model.first_path.dose_response import DoseResponse
from idma.model.first_path.factors import Factors
from idma.model.first_path.loadings import Loadings
from idma.model.first_path.mixed import MixedModel
from idma.model.first_path.permutation import PermutationTest
from idma.model.first_path.scores import Scorer
from idma.model.first_path.sparse_direction import SparseDirection


@dataclass(frozen=True)
class Nuisance:
    """What the mediator model gives the outcome model to adjust for."""

    scores: np.ndarray  # (K, J) combinations of the scores that are background
    visits: np.ndarray  # (T, L) patterns over the visits, each of which multiplies x

    @classmethod
    def none(cls, scores: int, visits: int) -> "Nuisance":
        return cls(np.empty((scores, 0)), np.empty((visits, 0)))


@dataclass(frozen=True)
class PosteriorRule:
    """How `adjusted` gets from a person's mediators to their factors."""

    scorer: Scorer
    sparse: SparseDirection | None
    model: MixedModel


@dataclass(frozen=True)
class ProjectionRule:
    """How `published` does: it projects them on A, and then follows one of the next two rules."""

    noise: np.ndarray  # (2,) variance of a visit's own noise, and of the subject's
    mean: np.ndarray  # (r,) of the factors
    dense_loadings: np.ndarray | None = field(default=None, kw_only=True)  # A, if since made sparse

    def rotated(self, rotation: np.ndarray) -> Self:
        """The same rule for the factors R f."""
        return replace(self, mean=rotation @ self.mean)


@dataclass(frozen=True)
class FusionRule(ProjectionRule):
    strength: float
    order: int


@dataclass(frozen=True)
class TensorRule(ProjectionRule):
    patterns: np.ndarray  # (T, r, components), of which each person's factors are a mixture

    def rotated(self, rotation: np.ndarray) -> Self:
        return replace(super().rotated(rotation), patterns=rotation @ self.patterns)


@dataclass(frozen=True)
class ExposurePath:
    """E M = D baseline' + (x f - D offset) A', where D is the design."""

    design: Adjustment
    baseline: np.ndarray  # (p, d)
    offset: np.ndarray  # (d, r)
    loadings: np.ndarray  # A (p, r)
    noise: np.ndarray  # (p,) variance that the scores leave
    rule: PosteriorRule | FusionRule | TensorRule
    nuisance: Nuisance
    constants: np.ndarray | None = None  # (p,) a_0, where a first path is a_0 + a'f

    def first_paths(self, factors: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """α for each row and each of these sites."""
        constants = 0 if self.constants is None else self.constants[sites]
        return constants + factors @ self.loadings[sites].T


@dataclass(frozen=True, kw_only=True)
class MediatorFit:
    kind: str
    factors: Factors
    loadings: Loadings
    responses: pd.DataFrame  # each site's first path, with its test
    responses_of: Callable[[Panel, Loadings], pd.DataFrame]  # the same for other columns
    scores: np.ndarray  # (N, K)
    rule: PosteriorRule | FusionRule | TensorRule
    nuisance: Nuisance
    heterogeneity: PermutationTest
    converged: bool
    warnings: list[str]
    nudged: Callable[[], Iterable[Factors]] = tuple  # along each direction of the model's error
    varies: bool = True  # whether the factors do, and are more than a few sites themselves
    shrunken: bool = False  # whether the factors are posterior means
    ratio: float = 1.0  # of the sites' variance between subjects to that within
    dose: DoseResponse | None = None
    curve: np.ndarray | None = None  # (N, 1): the response to the dose, where it may be curved
    outlying: tuple[int, ...] = ()  # the rows that `responses` leave out
