"""A sheet as its file stores it: cells, and details such as hidden rows and merged cells."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from surveil.readers import limits

ERROR_TEXT = "#ERROR!"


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
    errors: list[tuple[int, int]] = field(default_factory=list)
    """The row and column of each formula that failed or was never calculated."""
    height: int = 0
    width: int = 0

    def include(self, row: int, column: int) -> None:
        """Extend the size to include a filled cell, and refuse a sheet that is too large."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            limits.check_width(self.width)
            limits.check_cells(self.height * self.width)


@dataclass(frozen=True)
class Grid:
    columns: Mapping[int, pl.Series]
    """The cells as text, by column number. Each column starts at the sheet's first row."""
    details: SheetDetails
    number_rows: Callable[[int], Collection[int]] = lambda column: ()
    """The rows in which a column holds a number."""
    is_visible: bool = True


class GridBuilder:
    """Builds a `Grid` for a format that is read one cell at a time."""

    def __init__(self) -> None:
        self.details = SheetDetails()
        self._texts: defaultdict[int, dict[int, str]] = defaultdict(dict)
        self._numbers: defaultdict[int, list[int]] = defaultdict(list)

    def put(self, row: int, column: int, value: str | float) -> None:
        if not isinstance(value, str):
            self._numbers[column].append(row)
            value = _number_text(value)
        if value:
            self.details.include(row, column)
            self._texts[column][row] = value

    def grid(self, *, is_visible: bool = True) -> Grid:
        rows = range(self.details.height)
        columns = {
            column: pl.Series(list(map(self._texts[column].get, rows)), dtype=pl.String)
            for column in range(min(self._texts, default=0), self.details.width)
        }
        return Grid(columns, self.details, self._numbers.__getitem__, is_visible)


def _number_text(number: float) -> str:
    """Write a number as text. Over 15 digits, use scientific notation, which the checks refuse."""
    return f"{number:.6E}" if abs(number) >= 1e15 else f"{number:.15g}"
