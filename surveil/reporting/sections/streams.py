"""How many cases each stream finds, and how many of its flags are true."""

from collections.abc import Sequence

from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin, StreamEntry
from surveil.reporting.sections.columns import count, pick
from surveil.reporting.sections.table import WITHHELD, Column, Missing, ReportTable, Value


def trusted(report: Bulletin) -> ReportTable:
    """Readers see trusted and signal streams apart. This table's sheet has both."""
    rows, words = report.trusted_streams, ["One case can be in several streams."]
    if any(row.completeness is not None for row in rows):
        words.append("A stream's completeness is its cases as a share of the estimated total.")
    checked = any(row.predictive_value for row in rows)
    return ReportTable(
        "Trusted streams" if report.signal_streams else "Streams",
        _shown(report, rows, checked=checked),
        introduction=" ".join([*words, _predictive_meaning(report)] if checked else words),
        sheet="Streams",
        sheet_columns=_columns(report.streams),
    )


def signals(report: Bulletin) -> ReportTable:
    words = "These flags are suspicions, and none counts as a recorded case."
    if report.question.since:
        words = (
            "For new cases every stream is a signal: a first record may come long after the event."
        )
    return ReportTable(
        "Signal streams",
        _shown(report, report.signal_streams, checked=True),
        introduction=f"{words} {_predictive_meaning(report)}",
        sheet_columns=(),
    )


def _predictive_meaning(report: Bulletin) -> str:
    true = "true new cases" if report.question.since else "true"
    weighted = " It is weighted, since strata may be sampled at different rates."
    return (
        f"The predictive value is the share of a stream's flags that are {true}, going by those "
        f"that the anchor reviewed.{weighted if len(report.strata) > 1 else ''}"
    )


def _shown(report: Bulletin, rows: Sequence[StreamEntry], *, checked: bool) -> list[Column]:
    sheet = _columns(rows)
    counts = ("Members flagged",) if rows and rows[0].signal else ("Cases", "Only in this stream")
    columns = pick(report, sheet, "Stream", *counts, "Completeness")
    if checked:
        reviews = [
            None if r.reviewed is None else f"{r.confirmed:,} of {r.reviewed:,}" for r in rows
        ]
        flagged = [f"({r.flagged:,} flagged)" if r.flagged and not r.signal else "" for r in rows]
        columns.append(Column("Flags confirmed", "text", reviews, details=flagged))
        columns += pick(report, sheet, "Predictive value")
    return columns + pick(report, sheet, "Latest import")


def _columns(rows: Sequence[StreamEntry]) -> list[Column]:
    flagged = [count(row.flagged) if row.signal else row.flagged for row in rows]
    return [
        Column("Stream", "text", [row.name for row in rows]),
        Column("Cases", "count", [None if row.signal else count(row.cases) for row in rows]),
        Column("Only in this stream", "count", [None if r.signal else count(r.only) for r in rows]),
        Column("Completeness", "share", [*map(_completeness, rows)]),
        Column("Latest import", "date", [row.latest_import for row in rows]),
        Column("Kind", "text", ["signal" if row.signal else "trusted" for row in rows]),
        Column("Members flagged", "count", flagged),
        Column("Flags reviewed", "count", [row.reviewed for row in rows]),
        Column("Flags confirmed", "count", [row.confirmed for row in rows]),
        Column("Predictive value", "share", [*map(_predictive_value, rows)]),
        Column("Rule", "text", [row.rule for row in rows]),
    ]


def _completeness(row: StreamEntry) -> Value:
    return None if row.completeness is None else Figure(row.completeness, row.completeness_interval)


def _predictive_value(row: StreamEntry) -> Value:
    absent = WITHHELD if row.predictive_value_withheld else Missing("none reviewed")
    return row.predictive_value or absent


def steps(report: Bulletin) -> ReportTable:
    rows = [(stream.name, step) for stream in report.streams for step in stream.steps]
    columns = [
        Column("Stream", "text", [name for name, _ in rows]),
        Column("Step", "text", [step.text for _, step in rows]),
        Column("Members left", "count", [count(step.members) for _, step in rows]),
    ]
    return ReportTable("Steps of rules", sheet_columns=columns)


def overlap(report: Bulletin) -> ReportTable:
    streams = Column("Streams", "text", [" + ".join(row.streams) for row in report.overlap])
    cases = Column("Cases", "count", [row.cases for row in report.overlap])
    return ReportTable("Overlap", sheet_columns=[streams, cases])
