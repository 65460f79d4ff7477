"""Imputation and standardisation, learned on one set of subjects and applied to any."""

from dataclasses import dataclass, replace

import numpy as np

from idma.panel import Panel
from idma.sites import Columns, Sites, blocks


@dataclass(frozen=True)
class Scaling:
    """Centres and standard deviations. The exposure is never centred: zero means unexposed."""

    site_centre: np.ndarray
    site_scale: np.ndarray
    exposure_scale: float
    outcome_centre: float
    outcome_scale: float

    @classmethod
    def learn(cls, panel: Panel) -> "Scaling":
        moments = [_moments(block) for _, block in blocks(panel.sites, "standardising")]
        site_centre, site_scale = np.concatenate(moments, axis=1)
        centre, scale = _moments(np.column_stack([panel.exposure, panel.outcome]))
        return cls(site_centre, site_scale, float(scale[0]), float(centre[1]), float(scale[1]))

    def apply(self, panel: Panel) -> Panel:
        """The standardised panel, with each missing mediator value at its site's mean."""
        return replace(
            panel,
            exposure=panel.exposure / self.exposure_scale,
            outcome=(panel.outcome - self.outcome_centre) / self.outcome_scale,
            sites=_Standardised(panel.sites, self.site_centre, self.site_scale),
        )


@dataclass(frozen=True)
class _Standardised:
    source: Sites
    centre: np.ndarray
    scale: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape

    def read(self, columns: Columns) -> np.ndarray:
        block = self.source.read(columns)
        block = block - self.centre[columns].astype(block.dtype)
        block *= (1 / self.scale[columns]).astype(block.dtype)
        np.copyto(block, 0, where=np.isnan(block))
        return block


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
