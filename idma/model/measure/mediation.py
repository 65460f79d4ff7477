"""Mediation by three regressions (VanderWeele 2015), each beside its covariates:

    y = τ x,        M_k = α_k x,        y = c x + Σ (β_k + δ_k x) M_k + γ'A.

The total is τ, and the effect through M_k is α_k (β_k + δ_k x*). Without an interaction δ is 0.
With one, that is the natural indirect effect at the exposure x*. For a continuous outcome the
direct effect is the rest of τ. It holds what passes through A, the further columns adjusted for.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from idma.model.measure.quantity import Effects, Quantity
from idma.model.measure.regression import NotEstimable
from idma.model.measure.sample import Sample
from idma.model.tuning import EVENTS_PER_COEFFICIENT

RISKS = ("risk_direct", "risk_indirect", "risk_total")
STEP = 1e-3  # in SDs of the exposure, of the slope of the risk


class Mediation:
    """Effects are per unit of exposure. `second` gives β, δ and γ, if other rows are to."""

    def __init__(
        self,
        sample: Sample,
        mediators: np.ndarray,
        adjust: np.ndarray | None = None,
        *,
        interaction: bool = False,
        second: Sample | None = None,
    ) -> None:
        self.sample, self.interaction, second = sample, interaction, second or sample
        self.exposure, count = sample.panel.exposure, mediators.shape[1]
        self._given = mediators, mediators[:, :0] if adjust is None else adjust
        if sample.design.intercept:
            mediators = second.rows.centred(mediators)
        self.values = np.column_stack([self.exposure, mediators, self._given[1]])
        width = self.values.shape[1]
        self.mediators, self.products = (
            slice(1, 1 + count),
            slice(width, width + count * interaction),
        )
        self.adjusted = slice(1 + count, width)
        columns = self._with_products(self.values)
        self.slopes = sample.first_paths(np.column_stack([columns, self.exposure**2]))
        self.fit = second.outcome_on(columns)

    def effects(self) -> Effects:
        """total, direct and indirect; alpha, beta and mediator for each mediator; and `adjusted`,
        what passes through each column of A. With an interaction, also controlled_direct, and
        `interaction`: how much the direct effect changes over one SD of each mediator.
        """
        coefficients, total = self.fit.coefficients, self.sample.total.coefficients[:1]
        parts = self.slopes[:-1] * coefficients[: self.products.stop]
        alpha, beta = self.slopes[self.mediators], coefficients[self.mediators]
        effects, whole = {}, parts.sum()
        if self.interaction:
            change, (middle, exposed) = coefficients[self.products], self._reference()
            spread = np.sqrt(
                np.average(self.values[:, self.mediators] ** 2, 0, self.sample.rows.weights)
            )
            controlled = parts[: self.products.start].sum() - (alpha * beta).sum()
            effects = {"controlled_direct": controlled, "interaction": change * spread}
            if self.sample.kind != "continuous":
                whole += self._from_spread(beta + change * middle, change)
            beta += change * exposed
        indirect = (alpha * beta).sum()
        return effects | {
            "total": total,
            "direct": (total if self.sample.kind == "continuous" else whole) - indirect,
            "indirect": indirect,
            "alpha": alpha,
            "beta": beta,
            "mediator": alpha * beta,
            "adjusted": parts[self.adjusted],
        }

    def at_visit(self, visit: int) -> Effects:
        """From that visit's rows, or none. Where they are few, β and γ come from all visits."""
        if len(self.sample.panel.visits) == 1:
            return self.effects()
        own = self.sample.among(self.sample.panel.visit == visit)
        coefficients = self.products.stop + self.sample.panel.covariates.shape[1]
        for second in [own] * (own.size >= EVENTS_PER_COEFFICIENT * coefficients) + [self.sample]:
            try:
                if own.size > 1:
                    return Mediation(
                        own, *self._given, interaction=self.interaction, second=second
                    ).effects()
            except NotEstimable:
                continue
        return {}

    def risks(self, horizon: float | None) -> Effects:
        """For events: differences in risk, which add up and need no rare events.

        With r(a, b) the mean risk under the exposure a and the mediators that b would give, the
        indirect effect is r(x₁, x₁) - r(x₁, x₀). The total is from the regression without them.
        An exposure with two values gives x₀ and x₁. For any other they lie close around each row's
        own x, which makes the effects average slopes.
        """
        if self.sample.kind == "continuous":
            return {}
        step = STEP * self.exposure.std()
        low, high = self.exposure - step, self.exposure + step
        if len(self._levels) == 2:
            low, high = (np.full(len(low), level) for level in self._levels)
        effects = self.effects()

        def difference(name: str, risk: Callable[[np.ndarray], Quantity]) -> Quantity:
            found = (risk(high) - risk(low)) * (1 / (high - low)[0])
            return replace(found, freedom=effects[name].freedom)

        total = difference("total", lambda x: self.sample.total.mean_risk(x[:, None], horizon)[0])
        indirect = difference("indirect", lambda x: self._risk(high, x, horizon))
        return dict(zip(RISKS, (total - indirect, indirect, total), strict=True))

    def _risk(self, own: np.ndarray, for_mediators: np.ndarray, horizon: float | None) -> Quantity:
        """r(a, b): each row keeps its residuals, and its columns move along their slopes on x."""
        slopes, width = self.slopes[: self.products.start], self.products.start
        shifts = np.repeat((own - self.exposure)[:, None], width, axis=1)
        shifts[:, self.mediators] = (for_mediators - self.exposure)[:, None]
        columns = self._with_products(self.values + shifts * slopes.value)
        risk, by_linear = self.fit.mean_risk(columns, horizon)
        coefficients = self.fit.coefficients.value
        by_slopes = by_linear @ shifts * coefficients[:width]
        if self.interaction:
            on_mediators = by_linear * own @ shifts[:, self.mediators]
            by_slopes[self.mediators] += on_mediators * coefficients[self.products]
        return risk + slopes.error() @ by_slopes[:, None]

    def _with_products(self, values: np.ndarray) -> np.ndarray:
        if not self.interaction:
            return values
        return np.hstack([values, values[:, :1] * values[:, self.mediators]])

    @cached_property
    def _levels(self) -> np.ndarray:
        return np.unique(self.exposure)

    def _reference(self) -> tuple[Quantity, Quantity]:
        """The middle of the exposure, and x*.

        A line through a parabola has the slope that the parabola has at half the slope of x² on
        x, which is the mean of a symmetric exposure. That is both, unless the exposure has two
        values: x* is then the higher, as is usual.
        """
        middle = self.slopes[-1:] * 0.5
        return middle, replace(middle, value=self._levels[1:]) if len(self._levels) == 2 else middle

    def _from_spread(self, second_paths: Quantity, change: Quantity) -> Quantity:
        """δ'Σ(β + δx): the mediators' spread adds to the odds of a rare event."""
        rows, nothing = self.sample.rows, self.values[:, :0]
        residual = self.sample.residuals(self.values[:, self.mediators], nothing)
        covariance = residual.T @ residual / rows.weights.sum()
        products = (residual @ change.value) * (residual @ second_paths.value)
        sampling = rows.mean(products / np.maximum(rows.weights, 1e-300)).error()
        return (second_paths @ covariance * change).sum() + sampling
