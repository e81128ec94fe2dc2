"""A bulletin as a workbook, with a sheet for each of its tables."""

import io
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import xlsxwriter

from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.sections.contents import report_tables
from surveil.reporting.sections.table import WITHHELD, Column, Kind, Missing, ReportTable, Value

_CATEGORY = "surveil report"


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
        for table in report_tables(report).values():
            _add_sheet(book, table, report.marking)
    return content.getvalue()


def is_other_workbook(path: Path) -> bool:
    """Whether the file is a workbook that is not a report, such as a filled-in worklist."""
    try:
        with ZipFile(path) as book:
            return f">{_CATEGORY}<".encode() not in book.read("docProps/core.xml")
    except KeyError:
        return True
    except (OSError, BadZipFile):
        return False


def _add_sheet(book: xlsxwriter.Workbook, table: ReportTable, marking: str) -> None:
    """Write the columns under their headings, unless all are empty. The summary is transposed."""
    columns: dict[str, tuple[Kind, list[Value]]] = {}
    for column in table.columns if table.sheet_columns is None else table.sheet_columns:
        for heading, values in _split(column):
            if any(value is not None for value in values):
                columns.setdefault(heading, (column.kind, values))
    if not columns:
        return
    sheet = book.add_worksheet(table.sheet or table.title)
    sheet.set_header(f"&R{marking}")
    bold = book.add_format({"bold": True, "bg_color": "#e3edf5", "text_wrap": True})
    down = sheet.name == "Summary"
    for position, (heading, (kind, values)) in enumerate(columns.items()):
        for line, value in enumerate([heading, *values]):
            place = (position, line) if down else (line, position)
            look = {"num_format": _number_format(kind, value), "align": "left" if down else "right"}
            if isinstance(value, str):
                # Not write(), which takes {=...} for a formula whatever the options say.
                sheet.write_string(*place, value, None if line else bold)
            elif value is not None:
                sheet.write(*place, value, book.add_format(look))
    if not down:
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
    sheet.autofit(500)


def _split(column: Column) -> Iterator[tuple[str, list[Value]]]:
    """Split a column into three: the values, their lower limits and their upper limits."""
    if column.kind != "limits":
        yield column.heading, [_plain(value) for value in column.values]
    intervals = [value.interval if isinstance(value, Figure) else None for value in column.values]
    for index, end in enumerate(("lower", "upper")):
        yield f"{column.heading}, {end}", [ends[index] if ends else None for ends in intervals]


def _plain(value: Value) -> Value:
    if isinstance(value, Missing):
        return value.words if value == WITHHELD else None
    return value.value if isinstance(value, Figure) else value


def _number_format(kind: Kind, value: Value) -> str:
    if isinstance(value, date):
        return 'yyyy-mm-dd hh:mm "UTC"' if isinstance(value, datetime) else "yyyy-mm-dd"
    if kind in ("share", "points"):
        return "0.0##%" if isinstance(value, float) and 0 < abs(value) < 0.01 else "0.0%"
    if kind == "ratio":
        return "0.00"
    return "#,##0.0" if isinstance(value, float) else "#,##0"
