"""A bulletin as a workbook, with a sheet for each of its tables."""

import io
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import xlsxwriter

from surveil.estimation.result import Figure
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import (
    Bulletin,
    ImportEntry,
    ReportedResult,
    Row,
    Snapshot,
    StreamEntry,
)

Record = dict[str, str | float | date | None]
WITHHELD = "withheld"
_CATEGORY = "surveil report"
_SIGNAL_CELLS = ("signalled_positive", "signalled_negative", "signalled_unsampled")
_SHARES = (
    "Prevalence",
    "Completeness",
    "Precision",
    "Predictive",
    "Difference in",
    "Sensitivity",
    "Specificity",
)


def workbook(report: Bulletin) -> bytes:
    content = io.BytesIO()
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
    }
    with xlsxwriter.Workbook(content, options) as book:
        created = report.created_at.replace(tzinfo=None)
        about = {"title": report.title, "status": report.marking, "category": _CATEGORY}
        book.set_properties({**about, "created": created})
        for name, records in _tables(report):
            if records:
                _add_sheet(book, name, records, report.marking)
    return content.getvalue()


def is_other_workbook(path: Path) -> bool:
    """Whether the file is a workbook but no report: a worklist, perhaps, with a review in it."""
    try:
        with ZipFile(path) as book:
            return f">{_CATEGORY}<".encode() not in book.read("docProps/core.xml")
    except KeyError:
        return True
    except (OSError, BadZipFile):
        return False


def _tables(report: Bulletin) -> Iterator[tuple[str, Sequence[Record]]]:
    yield "Summary", [_summary(report)]
    if report.whole_cohort:
        yield "Whole cohort", [_row(report, "Members of", report.whole_cohort)]
    yield (
        "Left out",
        [{"Reason": one.reason, "Members": _count(one.members)} for one in report.left_out],
    )
    if previous := report.previous:
        change = _figure("Change to this run", previous.difference)
        figures = {"Run": previous.run, **_snapshot(report, previous.figures), **change}
        yield "Previous run", [figures | {"Meaning": previous.meaning or None}]
        changes = {"added": previous.added, "removed": previous.removed}
        yield (
            "Changed imports",
            [{"Change": how, **_import(e)} for how, entries in changes.items() for e in entries],
        )
    yield "Over time", [_snapshot(report, point) for point in report.timeline]
    yield (
        "New cases",
        [
            {"From": p.new.since, "Through": p.as_of, **_estimate(p.new.result, complete=False)}
            for p in report.timeline
            if p.new
        ],
    )
    yield (
        "Since the index date",
        [
            {
                "Within": y.within,
                "Recorded": _count(y.recorded),
                **_estimate(y.result, complete=not report.only_signals),
            }
            for y in report.follow_up
        ],
    )
    yield "Earlier anchors", [_snapshot(report, earlier) for earlier in report.earlier_anchors]
    yield "Strata", [_row(report, "Stratum", row) for row in report.strata]
    yield (
        "Merged strata",
        [
            {"Merged stratum": number, "Stratum": label}
            for number, labels in enumerate(report.merged_strata, 1)
            for label in labels
        ],
    )
    yield "Groups", [_row(report, "Group", row) for row in report.groups]
    yield "Streams", [_stream(stream) for stream in report.streams]
    yield (
        "Steps of rules",
        [
            {"Stream": stream.name, "Step": step.text, "Members left": _count(step.members)}
            for stream in report.streams
            for step in stream.steps
        ],
    )
    yield "Overlap", [{"Streams": " + ".join(o.streams), "Cases": o.cases} for o in report.overlap]
    yield "Estimators", [_estimator(report, result) for result in report.results]
    yield (
        "Accuracy of the review",
        [
            {
                "Sensitivity": one.sensitivity,
                "Specificity": one.specificity,
                "Values": "as given" if one.given else None,
                **_estimate(one.result, complete=False),
            }
            for one in report.review_accuracy
        ],
    )
    yield (
        "Data quality",
        [
            {"Check": c.title, "Status": c.status, "Finding": c.finding, "Advice": c.advice}
            for c in report.checks
        ],
    )
    yield "Imports", [_import(entry) for entry in report.imports]
    versions = {**report.versions, **{p.distribution: p.version for p in report.plugins}}
    yield "Software", [{"Name": name, "Version": version} for name, version in versions.items()]


def _summary(report: Bulletin) -> Record:
    return {
        "Title": report.title,
        "Audience": report.marking,
        "Counts are withheld below": report.suppress_below,
        "Figures are rounded to": report.round_to,
        "Cohort": report.cohort,
        "Outcome": report.outcome,
        "Question": report.question.sentence,
        "As of": report.as_of,
        "Anchor": report.anchor.name if report.anchor else None,
        "Members": _count(report.cohort_size),
        **_flagged(report, report),
        "Estimator": report.headline.estimator,
        "Interval level": f"{100 * report.level:g}%",
        **_estimate(report.headline, complete=not report.only_signals),
        "Precision gain over the anchor alone": report.precision_gain,
        "Warnings": "; ".join(c.title for c in report.checks if c.status == "serious") or None,
        "Dependent streams": "allowed" if report.allow_dependent else None,
        "Compared with": report.question.compare_with,
        "Groups by": report.by and f"{report.by} (groups need not add up to the total)",
        **_cells(report, report.cells),
        "Run": report.run,
        "Run on": report.created_at,
        "Run by": report.user,
    }


