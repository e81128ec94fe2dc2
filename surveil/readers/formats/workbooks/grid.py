"""A sheet as its file stores it: cells, and details such as hidden rows and merged cells."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import polars as pl

from surveil.readers import limits
from surveil.readers.problems import damaged
from surveil.readers.values.date_numbers import DAY, EXCEL_EPOCH

ERROR_TEXT = "#ERROR!"
LAST_PLACE = 2**31
FALSE_LEAP_DAY = 60
"""Excel counts a 29 February 1900."""


class Merge(NamedTuple):
    """Cells that are shown as one. Here rows and columns count from 0, and ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class SheetDetails:
    hidden: list[range] = field(default_factory=list)
    """The rows that are not shown."""
    merges: list[Merge] = field(default_factory=list)


@dataclass(frozen=True)
class Grid:
    columns: Mapping[int, pl.Series]
    """The cells as text, by column number, in order. Blank columns may be left out."""
    rows: Sequence[int]
    """The numbers of the rows that each column holds, in order. Blank rows may be left out."""
    details: SheetDetails
    number_rows: Callable[[int], Collection[int]] = lambda column: ()
    """The rows in which a column holds a number."""
    is_visible: bool = True


class GridBuilder:
    """Builds a `Grid` one cell at a time, of only the rows and columns that hold something."""

    def __init__(self, file_size: int) -> None:
        self.details = SheetDetails()
        self._texts: defaultdict[int, dict[int, str]] = defaultdict(dict)
        self._numbers: defaultdict[int, list[int]] = defaultdict(list)
        self._long_text = limits.LongText(file_size)

    def put(self, row: int, column: int, value: str | float) -> None:
        if not isinstance(value, str):
            self._numbers[column].append(row)
            value = _number_text(value)
        elif len(value) > limits.SHORT_TEXT_BYTES:
            self._long_text.add(len(value))
        if value:
            self._texts[column][row] = value

    def grid(self, *, is_visible: bool = True) -> Grid:
        texts = self._texts
        rows = sorted(set().union(*texts.values()))
        if rows and not 0 <= rows[0] <= rows[-1] < LAST_PLACE:
            raise damaged("workbook")
        limits.check_width(len(texts))
        limits.check_cells(len(rows) * len(texts), sum(map(len, texts.values())))
        columns = {
            column: pl.Series(list(map(texts[column].get, rows)), dtype=pl.String)
            for column in sorted(texts)
        }
        return Grid(columns, rows, self.details, self._numbers.__getitem__, is_visible)


def as_date(days: float, epoch: date) -> str | float:
    """Write the number in a date's cell as a date and time, unless it is out of range."""
    is_early = epoch == EXCEL_EPOCH and days < FALSE_LEAP_DAY
    try:
        since = timedelta(days=1 if is_early else 0, milliseconds=round(days * DAY * 1000))
        return str(datetime.combine(epoch, time()) + since)
    except (OverflowError, ValueError):
        return days


def _number_text(number: float) -> str:
    """Write a number as text. Over 15 digits, use scientific notation, which the checks refuse."""
    return f"{number:.6E}" if abs(number) >= 1e15 else f"{number:.15g}"
