"""The capture tables of other dates and periods, all from one census taken with `months`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from surveil.estimation.table import CaptureTable
from surveil.tabulation.cells import build_table
from surveil.tabulation.census import MONTHS_OF_FOLLOW_UP, Census
from surveil.tabulation.duration import Duration, month_end, month_of
from surveil.tabulation.model import Basis
from surveil.tabulation.verdicts import Verdicts, judge
from surveil.tabulation.window import LAST_DAY, Numbers

# One mistyped year must not stretch a chart over centuries.
MOST_PERIODS = 240


def period_ends(census: Census, months: int, today: date) -> list[date]:
    """The last day of each period, from the first event to the last. None is after today."""
    events = {month for month in _eventful_months(census) if month <= month_of(today)}
    if census.basis.as_of:
        events.add(min(month_of(census.basis.as_of), month_of(today)))
    if not events:
        return []
    periods = range(min(events) // months, max(events) // months + 1)[-MOST_PERIODS:]
    ends = [min(month_end((period + 1) * months - 1), today) for period in periods]
    return [day for day in ends if day >= (census.basis.since or day)]


def last_event(census: Census, today: date) -> date | None:
    """The last day, up to today, on which a member was first flagged or found to be a case."""
    days = _event_days(census)
    days = days[days <= today.toordinal()]
    return date.fromordinal(int(days.max())) if days.size else None


def _eventful_months(census: Census) -> set[int]:
    basis, kinds, included = census.basis, census.kinds, judge(census).included
    if basis.within and basis.as_of:
        # Its tables change as members complete their time, and not as their events come.
        first = basis.within.after(date.fromordinal(int(kinds.index_day[included].min())))
        return {max(month_of(first), month_of(basis.as_of) - MONTHS_OF_FOLLOW_UP)}
    return {month_of(date.fromordinal(day)) for day in _event_days(census).tolist()}


def _event_days(census: Census) -> Numbers:
    kinds, included = census.kinds, judge(census).included
    days = np.concatenate(
        [_first_flagged(census)[included], kinds.event.latest[kinds.positive & included]]
    )
    return np.unique(days[days < LAST_DAY])


def _first_flagged(census: Census) -> Numbers:
    never = np.full(len(census.kinds.members), LAST_DAY)
    days: Numbers = np.minimum.reduce([never, *(met.day for met in census.kinds.rules_met)])
    return days


def tables_before(census: Census, days: Sequence[date]) -> Iterator[tuple[CaptureTable, bool]]:
    """The table as of each month's end, and whether an estimate can be made from it."""
    for day in days:
        verdicts = judge(census, replace(census.basis, as_of=day))
        yield build_table(verdicts), verdicts.certain


def tables_of_periods(
    census: Census, days: Sequence[date], months: int
) -> Iterator[tuple[date, CaptureTable, bool]]:
    """For the period of so many months up to each day: its first day, the table of its new cases
    among the census's own members, and whether an estimate can be made from it."""
    for day in days:
        start = month_end(month_of(day) // months * months).replace(day=1)
        since = max(start, census.basis.since or start)
        verdicts = _of_same_members(census, replace(census.basis, since=since, as_of=day))
        yield since, build_table(verdicts), verdicts.certain


def tables_by_follow_up(census: Census) -> Iterator[tuple[Duration, CaptureTable, bool]]:
    """For each whole year of `within`, and for all of it: the table of the cases within that time
    among the census's own members, and whether an estimate can be made from it."""
    if (whole := census.basis.within) is None:
        return
    # Five years are 1,826 or 1,827 days, and neither should get two points a day apart.
    years = [Duration(n, "y") for n in range(1, int(whole.years) + 1) if n < whole.years - 0.01]
    for duration in (*years, whole):
        verdicts = _of_same_members(census, replace(census.basis, within=duration))
        yield duration, build_table(verdicts), verdicts.certain


def _of_same_members(census: Census, basis: Basis) -> Verdicts:
    return replace(judge(census, basis), included=judge(census).included)


def newly_flagged(census: Census, days: Sequence[date]) -> Iterator[int]:
    """By the end of each later day's month, the members flagged since the as-of date."""
    now, anchor = judge(census), census.basis.anchor
    through = anchor.through if anchor else None
    # Undated records count from the anchor's date on, and must not drop out again after it.
    at_anchor = judge(census, replace(census.basis, as_of=through)) if through else now
    for day in days:
        later = judge(census, replace(census.basis, as_of=month_end(month_of(day))))
        earlier = at_anchor if through and day >= through else now
        yield now.count((later.flagged | earlier.flagged) & ~now.flagged)
