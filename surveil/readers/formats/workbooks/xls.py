"""Excel's workbooks from before 2007, .xls."""

import io
from datetime import date

import xlrd

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, GridBuilder, Merge, as_date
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

    epoch = EXCEL_1904_EPOCH if book.datemode else EXCEL_EPOCH

    def load(name: str) -> Grid:
        with failing_as_damaged("workbook"):
            return _grid(book.sheet_by_name(name), epoch, source.size)

    return read_workbook(book.sheet_names(), load, mapping, epoch=epoch)


def _grid(sheet: xlrd.sheet.Sheet, epoch: date, file_size: int) -> Grid:
    builder = GridBuilder(file_size)
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            builder.put(row, column, _value(cell, epoch))
    builder.details.hidden = [
        range(row, row + 1) for row, about in sheet.rowinfo_map.items() if about.hidden
    ]
    builder.details.merges = [
        Merge(top, left, below - 1, beside - 1) for top, below, left, beside in sheet.merged_cells
    ]
    return builder.grid(is_visible=not sheet.visibility)


def _value(cell: xlrd.sheet.Cell, epoch: date) -> str | float:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERROR_TEXT
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_DATE:
        return as_date(cell.value, epoch)
    value: str | float = cell.value
    return value
