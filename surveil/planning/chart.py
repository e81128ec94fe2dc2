"""The chart of a plan: the margin that each size of anchor gives."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from surveil.reporting.charts.image_files import INK, PALETTE, new_figure


def precision_chart(
    points: Sequence[tuple[int, float | None, float | None]],
    wanted: float,
    needed: tuple[int, int],
    level: float,
) -> Figure:
    """Draw the margin against the anchor's size, with and without the streams.

    Each of the `points` is a size and its two margins. `needed` has the two sizes that reach
    the `wanted` margin.
    """
    figure = new_figure(7.5, 4.2)
    axes = figure.subplots()
    sizes, *curves = np.array(points, dtype=float).T
    looks = (("Anchor with the streams", "o-"), ("Random sample alone", "s--"))
    for margins, size, (label, style), colour in zip(curves, needed, looks, PALETTE, strict=False):
        axes.plot(sizes, margins, style, color=colour, ms=4, label=f"{label}: {size:,} charts")
        axes.vlines(size, 0, wanted, color=colour, linewidth=1, linestyle=":")
    axes.axhline(wanted, color=INK, linewidth=1, label=f"Wanted margin: {wanted:,.1f} cases")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set_xlabel("Charts reviewed")
    axes.set_ylabel(f"Half the width of the {100 * level:.10g}% interval, in cases")
    axes.grid(axis="y")
    axes.set_title("Expected margin by size of anchor", loc="left", fontweight="bold")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
