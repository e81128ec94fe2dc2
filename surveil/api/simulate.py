"""The chart of a simulation."""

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
    save_figure(coverage_chart(simulation), path)
