"""The fitted mediator model: the part that is stored, and the part that inference needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from idma.model.base.adjustment import Adjustment
from idma.model.mediator.adjusted.mixed import MixedModel
from idma.model.mediator.adjusted.scores import Scorer
from idma.model.mediator.adjusted.sparse_direction import SparseDirection
from idma.model.mediator.factors import Factors
from idma.model.mediator.loadings import Loadings


@dataclass(frozen=True)
class Nuisance:
    """What the mediator model gives the outcome model to adjust for."""

    scores: np.ndarray  # (K, J) combinations of the scores that are background
    visits: np.ndarray  # (T, L) patterns over the visits, each of which multiplies x


@dataclass(frozen=True)
class PosteriorRule:
    """How `adjusted` gets from a person's mediators to their factors."""

    scorer: Scorer
    sparse: SparseDirection | None
    model: MixedModel
    nuisance: Nuisance


@dataclass(frozen=True)
class FusionRule:
    """How `published` does."""

    noise: np.ndarray  # (2,) variance of a visit's own noise, and of the subject's
    mean: np.ndarray  # (r,) of the factors
    strength: float
    order: int


@dataclass(frozen=True)
class ExposurePath:
    """E M = D baseline' + (x f - D offset) A', where D is the design."""

    design: Adjustment
    baseline: np.ndarray  # (p, d)
    offset: np.ndarray  # (d, r)
    loadings: np.ndarray  # A (p, r)
    noise: np.ndarray  # (p,) variance that the scores leave
    posterior: PosteriorRule | None
    fusion: FusionRule | None


@dataclass(frozen=True)
class MediatorFit:
    factors: Factors
    loadings: Loadings
    scores: np.ndarray  # (N, K)
    rule: PosteriorRule | FusionRule
    nudged: Callable[[], Iterable[Factors]]  # along each direction of the mixed model's error
    converged: bool
    shared: np.ndarray  # (N, J) variation that many sites have in common

    @property
    def shrunken(self) -> bool:
        """Whether the factors are posterior means."""
        return isinstance(self.rule, PosteriorRule)
