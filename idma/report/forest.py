"""A forest plot's panel, for the pages that set studies beside each other."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from idma.report.kit import canvas

EFFECT_WORDS = {
    "total": "Total effect",
    "joint_indirect": "Through the responding sites",
    "joint_direct": "By other routes",
    "all_sites_indirect": "Through all sites, faint ones too",
}
_INCHES_A_ROW, _INCHES_AROUND = 0.24, 0.95
_MOST_WIDENING = 0.5  # of the studies' range, on either side


def height(rows: int) -> float:
    return _INCHES_AROUND + _INCHES_A_ROW * rows


def draw(axes: Axes, title: str, rows: pd.DataFrame, pooled: int = 0) -> None:
    """`rows` has effect, lower and upper, by name. The last `pooled` of them are diamonds."""
    values = rows[["effect", "lower", "upper"]].to_numpy(float)
    left, right = _limits(values, len(values) - pooled)
    axes.axvline(0, color=canvas.PALE, linewidth=0.8, zorder=0)
    for place, (effect, lower, upper) in enumerate(values):
        is_pooled = place >= len(values) - pooled
        colour = canvas.ORANGE if is_pooled else canvas.BLUE
        axes.plot(np.clip([lower, upper], left, right), [place] * 2, color=colour)
        axes.plot(effect, place, "D" if is_pooled else "s", color=colour)
        for is_cut, edge, arrow in (lower < left, left, "<"), (upper > right, right, ">"):
            if is_cut:
                axes.plot(edge, place, arrow, color=colour, clip_on=False)
    canvas.row_axis(axes, list(rows.index), 22)
    axes.set(title=canvas.label(title, 34), xlim=(left, right))


def _limits(values: np.ndarray, studies: int) -> tuple[float, float]:
    """With two or three studies, an interval of random effects would dwarf the rest."""
    own, every = np.append(values[:studies], 0), np.append(values, 0)
    width = np.nanmax(own) - np.nanmin(own) or 1
    left = max(np.nanmin(every), np.nanmin(own) - _MOST_WIDENING * width)
    right = min(np.nanmax(every), np.nanmax(own) + _MOST_WIDENING * width)
    return left - 0.04 * width, right + 0.04 * width
