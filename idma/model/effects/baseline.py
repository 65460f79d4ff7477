"""The baseline hazard by which a survival fit predicts."""

from idma.data.design import Design
from idma.model.outcome.families.baseline import Baseline
from idma.model.outcome.families.cox import Cox
from idma.model.outcome.regression import OutcomeFit
from idma.model.outcome.terms import stacked


def baseline_of(fit: OutcomeFit, horizon: float | None) -> Baseline | None:
    """The visits' means go into it, as they follow time and not the person."""
    cox = fit.family
    if not isinstance(cox, Cox):
        return None
    design = Design(cox.panel, fit.terms.intercept).adjustment("outcome").covariate_part(cox.panel)
    return cox.at(stacked(fit.blocks | {"design": design}) @ fit.coefficients).baseline(horizon)
