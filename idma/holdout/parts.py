"""A standardised part of a panel that is quick to read again and again."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from idma.panel import Panel
from idma.scaling import Scaling
from idma.sites import Columns, Sites


def standard_part(panel: Panel, rows: np.ndarray, scaling: Scaling) -> Panel:
    """The same as `scaling.apply(panel.take(rows))`, with its sites read in one loop.

    A split passes over the sites some 20 times. On a whole array, picking the rows and scaling
    them as separate steps took a third of its time.
    """
    sites = _StandardRows(panel.sites, np.flatnonzero(rows).astype(np.uint32), scaling)
    return replace(scaling.apply(panel.take(rows)), sites=sites)


@dataclass(frozen=True)
class _StandardRows:
    source: Sites
    rows: np.ndarray
    scaling: Scaling

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.source.shape[1]

    def read(self, columns: Columns) -> np.ndarray:
        block = np.ascontiguousarray(self.source.read(columns).T)
        centre = self.scaling.site_centre[columns].astype(block.dtype)
        factor = (1 / self.scaling.site_scale[columns]).astype(block.dtype)
        part = np.empty((len(block), len(self.rows)), block.dtype)
        _fill(part, block, self.rows, centre, factor)
        return part.T


@njit(cache=True)
def _fill(
    part: np.ndarray, block: np.ndarray, rows: np.ndarray, centre: np.ndarray, factor: np.ndarray
) -> None:
    for site in range(len(block)):
        source, target, mean, multiple = block[site], part[site], centre[site], factor[site]
        for position in range(len(rows)):
            value = (source[rows[position]] - mean) * multiple
            target[position] = 0 if np.isnan(value) else value
