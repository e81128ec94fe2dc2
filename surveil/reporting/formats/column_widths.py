"""The widths of a table's columns on paper, worked out from the lengths of their texts.

WeasyPrint can measure every cell itself, but that takes a third of the time of a whole PDF.
"""

from collections.abc import Iterator

from surveil.reporting.sections.table import Cell, Column, ReportTable

# All are in ems of a table's text, in DejaVu Sans, which is wider than most fonts.
_PAGE, _CHARACTER, _PADDING, _CHART = 58, 0.6, 0.9, 11.5
_LEAST_NAME, _MOST_NAME = 9, 26
_SMALL_PRINT, _HEADING = 0.78, 1.2
"""The width of small print and of a bold heading, against that of a table's text."""


def column_widths(table: ReportTable, *, inline_limits: bool) -> list[float]:
    """Return a percentage for each column, and one after it for its chart, if it has one.

    With `inline_limits`, a figure's interval stands beside it, and not under it.
    """
    names, *figures = table.shown
    needed = {id(column): max(_heading_words(column)) for column in table.shown}
    for cell in (cell for row in table.rows for cell in row if len(cell.spans) == 1):
        needed[id(cell.column)] = max(needed[id(cell.column)], _length(cell, inline_limits))
    widths, charts = [], []
    for column in figures:
        widths.append(_CHARACTER * needed[id(column)] + _PADDING)
        if column.axis:
            charts.append(len(widths))
            widths.append(_CHART)
    wanted = min(_CHARACTER * needed[id(names)] + 2 * _PADDING, _MOST_NAME)
    name = max(min(wanted, _PAGE - sum(widths)), _LEAST_NAME)
    for index in charts:  # Charts take any room that is left over.
        widths[index] += max(_PAGE - name - sum(widths), 0)
    return [round(100 * width / (name + sum(widths)), 1) for width in (name, *widths)]


def _heading_words(column: Column) -> Iterator[float]:
    return (_HEADING * len(word) for word in (column.label or column.heading).split(" "))


def _length(cell: Cell, inline_limits: bool) -> float:
    """Return the characters of a cell's longest line."""
    if cell.figure and cell.only_interval:
        return len(cell.text) * (1 if cell.column.kind == "limits" else _SMALL_PRINT)
    limits = _SMALL_PRINT * len(cell.limits)
    if inline_limits and limits:
        return len(cell.text) + _SMALL_PRINT * 15 + 1
    return max(len(cell.text), limits, _SMALL_PRINT * len(cell.detail))
