"""The capture tables of other dates and periods. They need counts made with `months`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from surveil.estimation.table import CaptureTable
from surveil.tabulation.cells import table_to_estimate
from surveil.tabulation.classify import Classified, classify
from surveil.tabulation.cohort_counts import MONTHS_OF_FOLLOW_UP, MOST_PERIODS, CohortCounts
from surveil.tabulation.duration import Duration, month_end, month_of
from surveil.tabulation.model import Basis
from surveil.tabulation.window import LAST_DAY, Numbers, has_joined, is_alive


def period_ends(cohort_counts: CohortCounts, months: int, today: date) -> list[date]:
    """Return the last day of each period, from the first event to the last, up to today."""
    events = {month for month in _eventful_months(cohort_counts) if month <= month_of(today)}
    if cohort_counts.basis.as_of:
        events.add(min(month_of(cohort_counts.basis.as_of), month_of(today)))
    if not events:
        return []
    periods = range(min(events) // months, max(events) // months + 1)[-MOST_PERIODS:]
    ends = [min(month_end((period + 1) * months - 1), today) for period in periods]
    return [day for day in ends if day >= (cohort_counts.basis.since or day)]


def last_event(cohort_counts: CohortCounts, today: date) -> date | None:
    """Return the last day, up to today, on which a member was first flagged or had an event."""
    days = _event_days(cohort_counts)
    days = days[days <= today.toordinal()]
    return date.fromordinal(int(days.max())) if days.size else None


def _eventful_months(cohort_counts: CohortCounts) -> set[int]:
    basis, patterns, included = (
        cohort_counts.basis,
        cohort_counts.patterns,
        classify(cohort_counts).included,
    )
    if basis.within and basis.as_of:
        # With `within`, the table changes when members complete their time, not at events.
        first = basis.within.after(date.fromordinal(int(patterns.index_day[included].min())))
        return {max(month_of(first), month_of(basis.as_of) - MONTHS_OF_FOLLOW_UP)}
    return {month_of(date.fromordinal(day)) for day in _event_days(cohort_counts).tolist()}


def _event_days(cohort_counts: CohortCounts) -> Numbers:
    patterns, included = cohort_counts.patterns, classify(cohort_counts).included
    days = np.concatenate(
        [
            _first_flagged(cohort_counts)[included],
            patterns.event.latest[patterns.positive & included],
        ]
    )
    return np.unique(days[days < LAST_DAY])


def _first_flagged(cohort_counts: CohortCounts) -> Numbers:
    never = np.full(len(cohort_counts.patterns.members), LAST_DAY)
    days: Numbers = np.minimum.reduce(
        [never, *(met.day for met in cohort_counts.patterns.rules_met)]
    )
    return days


def tables_before(
    cohort_counts: CohortCounts, days: Sequence[date]
) -> Iterator[tuple[CaptureTable, bool]]:
    """Yield the table as of each day, and whether an estimate can be made from it."""
    for day in days:
        classified = classify(cohort_counts, replace(cohort_counts.basis, as_of=day))
        yield table_to_estimate(classified), classified.certain


def tables_of_periods(
    cohort_counts: CohortCounts, days: Sequence[date], months: int
) -> Iterator[tuple[date, CaptureTable, bool]]:
    """Yield the new cases of the period that ends on each day.

    Each item is the period's first day, its table, and whether an estimate can be made from it.
    """
    for day in days:
        start = month_end(month_of(day) // months * months).replace(day=1)
        since = max(start, cohort_counts.basis.since or start)
        classified = _of_same_members(
            cohort_counts, replace(cohort_counts.basis, since=since, as_of=day)
        )
        yield since, table_to_estimate(classified), classified.certain


def tables_by_follow_up(
    cohort_counts: CohortCounts,
) -> Iterator[tuple[Duration, CaptureTable, bool]]:
    """Yield the cases within each whole year of `within`, and within all of it.

    Each item is the time, its table, and whether an estimate can be made from it. All the tables
    are of the same members.
    """
    if (whole := cohort_counts.basis.within) is None:
        return
    # Five years are 1,826 or 1,827 days, and neither should get two points a day apart.
    years = [Duration(n, "y") for n in range(1, int(whole.years) + 1) if n < whole.years - 0.01]
    for duration in (*years, whole):
        classified = _of_same_members(cohort_counts, replace(cohort_counts.basis, within=duration))
        yield duration, table_to_estimate(classified), classified.certain


def _of_same_members(cohort_counts: CohortCounts, basis: Basis) -> Classified:
    """Classify for other dates, among the question's members who were in the cohort then."""
    patterns, whole = cohort_counts.patterns, classify(cohort_counts)
    present = has_joined(basis, patterns.join_day) & is_alive(basis, patterns.death_day)
    own = classify(cohort_counts, basis)
    return replace(own, eligible=whole.eligible & present, included=whole.included & present)


def newly_flagged(cohort_counts: CohortCounts, days: Sequence[date]) -> Iterator[int]:
    """Yield the number of members first flagged between the as-of date and each later month.

    That includes the flagged among those who joined in that time.
    """
    now, anchor = classify(cohort_counts), cohort_counts.basis.anchor
    through = anchor.through if anchor else None
    # Undated records count from the anchor's date on, and must not drop out again after it.
    at_anchor = (
        classify(cohort_counts, replace(cohort_counts.basis, as_of=through)) if through else now
    )
    for day in days:
        later = classify(
            cohort_counts, replace(cohort_counts.basis, as_of=month_end(month_of(day)))
        )
        earlier = at_anchor if through and day >= through else now
        patterns = cohort_counts.patterns
        joined_later = ~has_joined(now.basis, patterns.join_day) & later.included
        first_flagged = now.count((later.flagged | earlier.flagged) & ~now.flagged)
        yield first_flagged + patterns.count(later.flagged & joined_later)
