"""The layout of a chart of figures in order of time, which `series_chart.html` draws.

A report's charts are all drawn by templates, so that their labels are text and no report depends
on the settings of a plotting library.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from statistics import median
from typing import Literal

from surveil.estimation.result import Figure
from surveil.reporting.charts.axis import round_ticks, tick_label

SIZES = ((700, 205), (320, 240))
"""In pixels, for a page and for a phone."""
_TOP, _BOTTOM, _INSET, _CHARACTER, _LABEL = 28, 38, 26, 7, 58

Ticks = Mapping[float, tuple[str, ...]]
"""The lines of each label, by its position on the x axis."""


@dataclass(frozen=True)
class Series:
    look: Literal["recorded", "estimated", "earlier", "columns"]
    points: Sequence[tuple[float, Figure | None]]
    """Each x with its figure, or with None where the series has a gap."""

    @property
    def stretches(self) -> list[list[tuple[float, Figure]]]:
        """Split the points at the gaps."""
        runs = groupby(self.points, key=lambda point: point[1] is not None)
        return [[(x, figure) for x, figure in run if figure] for drawn, run in runs if drawn]


@dataclass(frozen=True, kw_only=True)
class SeriesChart:
    heading: str
    series: Sequence[Series]
    ticks: Callable[[float, float, int], Ticks]
    """Takes the first and last x, and the most labels that there is room for."""
    as_percent: bool = False
    shaded_from: float | None = None


@dataclass(frozen=True)
class Frame:
    """A chart at one size."""

    chart: SeriesChart
    width: int
    height: int

    @cached_property
    def places(self) -> list[float]:
        return sorted({x for series in self.chart.series for x, _ in series.points})

    @cached_property
    def y_ticks(self) -> dict[float, str]:
        figures = [figure for one in self.chart.series for _, figure in one.points if figure]
        values = [0, *(value for f in figures for value in (f.value, *(f.interval or ())))]
        as_percent = self.chart.as_percent
        ticks = round_ticks(min(values), max(values), 6, whole=not as_percent)
        return {tick: tick_label(tick, as_percent=as_percent) for tick in ticks}

    @property
    def x_ticks(self) -> Ticks:
        room = (self.width - self.left - 2 * _INSET) // _LABEL
        return self.chart.ticks(self.places[0], self.places[-1], room)

    @property
    def left(self) -> int:
        return _CHARACTER * max(map(len, self.y_ticks.values())) + 10

    @property
    def top(self) -> int:
        return _TOP

    @property
    def bottom(self) -> int:
        return self.height - _BOTTOM

    @cached_property
    def column_width(self) -> float:
        gaps = [self.x(later) - self.x(earlier) for earlier, later in pairwise(self.places)]
        return round(min(0.7 * median(gaps or [self.width]), 1.5 * _INSET), 1)

    def x(self, place: float) -> float:
        first, last = self.places[0], self.places[-1]
        share = (place - first) / (last - first) if last > first else 0.5
        return round(self.left + _INSET + share * (self.width - self.left - 2 * _INSET), 1)

    def y(self, value: float) -> float:
        low, high = min(self.y_ticks), max(self.y_ticks)
        return round(self.bottom - (value - low) / (high - low) * (self.bottom - _TOP), 1)
