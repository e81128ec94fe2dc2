"""A run's view backwards: the timeline, and what earlier anchors say."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from surveil.analysis.change import comparison_key as comparison_key
from surveil.analysis.dependence import find_dependence
from surveil.analysis.method import Method
from surveil.analysis.model import Analysis, Period, Point
from surveil.errors import SurveilError
from surveil.store.catalog import find_cohort
from surveil.tabulation.basis import resolve, reviewed_anchors
from surveil.tabulation.census import Census
from surveil.tabulation.model import Basis, Selection
from surveil.tabulation.timeline import newly_flagged, period_ends, tables_before

MONTHS: dict[Period, int] = {"month": 1, "quarter": 3, "year": 12}


def timeline(
    census: Census, analysis: Analysis, method: Method, every: Period, today: date
) -> tuple[Point, ...]:
    days, as_of = period_ends(census, MONTHS[every], today), census.basis.as_of
    before = [day for day in days if as_of is None or day < as_of]
    points = []
    for day, (table, certain) in zip(before, tables_before(census, before), strict=True):
        cells = table.cells
        # An anchor with no date cannot vouch for any one day.
        if certain and as_of and census.basis.anchor and census.basis.anchor.through:
            result = method.one(analysis.headline.estimator, table)
            points.append(Point(date=day, recorded=cells.recorded, cells=cells, result=result))
        else:
            points.append(Point(date=day, recorded=cells.recorded))
    if as_of:
        cells = analysis.linkage.cells
        points.append(
            Point(date=as_of, recorded=cells.recorded, cells=cells, result=analysis.headline)
        )
        after = [day for day in days if day > as_of]
        added = list(newly_flagged(census, after))
        if any(added):
            points += [
                Point(date=day, recorded=cells.recorded + more)
                for day, more in zip(after, added, strict=True)
            ]
    return tuple(points)


def earlier_bases(
    connection: Connection, selection: Selection, basis: Basis
) -> list[tuple[Basis, tuple[int, ...]]]:
    """The same question as of each earlier anchor's date, and the imports that it leaves out."""
    found = []
    for anchor in reviewed_anchors(connection, find_cohort(connection, basis.cohort)):
        if not (anchor.through and basis.as_of and anchor.through < basis.as_of):
            continue
        asked = replace(selection, anchor=anchor.name, as_of=None, by=None, compare_with=None)
        # It cannot answer if the period began after it, or its roster lacks what is asked for.
        with suppress(SurveilError):
            whole = resolve(connection, asked)
            fair = _without_its_own_review(connection, whole)
            found.append((fair, tuple(n for n in whole.imports if n not in fair.imports)))
    return found


def _without_its_own_review(connection: Connection, basis: Basis) -> Basis:
    """Last year's review is a fair stream for this year's anchor, but not for last year's."""
    while found := find_dependence(connection, basis):
        fed = {(each.stream, each.file) for each in found}
        streams = (
            replace(stream, imports=tuple(n for n in stream.imports if (stream.name, n) not in fed))
            for stream in basis.streams
            if (stream.name, None) not in fed
        )
        basis = replace(basis, streams=tuple(stream for stream in streams if stream.imports))
    return basis
