"""A scatter plot that stays readable, and small, for any number of points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from idrtool.arrays import Bools, Floats, Ints
from idrtool.report.canvas import BLUE, GREY, ORANGE, legend

_MOST_POINTS = 5000  # More would hide each other, and are drawn as shaded cells.
_CELLS = 130  # Along each axis: about three pixels a cell on the page.


def cloud(axes: Axes, x: Floats, y: Floats, passed: Bools | None = None) -> None:
    """Points, or for many, cells that darken with the logarithm of their counts."""
    finite = np.isfinite(x) & np.isfinite(y)
    x, y = x[finite], y[finite]
    chosen = np.zeros(len(x), bool) if passed is None else passed[finite]
    rest = GREY if passed is None else ORANGE
    if len(x) <= _MOST_POINTS:
        size, alpha = np.clip(9000 / max(len(x), 1), 3, 22), 0.85 if len(x) < 500 else 0.5
        for rows, colour in ((~chosen, rest), (chosen, BLUE)):
            axes.scatter(x[rows], y[rows], size, colour, alpha=alpha, lw=0, rasterized=len(x) > 500)
    else:
        (column, x_range), (row, y_range) = _cells(x), _cells(y)
        counts, passing = (
            np.bincount(row * _CELLS + column, weights, _CELLS**2).reshape(_CELLS, _CELLS, 1)
            for weights in (None, chosen)
        )
        colours = np.where(2 * passing > counts, to_rgb(BLUE), to_rgb(rest))
        depth = np.where(
            counts, 0.3 + 0.7 * np.log(np.maximum(counts, 1)) / np.log1p(counts.max()), 0
        )
        image = 1 - depth * (1 - colours)
        axes.imshow(
            image, origin="lower", extent=(*x_range, *y_range), aspect="auto", interpolation="none"
        )
        axes.use_sticky_edges = False  # A tie of the weakest scores must not hide under an axis.
        axes.margins(0.02)


def pass_legend(axes: Axes) -> None:
    keys = ((BLUE, "pass"), (ORANGE, "do not pass"))
    dots = [(Line2D([], [], marker="o", ls="", color=colour), text) for colour, text in keys]
    legend(axes, dots, "upper left")


def _cells(values: Floats) -> tuple[Ints, tuple[float, float]]:
    """The cell of each value, and the range that the cells span."""
    low, high = float(values.min()), float(values.max())
    high = high if high > low else low + 1
    cells = np.minimum((values - low) / (high - low) * _CELLS, _CELLS - 1)
    return cells.astype(np.int64), (low, high)
