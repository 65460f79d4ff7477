"""The outcome model's regressors, as named blocks of columns.

y_it = Σ_k β_itk M_itk + x_it γ_it + adjustments + noise

The form says whether β_itk is b_k or b_k'f_it, and whether γ_it is c_0 or c_0 + c'f_it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from idma.data.design import Adjustment
from idma.data.panel import Panel
from idma.model.first_path.factors import Factors
from idma.model.first_path.fit import Nuisance

Blocks = dict[str, np.ndarray]


@dataclass(frozen=True)
class Form:
    """Which effects on the outcome follow the factors. By default both do, as in the paper."""

    second_path: bool = True
    direct: bool = True


FORMS = [Form(second_path=False, direct=False), Form(second_path=False, direct=True), Form()]


@dataclass(frozen=True, kw_only=True)
class Terms:
    exposure: np.ndarray  # (N,)
    visit: np.ndarray  # (N,)
    design: np.ndarray  # (N, d): visit means and covariates of the first path
    outcome_design: np.ndarray  # (N, d'): those of the outcome model
    factors: Factors
    nuisance: Nuisance
    intercept: bool
    kind: str = "continuous"  # of outcome
    form: Form = Form()
    extra: Blocks = field(default_factory=dict)

    def plus(self, **blocks: np.ndarray) -> "Terms":
        return replace(self, extra=self.extra | blocks)

    @property
    def multipliers(self) -> np.ndarray:
        """What a site is multiplied by, (N, w): f, or 1."""
        factors = self.factors.values
        return factors if self.form.second_path else np.ones((len(factors), 1))

    def site_columns(self, values: np.ndarray) -> np.ndarray:
        return mediator_columns(values, self.multipliers)

    def fixed(self) -> Blocks:
        """All but the sites. A term that the form lacks has columns of zeros."""
        factors, exposure = self.factors.values, self.exposure[:, None]
        direct = exposure * np.insert(factors, 0, 1, axis=1)
        if not self.form.direct:
            direct[:, 1:] = 0
        elif not self.intercept:  # The paper's model has no c_0.
            direct[:, 0] = 0
        visit_slopes = exposure * self.nuisance.visits[self.visit]
        return {
            "direct": direct,
            "design": self.outcome_design,
            "factors": factors if self.intercept and self.form.second_path else 0 * factors,
            "background": self.factors.rest @ self.nuisance.scores,
            "visit_slopes": visit_slopes if self.form.direct else 0 * visit_slopes,
        } | self.extra

    def blocks(self, values: np.ndarray) -> Blocks:
        return {"sites": self.site_columns(values)} | self.fixed()


@dataclass(frozen=True)
class OutcomePath:
    """The fitted outcome model."""

    selected: np.ndarray  # (s,) site positions, ascending
    centre: np.ndarray  # (s,) subtracted from those sites
    coefficients: dict[str, np.ndarray]  # of each block
    form: Form

    @property
    def direct(self) -> np.ndarray:
        """(c_0, c): the direct effect is this times (1, f)."""
        return self.coefficients["direct"]

    @property
    def loadings(self) -> np.ndarray:
        """(s, 1 + r): a site's second path is its row times (1, f)."""
        loadings = np.zeros((len(self.selected), len(self.direct)))
        used = loadings[:, 1:] if self.form.second_path else loadings[:, :1]
        used[:] = self.coefficients["sites"].reshape(used.shape)
        return loadings

    def second_paths(self, factors: np.ndarray) -> np.ndarray:
        """β for each row and selected site, (N, s)."""
        return np.insert(factors, 0, 1, axis=1) @ self.loadings.T

    def linear_predictor(self, terms: Terms, values: np.ndarray) -> np.ndarray:
        blocks = terms.blocks(values - self.centre)
        return np.sum([blocks[name] @ part for name, part in self.coefficients.items()], axis=0)


def outcome_terms(
    panel: Panel,
    design: Adjustment,
    factors: Factors,
    nuisance: Nuisance,
    outcome_design: Adjustment | None = None,
    kind: str = "continuous",
) -> Terms:
    return Terms(
        exposure=panel.exposure,
        visit=panel.visit,
        design=design.matrix(panel),
        outcome_design=(outcome_design or design).matrix(panel),
        factors=factors,
        nuisance=nuisance,
        intercept=design.intercept,
        kind=kind,
    )


def mediator_columns(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """M_k f for each site in turn, (N, s·r)."""
    return (values[:, :, None] * factors[:, None, :]).reshape(
        len(values), values.shape[1] * factors.shape[1]
    )


def stacked(blocks: Blocks) -> np.ndarray:
    return np.hstack(list(blocks.values()))


def positions(blocks: Blocks) -> dict[str, slice]:
    """Where each block lies among the stacked columns."""
    ends = np.cumsum([block.shape[1] for block in blocks.values()])
    return {
        name: slice(end - blocks[name].shape[1], end)
        for name, end in zip(blocks, ends, strict=True)
    }
