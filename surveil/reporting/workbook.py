"""A bulletin as a workbook, with a sheet for each of its tables."""

import io
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import xlsxwriter

from surveil.estimation.result import Figure
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import Bulletin, Estimate, ImportEntry, Row, Snapshot

Record = dict[str, str | float | date | None]
WITHHELD = "withheld"
_CATEGORY = "surveil report"
_SHARES = ("Prevalence", "Completeness", "Precision")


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
    if previous := report.previous:
        yield "Previous run", [{"Run": previous.run, **_snapshot(previous.figures)}]
        changes = {"added": previous.added, "removed": previous.removed}
        yield (
            "Changed imports",
            [{"Change": how, **_import(e)} for how, entries in changes.items() for e in entries],
        )
    yield "Over time", [_snapshot(point) for point in report.timeline]
    yield "Earlier anchors", [_snapshot(earlier) for earlier in report.earlier_anchors]
    yield "Strata", [_row("Stratum", row) for row in report.strata]
    yield "Groups", [_row("Group", row) for row in report.groups]
    yield (
        "Streams",
        [
            {
                "Stream": stream.name,
                "Cases": _count(stream.cases),
                "Only in this stream": _count(stream.only),
                "Completeness": stream.completeness,
                "Latest import": stream.latest_import,
            }
            for stream in report.streams
        ],
    )
    yield "Overlap", [{"Streams": " + ".join(o.streams), "Cases": o.cases} for o in report.overlap]
    yield "Estimators", [_estimator(result) for result in report.results]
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
        "Cohort": report.cohort,
        "As of": report.as_of,
        "Anchor": report.anchor.name if report.anchor else None,
        "Members": _count(report.cohort_size),
        "Recorded": _count(report.recorded),
        "Estimator": report.headline.estimator,
        "Interval level": f"{100 * report.level:g}%",
        **_estimate(report.headline),
        "Precision gain over the anchor alone": report.precision_gain,
        "Warnings": "; ".join(c.title for c in report.checks if c.status == "serious") or None,
        "Groups by": report.by and f"{report.by} (groups need not add up to the total)",
        **_cells(report.cells),
        "Run": report.run,
        "Run on": report.created_at,
        "Run by": report.user,
    }


def _count(count: int | None) -> int | str:
    return WITHHELD if count is None else count


def _figure(name: str, figure: Figure | None) -> Record:
    low, high = (figure and figure.interval) or (None, None)
    return {name: figure.value if figure else None, f"{name}, lower": low, f"{name}, upper": high}


def _estimate(result: Estimate | None) -> Record:
    result = result or Estimate("")
    return {
        **_figure("Estimate", result.cases),
        **({"Estimate": WITHHELD} if result.withheld else {}),
        "Standard error": result.se,
        **_figure("Missed", result.missed),
        **_figure("Prevalence", result.prevalence),
        **_figure("Completeness", result.completeness),
        "Notes": " ".join(result.notes) or None,
    }


def _estimator(result: Estimate) -> Record:
    record: Record = {
        "Estimator": result.estimator,
        "Interval": result.main_interval,
        **_estimate(result),
    }
    for name, (low, high) in result.intervals.items():
        record |= {f"{name} interval, lower": low, f"{name} interval, upper": high}
    return record


def _cells(cells: Cells | None) -> Record:
    return {name: getattr(cells, name) for name in FIVE_CELLS} if cells else {}


def _snapshot(snapshot: Snapshot) -> Record:
    return {
        "As of": snapshot.as_of,
        "Anchor": snapshot.anchor,
        "Recorded": _count(snapshot.recorded),
        **_estimate(snapshot.result),
    }


def _row(heading: str, row: Row) -> Record:
    counts: Record = {heading: row.label, "Members": row.members, "Recorded": row.recorded}
    return counts | _estimate(row.result) | _cells(row.cells)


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
        return "0.0##%" if isinstance(value, float) and 0 < value < 0.01 else "0.0%"
    return "#,##0.0" if isinstance(value, float) else "#,##0"
