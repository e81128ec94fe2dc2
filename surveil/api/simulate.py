"""The chart of a simulation."""

from collections import defaultdict

from surveil.common.files import StrPath
from surveil.reporting.charts.image_files import save_figure
from surveil.simulation.chart import coverage_chart
from surveil.simulation.simulate import Simulation


def save_coverage_chart(simulation: Simulation, path: StrPath) -> None:
    """Chart each interval's coverage in each scenario.

    Args:
        simulation: What `simulate` returned.
        path: The file to write, ending in .png, .svg or .pdf.
    """
    coverages = defaultdict(list)
    for result in simulation.results:
        if result.coverage is not None and result.coverage_se is not None:
            label = f"{result.estimator}, {result.interval}"
            coverages[label].append((result.coverage, result.coverage_se))
    save_figure(coverage_chart(coverages, simulation.level, simulation.replicates), path)
