"""A run's view backwards: the timeline, earlier anchors, and the change since the last run."""

import json
from collections.abc import Iterable, Mapping
from datetime import date

from surveil.analysis.analyse import Method
from surveil.analysis.model import Analysis, Change, EarlierAnchor, Period, Point, Run
from surveil.imports import Import
from surveil.names import folded
from surveil.tabulation.census import Census
from surveil.tabulation.model import Linkage, Selection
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


def earlier_anchors(
    linkages: Iterable[Linkage], analysis: Analysis, method: Method
) -> tuple[EarlierAnchor, ...]:
    name = analysis.headline.estimator
    return tuple(EarlierAnchor(linkage=old, result=method.one(name, old.table)) for old in linkages)


def comparison_key(selection: Selection, analysis: Analysis) -> str:
    """Runs are comparable if they ask for the same streams, headline and level."""
    name = analysis.headline.estimator
    streams = sorted({folded(stream) for stream in selection.streams})
    return json.dumps(
        [streams, name, sorted(analysis.options.get(name, {}).items()), analysis.level]
    )


def change_since(
    comparable: Iterable[Run], analysis: Analysis, imports: Mapping[int, Import]
) -> Change | None:
    """Against the first of the runs that is not as of a later date."""
    basis = analysis.linkage.basis
    for run in comparable:
        before = run.analysis.linkage.basis
        if before.as_of and basis.as_of and before.as_of > basis.as_of:
            continue
        return Change(
            run=run.id,
            created_at=run.created_at,
            anchor=before.anchor.name if before.anchor else "",
            as_of=before.as_of,
            cells=run.analysis.linkage.cells,
            result=run.analysis.headline,
            added=tuple(imports[n] for n in basis.imports if n not in before.imports),
            removed=tuple(imports[n] for n in before.imports if n not in basis.imports),
            links_changed=before.matching != basis.matching,
        )
    return None
