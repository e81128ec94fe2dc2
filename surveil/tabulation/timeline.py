"""The capture table at the end of each period, all from one census."""

import calendar
from collections import Counter
from collections.abc import Iterator
from datetime import date

from surveil.estimation.table import CaptureTable
from surveil.store.anchors import Finding
from surveil.store.members import Place
from surveil.store.tallies import Evidence
from surveil.tabulation.cells import anchor_verdict, build_table, is_unplaced
from surveil.tabulation.census import Census

# One mistyped year must not stretch a chart over centuries.
MOST_PERIODS = 240
FLAGGED, UNFLAGGED = Evidence((True,)), Evidence((False,))


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def period_ends(census: Census, months: int, today: date) -> list[date]:
    """The last day of each period, from the first event to the last. None is after today."""
    events = {kind.evidence.month for kind in census.members if kind.evidence.month is not None}
    events |= {
        month_of(kind.finding[2])
        for kind in census.members
        if kind.finding and kind.finding[0] and kind.finding[2]
    }
    events = {month for month in events if month <= month_of(today)}
    if census.basis.as_of:
        events.add(min(month_of(census.basis.as_of), month_of(today)))
    if not events:
        return []
    periods = range(min(events) // months, max(events) // months + 1)[-MOST_PERIODS:]
    return [min(_last_day((period + 1) * months - 1), today) for period in periods]


def _last_day(month: int) -> date:
    year, index = divmod(month, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])


def tables_before(census: Census, days: list[date]) -> Iterator[tuple[CaptureTable, bool]]:
    """The table at each month's end, and whether every anchor positive could be placed by then."""
    members: Counter[tuple[Place, int | None, Finding | None]] = Counter()
    for kind, count in census.members.items():
        finding = kind.finding
        if finding and not finding[0]:
            finding = (finding[0], None, None)
        members[kind.stratum, kind.evidence.month, finding] += count
    columns = census.basis.anchor.strata if census.basis.anchor else ()
    for day in days:
        now = month_of(day)
        placed = (
            (
                stratum,
                FLAGGED if month is not None and month <= now else UNFLAGGED,
                anchor_verdict(finding, day),
                count,
            )
            for (stratum, month, finding), count in members.items()
        )
        certain = not any(is_unplaced(finding, day) for _, _, finding in members)
        yield build_table(placed, columns), certain


def newly_flagged(census: Census, days: list[date]) -> Iterator[int]:
    """At each later day, the members flagged since the as-of date."""
    months: Counter[int] = Counter()
    for kind, count in census.members.items():
        if kind.evidence.month is not None and not any(kind.evidence.flagged_by):
            months[kind.evidence.month] += count
    for day in days:
        yield sum(count for month, count in months.items() if month <= month_of(day))
