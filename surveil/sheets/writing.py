"""Writing rows for people to open in a spreadsheet: worklists, review sheets, skipped rows."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

from surveil.common.errors import SurveilError
from surveil.common.files import StrPath, atomic_path
from surveil.common.text import guard_formula

Cell = str | int | float | None
SHEETS = (".csv", ".xlsx")
EXCEL_ROWS = 1_048_575
# Excel takes a year typed alone, such as 2021, for a day in 1905.
EARLIEST_DATE = date(1910, 1, 1)


def check_sheet_path(path: StrPath) -> None:
    """Refuse a name that does not end in .csv or .xlsx, before any work is done."""
    if Path(path).suffix.lower() not in SHEETS:
        raise SurveilError.because(
            "not-a-sheet",
            f"{path} cannot be written.",
            "End its name in .csv or .xlsx.",
            file=Path(path).name,
        )


def write_sheet(
    path: StrPath,
    columns: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    *,
    choices: Mapping[str, Sequence[str]] | None = None,
    dates: Mapping[str, date] | None = None,
) -> None:
    """Write a private CSV file or workbook in which text stays text.

    In a workbook, `choices` gives a column a drop-down list, and `dates` has it check that what
    is typed there is a date no later than the one given.
    """
    check_sheet_path(path)
    with atomic_path(path) as scratch:
        if Path(path).suffix.lower() == ".csv":
            _write_csv(scratch, columns, rows)
        else:
            scratch.write_bytes(_workbook(columns, list(rows), choices or {}, dates or {}))


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guard_formula, columns))
        writer.writerows(
            [guard_formula(c) if isinstance(c, str) else c for c in row] for row in rows
        )


def _workbook(
    columns: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    choices: Mapping[str, Sequence[str]],
    dates: Mapping[str, date],
) -> bytes:
    import xlsxwriter

    if len(rows) > EXCEL_ROWS:
        raise SurveilError.because(
            "too-many-rows",
            f"{len(rows):,} rows do not fit in a workbook.",
            "Write a .csv file.",
        )
    content = io.BytesIO()
    # In memory, because XlsxWriter would otherwise leave patients in temporary files.
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        # Excel would strip the zeros from an identifier typed into an ordinary cell.
        formats = {"patient_id": as_text}
        formats |= dict.fromkeys(dates, book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.freeze_panes(1, 0)
        for index, column in enumerate(columns):
            sheet.write_string(0, index, column, bold)
            sheet.set_column(index, index, 18, formats.get(column))
            if column in dates and rows:
                sheet.data_validation(1, index, len(rows), index, _date_rule(dates[column]))
            if column in choices and rows:
                rule = {"validate": "list", "source": list(choices[column])}
                sheet.data_validation(1, index, len(rows), index, rule)
        for number, row in enumerate(rows, start=1):
            for index, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(number, index, cell, as_text)
                elif cell is not None:
                    sheet.write_number(number, index, cell)
    return content.getvalue()


def _date_rule(latest: date) -> dict[str, object]:
    return {
        "validate": "date",
        "criteria": "between",
        "minimum": EARLIEST_DATE,
        "maximum": latest,
        "error_title": "Check the date",
        "error_message": f"Type a whole date, no later than {latest}. If only its month or year "
        f"is known, type '{latest:%Y-%m} or '{latest:%Y} with the apostrophe, and answer Yes.",
        # A warning, and not a stop, so that a partial date can be given.
        "error_type": "warning",
    }
