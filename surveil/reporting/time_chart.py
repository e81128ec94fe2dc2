"""The charts of cases over time."""

import calendar
from collections.abc import Iterable
from datetime import date

from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin, Snapshot
from surveil.reporting.series_chart import Series, SeriesChart, Ticks
from surveil.reporting.wording import MONTHS

_MONTHS_APART = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 12_000)


def cumulative_chart(report: Bulletin) -> SeriesChart | None:
    if len(report.timeline) < 2:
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
            Series("estimated", _estimates(report.timeline)),
            Series("recorded", recorded),
            Series("earlier", [point for point in _estimates(report.earlier_anchors) if point[1]]),
        ],
        ticks=_month_ends,
        shaded_from=as_of if as_of and as_of < recorded[-1][0] else None,
    )


def _estimates(snapshots: Iterable[Snapshot]) -> list[tuple[float, Figure | None]]:
    return [(s.as_of.toordinal(), s.result and s.result.cases) for s in snapshots if s.as_of]


def _month_ends(start: float, end: float, most: int) -> Ticks:
    """The last days of months, since that is where the points are. Each is written in full."""
    first, last = date.fromordinal(int(start)), date.fromordinal(int(end))
    months = range(12 * first.year + first.month, 12 * last.year + last.month + 1)
    step = next(step for step in _MONTHS_APART if len(months) - 1 <= most * step)
    ends = (_last_day(month) for month in months if month % step == 0)
    days = [day for day in ends if day <= last]
    return {
        day.toordinal(): (f"{day.day} {MONTHS[day.month - 1][:3]}", str(day.year))
        for day in (days if len(days) > 1 else (first, last))
    }


def _last_day(month: int) -> date:
    year, index = divmod(month - 1, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])
