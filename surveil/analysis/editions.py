"""Working a run out as the release that stored it did. All that has changed since is here.

The first edition, release 1.0's, never merged strata. Its timeline knew nothing of final negative
records, or of which stream flagged whom. Past the as-of date it added no undated record, and its
last point stood at the end of a period.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from surveil.analysis.history import timeline, timeline_days
from surveil.analysis.method import Method
from surveil.analysis.model import MONTHS_IN, Analysis, Point, Run
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable, Cells, Stratum
from surveil.tabulation.census import Census
from surveil.tabulation.timeline import period_ends


def method_of(run: Run, estimators: Sequence[str]) -> Method:
    old = run.analysis
    options = {name: values for name, values in old.options.items() if name in estimators}
    return Method(estimators, old.level, options, old.allow_dependent, merge=run.edition > 1)


def timeline_of(run: Run, census: Census, analysis: Analysis, method: Method) -> tuple[Point, ...]:
    if run.edition > 1:
        days = timeline_days(census, run.every, run.day)
        return timeline(census, analysis, method, run.every, days)
    as_of, days = census.basis.as_of, period_ends(census, MONTHS_IN[run.every], run.day)
    if (anchor := census.basis.anchor) and anchor.through and anchor.through != as_of:
        # With the anchor's date out of reach, no later point takes in the undated records.
        basis = replace(census.basis, anchor=replace(anchor, through=date.max))
        census = replace(census, basis=basis)
    return tuple(
        replace(point, cells=_coarse(point.cells)) if point.cells and point.date != as_of else point
        for point in timeline(census, analysis, _Coarse(**vars(method)), run.every, days)
    )


class _Coarse(Method):
    def one(self, name: str, table: CaptureTable) -> Result:
        strata = tuple(Stratum(_coarse(each.cells), each.values) for each in table.strata)
        return super().one(name, CaptureTable(strata))


def _coarse(cells: Cells) -> Cells:
    return replace(cells, n1=0, n3=0, false_negatives=0)
