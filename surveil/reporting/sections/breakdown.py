"""Parts of the cohort, each with its own estimate: strata, groups, and the chosen members."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.common.text import joined
from surveil.reporting.bulletin import Bulletin, Row
from surveil.reporting.sections.columns import (
    cell_columns,
    count,
    count_columns,
    estimate_columns,
    pick,
)
from surveil.reporting.sections.table import WITHHELD, Column, Missing, ReportTable, Value
from surveil.tabulation.model import SEPARATOR

GROUPS_NOTE = "Each group is estimated on its own, so groups need not add up to the total exactly."


def groups(report: Bulletin) -> ReportTable:
    title = f"By {joined((report.by or '').split(SEPARATOR))}"
    table = _table(report, title, "Group", report.groups)
    return replace(table, introduction=GROUPS_NOTE, sheet="Groups")


def strata(report: Bulletin) -> ReportTable:
    table = _table(report, "By stratum", "Stratum", report.strata)
    columns = table.columns if len(report.strata) > 1 else ()
    return replace(table, columns=columns, folded=True, sheet="Strata")


def whole_cohort(report: Bulletin) -> ReportTable:
    title, whole = "Beside the whole cohort", report.whole_cohort
    if not whole:
        return ReportTable(title)
    chosen = Row(
        label=", ".join(joined(values, "or") for values in report.question.where.values()),
        members=report.cohort_size,
        recorded=report.recorded,
        signalled=report.signalled,
        result=report.headline,
    )
    columns = _table(report, title, "", [chosen, whole], mark_total=False).columns
    return replace(
        _table(report, title, "Members of", [whole]), columns=columns, sheet="Whole cohort"
    )


def _table(
    report: Bulletin, title: str, heading: str, rows: Sequence[Row], *, mark_total: bool = True
) -> ReportTable:
    pooled = ["several, combined" if row.pooled else "" for row in rows]
    sheet = [
        Column(heading, "text", [row.label for row in rows], details=pooled),
        Column("Members", "count", [count(row.members) for row in rows]),
        *count_columns(report, rows),
        *estimate_columns([row.result for row in rows], complete=not report.only_signals),
        *cell_columns(report, [row.cells for row in rows]),
        Column("Difference in prevalence", "points", [row.difference for row in rows]),
        Column("Ratio", "ratio", [row.ratio for row in rows]),
    ]
    headings = ("Members", "Recorded", "Signalled", "Estimate", "Completeness", "Prevalence")
    *columns, share = pick(report, sheet, heading, *headings)
    total = report.headline.prevalence
    label = "Share" if report.question.since or report.question.within else ""
    reference = total.value if total and mark_total else None
    columns.append(replace(share, label=label, chart=True, reference=reference))
    return ReportTable(title, columns, sheet_columns=sheet)


def comparisons(report: Bulletin) -> ReportTable:
    other = report.question.compare_with
    rows = [row for row in report.groups if row.label != other and not row.pooled]
    columns = [
        Column("Group", "text", [row.label for row in rows]),
        Column("Difference", "points", [*map(_difference, rows)], chart=True, reference=0),
        Column("Ratio", "ratio", [*map(_ratio, rows)], decimals=2, chart=True, reference=1),
    ]
    return ReportTable(
        f"Compared with {other}",
        columns if other is not None else (),
        introduction=f"The share of members who are cases in each group, against that of {other}. "
        "Differences are in percentage points. These are crude comparisons: they are not adjusted "
        "for age, stage or anything else.",
        sheet_columns=(),
    )


def _difference(row: Row) -> Value:
    return row.difference or (WITHHELD if row.result.withheld else Missing("nothing to compare"))


def _ratio(row: Row) -> Value:
    if row.ratio and row.ratio.interval:
        return row.ratio
    return Missing("none: a share could be 0") if row.difference else None


def merged(report: Bulletin) -> ReportTable:
    rows = [(n, label) for n, labels in enumerate(report.merged_strata, 1) for label in labels]
    numbers = Column("Merged stratum", "count", [number for number, _ in rows])
    labels = Column("Stratum", "text", [label for _, label in rows])
    return ReportTable("Merged strata", sheet_columns=[numbers, labels])
