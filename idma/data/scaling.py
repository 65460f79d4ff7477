"""Imputation and standardisation, learned on one set of subjects and applied to any."""

from dataclasses import dataclass, replace

import numpy as np

from idma.data.panel import Panel
from idma.data.sites import Columns, Sites, per_site


@dataclass(frozen=True)
class Scaling:
    """Centres and standard deviations.

    The exposure is never centred: zero means unexposed. Nor is anything else for a model without
    intercepts, which takes zero to mean zero. An outcome of events stays 0 or 1.
    """

    site_centre: np.ndarray  # the means, which also stand in for missing values
    site_scale: np.ndarray
    exposure_scale: float
    outcome_centre: float
    outcome_scale: float
    centres_sites: bool = True

    @classmethod
    def learn(cls, panel: Panel, intercept: bool = True, kind: str = "continuous") -> "Scaling":
        moments = per_site(lambda _, block: _moments(block), panel.sites, "standardising")
        site_centre, site_scale = moments.T.copy()
        centre, scale = _moments(np.column_stack([panel.exposure, panel.outcome])).T
        if kind != "continuous":
            centre[1], scale[1] = 0, 1
        return cls(
            site_centre=site_centre,
            site_scale=site_scale,
            exposure_scale=float(scale[0]),
            outcome_centre=float(centre[1]) if intercept else 0.0,
            outcome_scale=float(scale[1]),
            centres_sites=intercept,
        )

    def apply(self, panel: Panel, rows: np.ndarray | None = None) -> Panel:
        """The standardised panel, or the rows of it that a mask marks.

        Each missing mediator value is put at its site's mean.
        """
        rows = np.ones(len(panel.subject), bool) if rows is None else rows
        part = panel.take(rows)
        return replace(
            part,
            exposure=part.exposure / self.exposure_scale,
            outcome=(part.outcome - self.outcome_centre) / self.outcome_scale,
            sites=_Standardised(panel.sites, np.flatnonzero(rows), self),
        )


@dataclass(frozen=True)
class _Standardised:
    source: Sites
    rows: np.ndarray
    scaling: Scaling

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.source.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        block = self.source.read(columns).T
        mean = self.scaling.site_centre[columns, None].astype(block.dtype)
        if len(self.rows) < block.shape[1]:
            block = block.take(self.rows, axis=1)
        part = np.subtract(block, mean, order="C")
        if np.isnan(part.max(initial=0)):
            np.copyto(part, 0, where=np.isnan(part))
        if not self.scaling.centres_sites:
            part += mean
        part *= (1 / self.scaling.site_scale[columns, None]).astype(block.dtype)
        return part.T


def _moments(block: np.ndarray) -> np.ndarray:
    """Mean and SD of each column's observed values, (columns, 2); the SD of a constant is 1."""
    values, count = block.T.astype(float), np.full(block.shape[1], len(block))
    missing = np.isnan(block.T)
    if has_gaps := missing.any():
        values[missing] = 0
        count = np.maximum(count - missing.sum(axis=1), 1)
    mean = values.sum(axis=1) / count
    values -= mean[:, None]
    if has_gaps:
        values[missing] = 0
    sd = np.sqrt(np.vecdot(values, values) / np.maximum(count - 1, 1))
    return np.column_stack([mean, np.where(sd > 1e-12 * np.abs(mean), sd, 1.0)])
