"""The look that all figures share."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colour-blind-safe palette.
BLUE, ORANGE, GREEN, PINK, AMBER, SKY = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
)  # fmt: skip
INK, SOFT, GREY, PALE, WASH = "#1c2530", "#566270", "#77828e", "#c5ccd3", "#f4f6f8"
_SERIES = [BLUE, AMBER, GREEN, PINK, SKY, ORANGE, INK, GREY]

NARROW, WIDE = 4.2, 8.8  # inches: half of the page, and all of it
MOST_VECTOR_POINTS = 1500  # More are drawn as an image, which keeps files small.
MOST_PANELS = 4

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A `$` in a user's label is a dollar sign.
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "text.hinting": "no_hinting",  # The layout must measure text as vector files draw it.
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "figure.labelsize": 9,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "idma",
}


@dataclass(frozen=True)
class Chart:
    name: str  # of its PDF: always ours, never a user's text
    figure: Figure
    title: str
    caption: str

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > NARROW


def blank(width: float = NARROW, height: float = 3.0, layout: Any = "constrained") -> Figure:
    return Figure(figsize=(width, height), layout=layout)


def single(width: float = NARROW, height: float = 3.0) -> tuple[Figure, Axes]:
    figure = blank(width, height)
    return figure, figure.subplots()


def colour(position: int) -> str:
    return _SERIES[position % len(_SERIES)]


def label(text: object, width: int = 28) -> str:
    """A user's text on one line of bounded length, without characters that SVG forbids."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    # The end stays, since that is where numbered names differ.
    end = width // 3
    return line if len(line) <= width else f"{line[: width - end - 1]}…{line[-end:]}"


def wrapped(text: str, width: int = 42) -> str:
    """A column's name may break after an underscore."""
    spaced = label(text, 3 * width).replace("_", "_\t")
    lines = textwrap.fill(spaced, width, expand_tabs=False, replace_whitespace=False)
    return lines.replace("\t", "")


def legend(figure: Figure, axes: Axes, columns: int = 4) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=columns)


def visit_axis(axes: Axes, visits: Sequence[str], room: int = 48) -> None:
    """Visits at 0, 1, 2 and so on, named as densely as `room` characters allow."""
    names = [label(visit, 12) for visit in visits]
    every = -(-len(names) * (max(map(len, names)) + 1) // room)
    axes.set_xticks(range(0, len(names), every), names[::every])
    axes.set(xlim=(-0.5, len(names) - 0.5), xlabel="Visit")


def row_axis(axes: Axes, names: Sequence[str], width: int = 28) -> None:
    """Named rows at 0, 1, 2 and so on, from the top."""
    axes.set_yticks(range(len(names)), [label(name, width) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def forest(axes: Axes, rows: pd.DataFrame, names: Sequence[str], width: int = 30) -> None:
    """Each row's `estimate` from `lower` to `upper`, in its `shade` if it has one."""
    at, shades = np.arange(len(rows)), rows.get("shade", BLUE)
    axes.hlines(at, rows["lower"], rows["upper"], color=shades)
    axes.scatter(rows["estimate"], at, s=22, color=shades, zorder=3)
    axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    row_axis(axes, names, width)


def spaced(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced positions among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
