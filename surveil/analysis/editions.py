"""Recomputing a run by the methods of the release that stored it. Every difference is listed here.

Edition 1 (release 1.0) never merged strata. Its timeline ignored final negative records, and which
stream flagged whom. After the as-of date it added no undated record, and its last point was at the
end of a period.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from surveil.analysis.method import Method
from surveil.analysis.model import MONTHS_IN, Analysis, Point, Run
from surveil.analysis.timeline import timeline, timeline_days
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable, Cells, Stratum
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.timeline import period_ends


def method_of(run: Run, estimators: Sequence[str]) -> Method:
    old = run.analysis
    options = {name: values for name, values in old.options.items() if name in estimators}
    return Method(estimators, old.level, options, old.allow_dependent, merge=run.edition > 1)


def timeline_of(
    run: Run, cohort_counts: CohortCounts, analysis: Analysis, method: Method
) -> tuple[Point, ...]:
    if run.edition > 1:
        days = timeline_days(cohort_counts, run.every, run.day)
        return timeline(cohort_counts, analysis, method, run.every, days)
    as_of, days = (
        cohort_counts.basis.as_of,
        period_ends(cohort_counts, MONTHS_IN[run.every], run.day),
    )
    if (anchor := cohort_counts.basis.anchor) and anchor.through and anchor.through != as_of:
        # With the anchor's date out of reach, no later point takes in the undated records.
        basis = replace(cohort_counts.basis, anchor=replace(anchor, through=date.max))
        cohort_counts = replace(cohort_counts, basis=basis)
    return tuple(
        replace(point, cells=_coarse(point.cells)) if point.cells and point.date != as_of else point
        for point in timeline(cohort_counts, analysis, _Coarse(**vars(method)), run.every, days)
    )


class _Coarse(Method):
    def one(self, name: str, table: CaptureTable) -> Result:
        strata = tuple(Stratum(_coarse(each.cells), each.values) for each in table.strata)
        return super().one(name, CaptureTable(strata))


def _coarse(cells: Cells) -> Cells:
    return replace(cells, n1=0, n3=0, false_negatives=0)
