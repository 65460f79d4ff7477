"""Imputation and standardisation, learned on one set of subjects and applied to any."""

from dataclasses import dataclass, replace

import numpy as np

from idma.panel import Panel
from idma.sites import Columns, Sites, blocks
from idma.solvers.compiled import compiled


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
        moments = [_moments(block) for _, block in blocks(panel.sites, "standardising")]
        site_centre, site_scale = np.concatenate(moments, axis=1)
        centre, scale = _moments(np.column_stack([panel.exposure, panel.outcome]))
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
            sites=_Standardised(panel.sites, np.flatnonzero(rows).astype(np.uint32), self),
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
        block = np.ascontiguousarray(self.source.read(columns).T)
        mean = self.scaling.site_centre[columns].astype(block.dtype)
        centre = mean if self.scaling.centres_sites else np.zeros_like(mean)
        factor = (1 / self.scaling.site_scale[columns]).astype(block.dtype)
        part = np.empty((len(block), len(self.rows)), block.dtype)
        _standardise(part, block, self.rows, mean, centre, factor)
        return part.T


@compiled()
def _standardise(
    part: np.ndarray,
    block: np.ndarray,
    rows: np.ndarray,
    means: np.ndarray,
    centres: np.ndarray,
    factors: np.ndarray,
) -> None:
    """One loop, as a fit passes over the sites some 20 times. NumPy takes three times as long."""
    for site in range(len(block)):
        source, target = block[site], part[site]
        mean, centre, factor = means[site], centres[site], factors[site]
        for position in range(len(rows)):
            value = source[rows[position]]
            target[position] = ((mean if np.isnan(value) else value) - centre) * factor


def _moments(block: np.ndarray) -> np.ndarray:
    """Mean and SD of each column's observed values, (2, columns); the SD of a constant is 1."""
    missing = np.isnan(block)
    count = np.maximum(len(block) - missing.sum(axis=0), 1)
    values = block.astype(float)
    values[missing] = 0
    mean = values.sum(axis=0) / count
    values -= mean
    values[missing] = 0
    sd = np.sqrt(np.einsum("ij,ij->j", values, values) / np.maximum(count - 1, 1))
    return np.stack([mean, np.where(sd > 1e-12 * np.abs(mean), sd, 1.0)])
