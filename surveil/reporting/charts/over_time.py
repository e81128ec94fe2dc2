"""The charts of cases over time, and their layout, which `series_chart.html` draws.

A report's charts are all drawn by templates, so that their labels are text and no report depends
on the settings of a plotting library.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import groupby, pairwise
from statistics import median
from typing import Literal

from surveil.analysis.model import MONTHS_IN, Period
from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.charts.axis import round_ticks, tick_label
from surveil.reporting.charts.periods import trend_of, year_name
from surveil.reporting.wording import MONTHS
from surveil.tabulation.duration import month_end, month_of

_MONTHS_APART = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 12_000)
SIZES = ((700, 205), (340, 240))
"""In pixels: the width of a page, and half of it, which also suits a phone."""
_BOTTOM, _INSET, _CHARACTER, _LABEL = 38, 22, 7, 50

Ticks = Mapping[float, tuple[str, ...]]
"""The lines of each label, by its position on the x axis."""


@dataclass(frozen=True)
class Series:
    look: Literal[
        "recorded",
        "estimated",
        "columns",
        "flagged",
        "centre",
        "inner",
        "outer",
        "dots",
        "hollow",
        "numbered",
    ]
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


def cumulative_chart(report: Bulletin) -> SeriesChart | None:
    trend = trend_of(report)
    points = {point.as_of.toordinal(): point for point in trend.points if point.as_of}
    estimated = [(x, p.result.cases if p.result else None) for x, p in points.items()]
    if len(estimated) < 2 or (report.only_signals and not any(cases for _, cases in estimated)):
        return None
    recorded = [(x, _exact(point.recorded)) for x, point in points.items()]
    as_of = report.as_of.toordinal() if report.as_of else None
    return SeriesChart(
        heading="Cases to date",
        series=[
            Series("estimated", estimated),
            Series("recorded", [] if report.only_signals else recorded),
        ],
        ticks=partial(_month_ends, trend.every),
        shaded_from=as_of if as_of and as_of < max(points) else None,
    )


def new_cases_chart(report: Bulletin) -> SeriesChart | None:
    trend, periods, partial_years = trend_of(report), {}, set()
    for point in trend.points:
        if point.as_of and point.new:
            year = point.as_of.year
            periods[year if trend.every == "year" else point.as_of.toordinal()] = point.new
            if year_name(point) != str(year):
                partial_years.add(year)
    if sum(new.result.cases is not None for new in periods.values()) < 2:
        return None

    def years(start: float, end: float, most: int) -> Ticks:
        labelled = range(int(end), int(start) - 1, -math.ceil((end - start + 1) / most))
        return {y: (str(y), "(part)") if y in partial_years else (str(y),) for y in labelled}

    return SeriesChart(
        heading=f"New cases in each {trend.every}",
        series=[
            Series("columns", [(x, new.result.cases) for x, new in periods.items()]),
            Series("flagged", [(x, _exact(new.first_flagged)) for x, new in periods.items()]),
        ],
        ticks=years if trend.every == "year" else partial(_month_ends, trend.every),
    )


def follow_up_chart(report: Bulletin) -> SeriesChart | None:
    shares = [(year.years, year.result.prevalence) for year in report.follow_up]
    if len(shares) < 2 or not any(share for _, share in shares):
        return None
    return SeriesChart(
        heading="Share who had the outcome, by time since the index date",
        series=[Series("estimated", shares)],
        ticks=_whole_years,
        as_percent=True,
    )


def _exact(count: int | None) -> Figure | None:
    return None if count is None else Figure(count)


def _month_ends(every: Period, start: float, end: float, most: int) -> Ticks:
    """Put ticks at the ends of months, where the points are."""
    first, last = date.fromordinal(int(start)), date.fromordinal(int(end))
    months = range(month_of(first), month_of(last) + 1)
    steps = (step for step in _MONTHS_APART if step % MONTHS_IN[every] == 0)
    step = next(step for step in steps if len(months) - 1 <= most * step)
    ends = (month_end(month) for month in months if (month + 1) % step == 0)
    days = [day for day in ends if day <= last]
    return {
        day.toordinal(): (MONTHS[day.month - 1][:3], str(day.year))
        for day in (days if len(days) > 1 else (first, last))
    }


def _whole_years(start: float, end: float, most: int) -> Ticks:
    step = math.ceil((end - start + 1) / most)
    return {
        year: (str(year), "year" if year == 1 else "years")
        for year in range(math.ceil(start), int(end) + 1, step)
    }


@dataclass(frozen=True)
class SizedChart:
    """A chart at one size."""

    chart: SeriesChart
    width: int
    height: int
    top = 28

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
        return round(self.bottom - (value - low) / (high - low) * (self.bottom - self.top), 1)
