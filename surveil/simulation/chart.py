"""The chart of a simulation: how often each interval held the true count."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from surveil.reporting.charts.image_files import INK, PALETTE, new_figure
from surveil.simulation.simulate import Simulation

STANDARD_ERRORS = 2


def coverage_chart(simulation: Simulation) -> Figure:
    """Draw a row for each interval, with a point and an error bar for each scenario's coverage."""
    level, replicates = simulation.level, simulation.replicates
    coverages = defaultdict(list)
    for result in simulation.results:
        if result.coverage is not None and result.coverage_se is not None:
            label = f"{result.estimator}, {result.interval}"
            coverages[label].append((result.coverage, result.coverage_se))
    figure = new_figure(7.5, 1.6 + 0.3 * len(coverages))
    axes = figure.subplots()
    axes.axvline(level, color=INK, linewidth=1, linestyle="--", label="Stated level")
    points = [
        (coverage, STANDARD_ERRORS * error, row + offset)
        for row, scenarios in enumerate(coverages.values())
        for (coverage, error), offset in zip(
            scenarios, np.linspace(-0.3, 0.3, len(scenarios) + 2)[1:-1], strict=True
        )
    ]
    coverage, margin, height = np.reshape(points, (-1, 3)).T
    short = coverage + margin < level
    for chosen, colour, marker, label in (
        (~short, PALETTE[0], "o", "Reaches it, within simulation error"),
        (short, PALETTE[1], "X", "Falls short"),
    ):
        if chosen.any():
            # Among many scenarios the error bars would hide the points.
            bars = margin[chosen] if len(points) <= 3 * len(coverages) else None
            x, y = coverage[chosen], height[chosen]
            axes.errorbar(x, y, xerr=bars, fmt=marker, color=colour, label=label, ms=4, alpha=0.8)
    axes.set_yticks(range(len(coverages)), list(coverages))
    axes.set_ylim(max(len(coverages), 1) - 0.5, -0.5)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"Intervals that held the true count, of {replicates:,} in each scenario")
    axes.grid(axis="both")
    axes.set_title(f"Coverage of {100 * level:.10g}% intervals", loc="left", fontweight="bold")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
