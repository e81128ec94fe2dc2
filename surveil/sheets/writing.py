"""Writing rows for people to open in a spreadsheet: worklists, review sheets, skipped rows."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from surveil.errors import SurveilError
from surveil.files import StrPath, atomic_path
from surveil.spreadsheet_text import guard

Cell = str | int | float | None
SHEETS = (".csv", ".xlsx")
EXCEL_ROWS = 1_048_575


def check_sheet_path(path: StrPath) -> None:
    """Refuse a name that `write_sheet` could not honour, before any work is done."""
    if Path(path).suffix.lower() not in SHEETS:
        raise SurveilError(f"{path} cannot be written: end its name in .csv or .xlsx.")


def write_sheet(
    path: StrPath,
    columns: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    *,
    choices: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """Write a private CSV file or workbook in which text stays text.

    `choices` gives a column a drop-down list in a workbook.
    """
    check_sheet_path(path)
    with atomic_path(path) as scratch:
        if Path(path).suffix.lower() == ".csv":
            _write_csv(scratch, columns, rows)
        else:
            scratch.write_bytes(_workbook(columns, list(rows), choices or {}))


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guard, columns))
        writer.writerows([guard(c) if isinstance(c, str) else c for c in row] for row in rows)


def _workbook(
    columns: Sequence[str], rows: Sequence[Sequence[Cell]], choices: Mapping[str, Sequence[str]]
) -> bytes:
    import xlsxwriter

    if len(rows) > EXCEL_ROWS:
        raise SurveilError(f"{len(rows):,} rows do not fit in a workbook. Write a .csv file.")
    content = io.BytesIO()
    # In memory, because XlsxWriter would otherwise leave patients in temporary files.
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        sheet.freeze_panes(1, 0)
        for index, column in enumerate(columns):
            sheet.write_string(0, index, column, bold)
            # Excel would strip the zeros from an identifier typed into an ordinary cell.
            sheet.set_column(index, index, 18, as_text if column == "patient_id" else None)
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
