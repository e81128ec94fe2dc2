"""The charts of cases over time."""

import math
from collections.abc import Iterable
from datetime import date
from functools import partial

from surveil.analysis.model import MONTHS_IN, Period
from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin, Snapshot
from surveil.reporting.charts.series import Series, SeriesChart, Ticks
from surveil.reporting.wording import MONTHS
from surveil.tabulation.duration import month_end, month_of

_MONTHS_APART = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 12_000)


def cumulative_chart(report: Bulletin) -> SeriesChart | None:
    estimated = _estimates(report.timeline)
    if len(estimated) < 2 or (report.only_signals and not any(cases for _, cases in estimated)):
        return None
    recorded = [
        (point.as_of.toordinal(), None if point.recorded is None else Figure(point.recorded))
        for point in report.timeline
        if point.as_of
    ]
    as_of = report.as_of.toordinal() if report.as_of else None
    return SeriesChart(
        heading="Cumulative cases",
        series=[
            Series("estimated", estimated),
            Series("recorded", [] if report.only_signals else recorded),
            Series("earlier", [point for point in _estimates(report.earlier_anchors) if point[1]]),
        ],
        ticks=partial(_month_ends, report.every),
        shaded_from=as_of if as_of and as_of < recorded[-1][0] else None,
    )


def new_cases_chart(report: Bulletin) -> SeriesChart | None:
    periods = [
        (p.as_of.toordinal(), p.new.result.cases) for p in report.timeline if p.as_of and p.new
    ]
    if sum(cases is not None for _, cases in periods) < 2:
        return None
    return SeriesChart(
        heading=f"New cases in the {report.every} that ends on each date",
        series=[Series("columns", periods)],
        ticks=partial(_month_ends, report.every),
    )


def follow_up_chart(report: Bulletin) -> SeriesChart | None:
    shares = [(year.years, year.result.prevalence) for year in report.follow_up]
    if len(shares) < 2 or not any(share for _, share in shares):
        return None
    return SeriesChart(
        heading="Share of members who are cases",
        series=[Series("estimated", shares)],
        ticks=_whole_years,
        as_percent=True,
    )


def _estimates(snapshots: Iterable[Snapshot]) -> list[tuple[float, Figure | None]]:
    return [
        (s.as_of.toordinal(), s.result.cases if s.result else None) for s in snapshots if s.as_of
    ]


def _month_ends(every: Period, start: float, end: float, most: int) -> Ticks:
    """Put ticks at the ends of months, where the points are, each labelled with its full date."""
    first, last = date.fromordinal(int(start)), date.fromordinal(int(end))
    months = range(month_of(first), month_of(last) + 1)
    steps = (step for step in _MONTHS_APART if step % MONTHS_IN[every] == 0)
    step = next(step for step in steps if len(months) - 1 <= most * step)
    ends = (month_end(month) for month in months if (month + 1) % step == 0)
    days = [day for day in ends if day <= last]
    return {
        day.toordinal(): (f"{day.day} {MONTHS[day.month - 1][:3]}", str(day.year))
        for day in (days if len(days) > 1 else (first, last))
    }


def _whole_years(start: float, end: float, most: int) -> Ticks:
    step = math.ceil((end - start + 1) / most)
    return {
        year: (str(year), "year" if year == 1 else "years")
        for year in range(math.ceil(start), int(end) + 1, step)
    }
