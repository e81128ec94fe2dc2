"""The shared axis of a chart that is drawn row by row inside a table."""

from collections.abc import Iterable
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

from surveil.estimation.result import Figure

_MARGIN = 12
"""The percentage of the width kept free on each side, for the end ticks' labels."""


@dataclass(frozen=True)
class Axis:
    ticks: tuple[float, ...]

    @classmethod
    def covering(
        cls, figures: Iterable[Figure], *also: float | None, whole: bool = False
    ) -> "Axis":
        """An axis for figures and their limits. Its ticks are whole numbers if `whole`."""
        values = [value for f in figures for value in (f.value, *(f.interval or ()))]
        values += [value for value in also if value is not None]
        low, high = min(values, default=0), max(values, default=0)
        if high - low < (1 if whole else 1e-9):
            high = low + (1 if whole else 0.01)
        locator = MaxNLocator(nbins=4, steps=[1, 2, 5, 10], integer=whole)
        return cls(tuple(float(tick) for tick in locator.tick_values(low, high)))

    @property
    def labelled(self) -> tuple[float, ...]:
        """Every tick, or every other one where the labels would touch."""
        crowded = len(self.ticks) * len(f"{self.ticks[-1]:,g}") > 20
        return self.ticks[::2] if crowded else self.ticks

    def at(self, value: float) -> str:
        """Where a value lies, as a percentage of the chart's width."""
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return f"{_MARGIN + (100 - 2 * _MARGIN) * share:.1f}%"
