"""How many paths fail, and where."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..._arrays import FailCounts, fit_counts
from ..._arrays._bitmaps import Bitmap
from ._style import BLUE, GREY, ORANGE, RED, axes, probabilities, text


def count_distribution(counts: FailCounts, *, ax: Axes | None = None) -> Axes:
    """The loss against the fails allowed, beside independence and a negative binomial."""
    ax, start = axes(ax), max(float(counts.sf(0)), 1e-12)
    last = max(float(counts.ppf(1 - 2e-3 * start)), 8)
    allowed = np.unique(np.rint([*np.geomspace(1, last, 150), *np.linspace(0, last, 150)]))
    curves = (
        (counts, "this memory", BLUE, "-"),
        (fit_counts(counts).distribution, "negative binomial", ORANGE, "--"),
        (counts.independent, "independent", GREY, ":"),
    )
    for law, label, colour, style in curves:
        ax.plot(allowed, law.sf(allowed), style, color=colour, label=label)
    if last > 30 * max(counts.ppf(0.5), 1):
        ax.set_xscale("symlog", linthresh=1)
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    probabilities(ax)
    ax.set(xlim=(0, last), ylim=(start / 1000, 2 * start))
    ax.set(xlabel=f"failing instances of {text(counts.island)} allowed", ylabel="loss")
    ax.legend(frameon=False)
    return ax


def bitmap(die: Bitmap, *, ax: Axes | None = None) -> Axes:
    """One mark for each failing path of a die from `fail_bitmaps`."""
    ax, (rows, columns) = axes(ax, grid=False), die.shape
    ax.plot(
        die.columns,
        die.rows,
        "s",
        color=RED,
        markersize=4 if len(die) < 300 else 2,
        clip_on=False,
        rasterized=len(die) > 2000,
    )
    ax.spines[["top", "right"]].set_visible(True)
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5), xlabel="column", ylabel="row")
    if len(die) and rows > 4 * columns and np.ptp(die.rows) < columns:
        # Banks are stacked, and one is enough if it has all the fails.
        first = min(die.rows.min() // columns * columns, rows - columns)
        ax.set_ylim(max(first + columns, die.rows.max() + 1) - 0.5, first - 0.5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    return ax
