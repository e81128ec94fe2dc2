"""The chart of cumulative cases over time."""

from collections.abc import Sequence
from datetime import date
from math import nan

import matplotlib
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from surveil.reporting.bulletin import Bulletin, Snapshot
from surveil.reporting.figures import PALETTE, figure_bytes, new_figure
from surveil.reporting.wording import MONTHS

ESTIMATED, EARLIER = PALETTE[:2]
RECORDED, LATER = "#12395b", "#eef1f4"


def time_chart(report: Bulletin, width: float, height: float) -> bytes:
    """The chart as SVG. Its legend is in the page, where it can wrap."""
    with matplotlib.rc_context():
        figure = new_figure(width, height)
        axes = figure.subplots()
        _draw_recorded(axes, report)
        _draw_estimated(axes, report.timeline)
        for earlier in report.earlier_anchors:
            _draw_point(axes, earlier, EARLIER, marker="D")
        _label_dates(axes, most=int(width * 1.2))
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.set_ylabel("Cumulative cases")
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.grid(axis="y")
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        svg = figure_bytes(figure, "svg")
    return svg.replace(b"'DejaVu Sans'", b"Arial, sans-serif")


def _day(point: Snapshot) -> float:
    return point.as_of.toordinal() if point.as_of else nan


def _draw_recorded(axes: Axes, report: Bulletin) -> None:
    days = [_day(point) for point in report.timeline]
    counts = [nan if point.recorded is None else point.recorded for point in report.timeline]
    size = 3.5 if len(days) <= 30 else 0
    axes.plot(days, counts, color=RECORDED, marker="s", markersize=size, lw=1.4, clip_on=False)
    if report.as_of and max(days) > report.as_of.toordinal():
        axes.axvspan(report.as_of.toordinal(), max(days), color=LATER, zorder=0, lw=0)


def _draw_estimated(axes: Axes, timeline: Sequence[Snapshot]) -> None:
    days = [_day(point) for point in timeline]
    results = [p.result if p.result and p.result.estimate is not None else None for p in timeline]
    intervals = [(result and result.interval) or (nan, nan) for result in results]
    lower, upper = zip(*intervals, strict=True)
    axes.fill_between(days, lower, upper, color=ESTIMATED, alpha=0.16, lw=0)
    estimates = [nan if r is None or r.estimate is None else r.estimate for r in results]
    axes.plot(days, estimates, color=ESTIMATED, lw=2.2)
    # The end of each unbroken stretch is marked, since a stretch of one point has no band.
    for point, following in zip(timeline, [*results[1:], None], strict=True):
        if following is None:
            _draw_point(axes, point, ESTIMATED, marker="o")


def _draw_point(axes: Axes, point: Snapshot, colour: str, marker: str) -> None:
    if point.result is None or point.result.estimate is None:
        return
    day = _day(point)
    if point.result.interval:
        axes.plot([day, day], point.result.interval, color=colour, lw=1.4, marker="_", zorder=3)
    axes.plot(day, point.result.estimate, color=colour, marker=marker, zorder=4, clip_on=False)


def _label_dates(axes: Axes, most: int) -> None:
    """Tick the starts of months or years, `most` of them at most."""
    low, high = axes.get_xlim()
    low, high = max(low - 15, date.min.toordinal()), min(high + 15, date.max.toordinal())
    first, last = date.fromordinal(int(low)), date.fromordinal(int(high))
    months = range(12 * first.year + first.month, 12 * last.year + last.month)
    steps = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)
    step = next((step for step in steps if len(months) <= most * step), 12_000)
    ticks = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    labels = [
        str(tick.year) if step >= 12 else f"{MONTHS[tick.month - 1][:3]}\n{tick.year}"
        for tick in ticks
    ]
    axes.set_xticks([tick.toordinal() for tick in ticks], labels)
    axes.set_xlim(low, high)
