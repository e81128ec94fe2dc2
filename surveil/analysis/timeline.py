"""A run's estimates at earlier dates: the timeline, and the earlier anchors."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from surveil.analysis.dependence import find_dependence
from surveil.analysis.false_flags import headline_by_rule
from surveil.analysis.method import Method
from surveil.analysis.model import MONTHS_IN, Analysis, EarlierAnchor, NewCases, Period, Point
from surveil.common.errors import SurveilError
from surveil.estimation.result import SIGNAL_HEADLINE
from surveil.model.selection import Selection
from surveil.store.cohorts import find_cohort
from surveil.tabulation.basis import resolve, reviewed_anchors
from surveil.tabulation.cells import build_table, with_cohort
from surveil.tabulation.classify import classify
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.model import Basis
from surveil.tabulation.tabulate import tabulate_counts
from surveil.tabulation.timeline import (
    last_event,
    newly_flagged,
    period_ends,
    tables_before,
    tables_of_periods,
)


def timeline_days(cohort_counts: CohortCounts, every: Period, today: date) -> list[date]:
    """Return each period's last day. After the as-of date, the last period ends with the data."""
    days, last = (
        period_ends(cohort_counts, MONTHS_IN[every], today),
        last_event(cohort_counts, today),
    )
    if days and last and last > (cohort_counts.basis.as_of or date.min):
        days[-1] = min(days[-1], last)
    return days


def timeline(
    cohort_counts: CohortCounts,
    analysis: Analysis,
    method: Method,
    every: Period,
    days: Sequence[date],
) -> tuple[Point, ...]:
    basis, cells = cohort_counts.basis, analysis.linkage.cells
    # An anchor with no date cannot vouch for any one day.
    dated = bool(basis.anchor and basis.anchor.through)
    before = [day for day in days if basis.as_of is None or day < basis.as_of]
    points = []
    for day, (table, certain) in zip(before, tables_before(cohort_counts, before), strict=True):
        point = Point(date=day, recorded=table.cells.recorded)
        if certain and dated:
            result = method.one(analysis.headline.estimator, table)
            point = replace(point, cells=table.cells, result=result)
        points.append(point)
    if basis.as_of is None:
        return tuple(points)
    points.append(
        Point(date=basis.as_of, recorded=cells.recorded, cells=cells, result=analysis.headline)
    )
    if dated:
        points = _with_new_cases(points, cohort_counts, method, every)
    after = [day for day in days if day > basis.as_of]
    if any(added := list(newly_flagged(cohort_counts, after))):
        points += [
            Point(date=day, recorded=cells.recorded + more)
            for day, more in zip(after, added, strict=True)
        ]
    return tuple(points)


def _with_new_cases(
    points: Sequence[Point], cohort_counts: CohortCounts, method: Method, every: Period
) -> list[Point]:
    """Add each period's new cases, and each year's, since shorter periods are often noise."""

    def ending_on(days: Sequence[date], period: Period) -> dict[date, NewCases]:
        tables = tables_of_periods(cohort_counts, days, MONTHS_IN[period])
        return {
            day: NewCases(since=since, cells=table.cells, result=result)
            for day, (since, table, certain) in zip(days, tables, strict=True)
            if certain and (result := method.aside(SIGNAL_HEADLINE, table))
        }

    days = [point.date for point in points]
    year_ends = list({day.year: day for day in days}.values())
    new, years = ending_on(days, every), {} if every == "year" else ending_on(year_ends, "year")
    return [replace(p, new=new.get(p.date), year=years.get(p.date)) for p in points]


def earlier_anchor(
    cohort_counts: CohortCounts, method: Method, left_out: tuple[int, ...]
) -> EarlierAnchor:
    """Estimate from an earlier anchor's counts, by the first estimator named or by the rule."""
    linkage = tabulate_counts(cohort_counts)
    table = cohort = linkage.table
    if linkage.basis.where:
        table = with_cohort(table, cohort_counts)
        cohort = build_table(classify(cohort_counts.among({})))
    estimator = method.estimators[0] if method.estimators else headline_by_rule(cohort, method)
    return EarlierAnchor(linkage=linkage, result=method.one(estimator, table), left_out=left_out)


def earlier_bases(
    connection: Connection, selection: Selection, basis: Basis, column: str | None
) -> list[tuple[Basis, tuple[int, ...]]]:
    """Return the same question as of each earlier anchor's date, with the imports it leaves out.

    `column` is a further roster column to count members by, for a set of reports.
    """
    found = []
    for anchor in reviewed_anchors(connection, find_cohort(connection, basis.cohort)):
        if not (anchor.through and basis.as_of and anchor.through < basis.as_of):
            continue
        asked = replace(
            selection, anchor=anchor.name, as_of=None, by=column, compare_with=None, standardise=()
        )
        # It cannot answer if the period began after it, or its roster lacks what is asked for.
        with suppress(SurveilError):
            whole = resolve(connection, asked)
            where = {**dict.fromkeys(whole.by_columns, ()), **whole.where}
            whole = replace(whole, by=None, where=where)
            fair = _without_its_own_review(connection, whole)
            found.append((fair, tuple(n for n in whole.imports if n not in fair.imports)))
    return found


def _without_its_own_review(connection: Connection, basis: Basis) -> Basis:
    """Leave out the imports that hold this anchor's findings.

    Last year's review is a fair stream for this year's anchor, but not for last year's.
    """
    while found := find_dependence(connection, basis):
        fed = {(each.stream, each.file) for each in found}
        streams = (
            replace(stream, imports=tuple(n for n in stream.imports if (stream.name, n) not in fed))
            for stream in basis.streams
            if (stream.name, None) not in fed
        )
        basis = replace(basis, streams=tuple(stream for stream in streams if stream.imports))
    return basis
