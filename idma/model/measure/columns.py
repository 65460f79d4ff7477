"""What Measure takes from the search for sites: a few columns, which it then treats as data."""

from dataclasses import dataclass, replace

import numpy as np

from idma.data.one_outcome import Averaging
from idma.data.panel import Panel
from idma.data.visit_grid import VisitGrid
from idma.model.discovery.steps import Discovery
from idma.model.outcome.terms import Form, mediator_columns
from idma.model.tuning import FEW_SITES


@dataclass(frozen=True)
class Columns:
    sites: np.ndarray  # (N, s), those selected
    multipliers: np.ndarray  # (N, w): the factors if the second paths follow them, or else 1
    background: np.ndarray  # (N, J)
    direct: np.ndarray  # ways in which the direct effect bends or varies
    stand_ins: np.ndarray  # more of those, which the signature would otherwise pass for

    @classmethod
    def of(cls, panel: Panel, found: Discovery) -> "Columns":
        mediators, terms, sites = found.mediators, found.outcome.terms, found.outcome.values
        # Among so few sites a factor is those sites themselves, and x f their product with x.
        has_factors = len(panel.mediators) >= FEW_SITES
        if not has_factors:
            terms = replace(terms, form=Form(second_path=False, direct=False))
        if terms.intercept:
            sites = sites - (VisitGrid.of(panel).averages[1:] @ sites)[panel.visit]
        blocks, driven = terms.fixed(), panel.exposure[:, None] * mediators.factors.values
        parts = [blocks["direct"][:, 1:], blocks["factors"], blocks["visit_slopes"]]
        direct = np.hstack(parts + ([] if mediators.curve is None else [mediators.curve]))
        differ = has_factors and mediators.kind == "individual" and not terms.form.direct
        return cls(
            sites=sites,
            multipliers=terms.multipliers,
            background=mediators.scores @ mediators.nuisance.scores,
            direct=direct[:, direct.any(axis=0)],
            stand_ins=driven if differ else driven[:, :0],
        )

    @property
    def given(self) -> np.ndarray:
        """Any other site counts for what it holds beyond these."""
        return np.hstack([self.sites, self.background])

    @property
    def by_site(self) -> np.ndarray:
        """(s·w, s): sums the columns of each selected site."""
        return np.eye(self.sites.shape[1]).repeat(self.multipliers.shape[1], axis=0)

    def selected(self) -> tuple[np.ndarray, np.ndarray]:
        """The mediators, and what to adjust for. The background comes first."""
        adjust = np.hstack([self.background, self.direct])
        return mediator_columns(self.sites, self.multipliers), adjust

    def joint(self, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same with the `score` of other sites."""
        mediators, adjust = self.selected()
        score = score - score.mean(axis=0)
        varying = mediator_columns(score, self.multipliers[:, np.ptp(self.multipliers, axis=0) > 0])
        return np.hstack([mediators, score, varying]), np.hstack([adjust, self.stand_ins])

    def averaged(self, averaging: Averaging) -> "Columns":
        return Columns(*map(averaging.means, vars(self).values()))