def _count(count: int | None) -> int | str:
    return WITHHELD if count is None else count


def _figure(name: str, figure: Figure | None) -> Record:
    low, high = (figure and figure.interval) or (None, None)
    return {name: figure.value if figure else None, f"{name}, lower": low, f"{name}, upper": high}


def _flagged(report: Bulletin, of: Bulletin | Row | Snapshot) -> Record:
    unknown = isinstance(of, Snapshot) and of.result is None
    signalled = _count(of.signalled) if report.signal_streams and not unknown else None
    return {"Recorded": _count(of.recorded), "Signalled": signalled}


def _estimate(result: ReportedResult | None, *, complete: bool) -> Record:
    """Missed cases and completeness are left out unless `complete`: no case could be recorded."""
    result = result or ReportedResult("")
    return {
        **_figure("Estimate", result.cases),
        **({"Estimate": WITHHELD} if result.withheld else {}),
        "Standard error": result.se,
        **_figure("Missed", result.missed if complete else None),
        **_figure("Prevalence", result.prevalence),
        **_figure("Completeness", result.completeness if complete else None),
        "Notes": result.reason or " ".join(result.notes) or None,
    }


def _estimator(report: Bulletin, result: ReportedResult) -> Record:
    record: Record = {
        "Estimator": result.estimator,
        "Interval": result.main_interval,
        **_estimate(result, complete=not report.only_signals),
    }
    for name, (low, high) in result.intervals.items():
        record |= {f"{name} interval, lower": low, f"{name} interval, upper": high}
    return record


def _cells(report: Bulletin, cells: Cells | None) -> Record:
    names = (*FIVE_CELLS, *(_SIGNAL_CELLS if report.signal_streams else ()))
    return {name: getattr(cells, name) for name in names} if cells else {}


def _stream(stream: StreamEntry) -> Record:
    completeness = stream.completeness
    return {
        "Stream": stream.name,
        "Cases": None if stream.signal else _count(stream.cases),
        "Only in this stream": None if stream.signal else _count(stream.only),
        **_figure(
            "Completeness",
            None if completeness is None else Figure(completeness, stream.completeness_interval),
        ),
        "Latest import": stream.latest_import,
        "Kind": "signal" if stream.signal else "trusted",
        "Members flagged": _count(stream.flagged) if stream.signal else stream.flagged,
        "Flags reviewed": stream.reviewed,
        "Flags confirmed": stream.confirmed,
        **_figure("Predictive value", stream.predictive_value),
        **({"Predictive value": WITHHELD} if stream.predictive_value_withheld else {}),
        "Rule": stream.rule,
    }


def _snapshot(report: Bulletin, snapshot: Snapshot) -> Record:
    return {
        "As of": snapshot.as_of,
        "Anchor": snapshot.anchor,
        **_flagged(report, snapshot),
        **_estimate(snapshot.result, complete=not report.only_signals),
    }


def _row(report: Bulletin, heading: str, row: Row) -> Record:
    return {
        heading: row.label,
        "Members": row.members,
        **_flagged(report, row),
        **_estimate(row.result, complete=not report.only_signals),
        **_cells(report, row.cells),
        **_figure("Difference in prevalence", row.difference),
        **_figure("Ratio", row.ratio),
    }


def _import(entry: ImportEntry) -> Record:
    return {
        "Import": entry.id,
        "Kind": entry.kind,
        "Name": entry.name,
        "Ingested": entry.created_at,
        "File": entry.file_name,
        "Rows": entry.rows,
        "User": entry.user,
        "SHA-256": entry.sha256,
        "Used for": "an earlier anchor only" if entry.earlier_anchor_only else None,
    }


def _add_sheet(
    book: xlsxwriter.Workbook, name: str, records: Sequence[Record], marking: str
) -> None:
    """Write records under their headings; the summary's one record goes down the page."""
    sheet = book.add_worksheet(name)
    sheet.set_header(f"&R{marking}")
    heading = book.add_format({"bold": True, "bg_color": "#e3edf5", "text_wrap": True})
    down = name == "Summary"
    every_key = dict.fromkeys(key for record in records for key in record)
    keys = [key for key in every_key if any(record.get(key) is not None for record in records)]
    for position, key in enumerate(keys):
        for line, value in enumerate([key, *(record.get(key) for record in records)]):
            place = (position, line) if down else (line, position)
            look = {"num_format": _number_format(key, value), "align": "left" if down else "right"}
            if isinstance(value, str):
                # Not write(), which takes {=...} for a formula whatever the options say.
                sheet.write_string(*place, value, None if line else heading)
            elif value is not None:
                sheet.write(*place, value, book.add_format(look))
    if not down:
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
    sheet.autofit(500)


def _number_format(key: str, value: object) -> str:
    if isinstance(value, date):
        return 'yyyy-mm-dd hh:mm "UTC"' if isinstance(value, datetime) else "yyyy-mm-dd"
    if key.startswith(_SHARES):
        return "0.0##%" if isinstance(value, float) and 0 < abs(value) < 0.01 else "0.0%"
    if key.startswith("Ratio"):
        return "0.00"
    return "#,##0.0" if isinstance(value, float) else "#,##0"
