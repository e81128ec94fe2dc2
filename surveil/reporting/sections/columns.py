"""The values and columns that several tables share."""

from collections.abc import Sequence

from surveil.estimation.result import Figure
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import Bulletin, ReportedResult, Row, Snapshot
from surveil.reporting.sections.table import WITHHELD, Column, Missing, Range, Value

_SIGNAL_CELLS = ("signalled_positive", "signalled_negative", "signalled_unsampled")
_READS_AS_ALL = 0.9995


def count(members: int | None) -> Value:
    return WITHHELD if members is None else members


def cases(result: ReportedResult) -> Value:
    """Return the estimate with its interval, or why there is none."""
    if result.reason:
        return Missing("failed" if result.failed else "none", result.notes or (result.reason,))
    return WITHHELD if result.withheld else result.cases


def as_range(value: Value) -> Value:
    """Return a figure as its interval alone. Any other value stays as it is."""
    if isinstance(value, Figure) and value.interval:
        return Range(value.value, value.interval)
    return value


def completeness(result: ReportedResult) -> Value:
    """Return the completeness, as a range if it would read as 100% without being certain."""
    share = result.completeness
    if result.estimate is not None and result.estimate < 0.5:  # It would be a share of no case.
        return None
    if share and share.interval and share.interval[0] < _READS_AS_ALL <= share.value:
        return as_range(share)
    return share


def count_columns(report: Bulletin, rows: Sequence[Bulletin | Row | Snapshot]) -> list[Column]:
    """Recorded cases and signalled members. A date with no result has no count of the latter."""
    signalled = [
        None if isinstance(row, Snapshot) and not row.result else count(row.signalled)
        for row in rows
    ]
    recorded = Column("Recorded", "count", [count(row.recorded) for row in rows])
    return [recorded, Column("Signalled", "count", signalled if report.signal_streams else ())]


def estimate_columns(results: Sequence[ReportedResult | None], *, complete: bool) -> list[Column]:
    """All that a result says. Missed cases and completeness are given only if `complete`."""
    rows = [result or ReportedResult("") for result in results]
    complete_rows = rows if complete else []
    return [
        Column("Estimate", "cases", [cases(row) for row in rows], label="Estimated"),
        Column("Standard error", "cases", [row.se for row in rows]),
        Column("Missed", "cases", [row.missed for row in complete_rows]),
        Column("Prevalence", "share", [r.prevalence for r in rows], label="Had the outcome"),
        Column("Completeness", "share", [*map(completeness, complete_rows)], label="Complete"),
        Column("Notes", "text", [row.reason or " ".join(row.notes) or None for row in rows]),
    ]


def cell_columns(report: Bulletin, rows: Sequence[Cells | None]) -> list[Column]:
    names = (*FIVE_CELLS, *(_SIGNAL_CELLS if report.signal_streams else ()))
    return [Column(name, "count", [getattr(row, name, None) for row in rows]) for name in names]


def pick(report: Bulletin, columns: Sequence[Column], *headings: str) -> list[Column]:
    """Choose columns for readers. Recorded cases are left out where none could be recorded."""
    by_heading = {column.heading: column for column in columns}
    return [by_heading[name] for name in headings if name != "Recorded" or not report.only_signals]
