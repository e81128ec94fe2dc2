"""Excel's workbooks from before 2007, .xls."""

import io
from contextlib import suppress

import xlrd

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, GridBuilder, Merge
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH


def read_xls(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        book = xlrd.open_workbook(
            file_contents=source.whole(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            # Its warnings would go to standard output, and can quote cells.
            logfile=io.StringIO(),
            # Many report writers chain their sectors in a way that Excel accepts and xlrd doubts.
            ignore_workbook_corruption=True,
        )

    def load(name: str) -> Grid:
        with failing_as_damaged("workbook"):
            return _grid(book.sheet_by_name(name), book.datemode)

    epoch = EXCEL_1904_EPOCH if book.datemode else EXCEL_EPOCH
    return read_workbook(book.sheet_names(), load, mapping, epoch=epoch)


def _grid(sheet: xlrd.sheet.Sheet, date_mode: int) -> Grid:
    builder = GridBuilder()
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            builder.put(row, column, _value(cell, date_mode))
    builder.details.hidden = [
        range(row, row + 1) for row, about in sheet.rowinfo_map.items() if about.hidden
    ]
    builder.details.merges = [
        Merge(top, left, below - 1, beside - 1) for top, below, left, beside in sheet.merged_cells
    ]
    return builder.grid(is_visible=not sheet.visibility)


def _value(cell: xlrd.sheet.Cell, date_mode: int) -> str | float:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERROR_TEXT
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError):
            return str(xlrd.xldate_as_datetime(cell.value, date_mode))
    value: str | float = cell.value
    return value
