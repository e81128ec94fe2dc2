"""Choosing the periods that a bulletin shows: the run's own, or years where those are noise.

A quarter with "0 new cases (0 to 52)" tells a reader nothing, and its year with "61 (38 to 95)"
does. The choice goes by printed figures only, so it shows nothing that a public report withholds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from surveil.analysis.model import Period
from surveil.reporting.bulletin import Bulletin, PeriodCases, Snapshot
from surveil.reporting.wording import day

MOST_ROWS = 12
"""The most periods in the bulletin's table."""
_FEWEST_YEARS = 3
_SHARE_PRECISE = 0.75


@dataclass(frozen=True)
class Trend:
    every: Period
    points: Sequence[Snapshot]
    """Each one's `new` has the cases of a period of that length."""

    @property
    def is_supported(self) -> bool:
        """Whether most periods' new cases are known to within about half of their number."""
        precise = [_is_precise(point.new) for point in self.points if point.new]
        return bool(precise) and sum(precise) >= _SHARE_PRECISE * len(precise)


def _is_precise(new: PeriodCases, times: float = 1) -> bool:
    """Whether the interval of a period's new cases is at most so many times their number wide."""
    cases, limits = new.result.estimate, new.result.interval
    return cases is not None and limits is not None and limits[1] - limits[0] <= times * cases


def is_quotable(new: PeriodCases) -> bool:
    """Whether a period's single figure means anything, unlike the 0 of "0 (0 to 52)"."""
    return _is_precise(new, times=3)


def trend_of(report: Bulletin) -> Trend:
    own, as_of = Trend(report.every, report.timeline), report.as_of or date.max
    # Dates after the as-of date have only recorded cases, so they never stand for an earlier one.
    last_in_year = {(p.as_of.year, p.as_of > as_of): p for p in report.timeline if p.as_of}
    years = sum(not is_later for _, is_later in last_in_year)
    is_brief = len(own.points) <= MOST_ROWS and not any(
        p.new and p.new.result.cases for p in own.points
    )
    if own.every == "year" or own.is_supported or is_brief or years < _FEWEST_YEARS:
        return own
    return Trend("year", [replace(point, new=point.year) for point in last_in_year.values()])


def year_name(point: Snapshot) -> str:
    """Name the year, or the part of it, that ends at a point: `2021`, or `2022, to 1 May`."""
    assert point.as_of
    year, parts = point.as_of.year, []
    if point.new and point.new.since > date(year, 1, 1):
        parts.append(f"from {day(point.new.since)}")
    if point.as_of < date(year, 12, 31):
        parts.append(f"to {day(point.as_of)}")
    return f"{year}, {' '.join(parts).replace(f' {year}', '')}" if parts else str(year)
