"""A sheet as its file has it: cells, and the marks that change what they show."""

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
class Marks:
    hidden: list[range] = field(default_factory=list)
    """The rows that are not shown."""
    merges: list[Merge] = field(default_factory=list)
    errors: list[tuple[int, int]] = field(default_factory=list)
    """The row and column of each formula that failed or was never calculated."""
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Allow for a filled cell. A sheet is held as a rectangle, out to the farthest one."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            limits.check_width(self.width)
            limits.check_cells(self.height * self.width)


@dataclass(frozen=True)
class Grid:
    columns: Mapping[int, pl.Series]
    """Text, from the sheet's first row, for each column from the first that is used to the last."""
    marks: Marks
    number_rows: Callable[[int], Collection[int]] = lambda column: ()
    """The rows in which a column holds a number."""
    is_visible: bool = True


class GridBuilder:
    """For a format that is read a cell at a time."""

    def __init__(self) -> None:
        self.marks = Marks()
        self._texts: defaultdict[int, dict[int, str]] = defaultdict(dict)
        self._numbers: defaultdict[int, list[int]] = defaultdict(list)

    def put(self, row: int, column: int, value: str | float) -> None:
        if not isinstance(value, str):
            self._numbers[column].append(row)
            value = _number_text(value)
        if value:
            self.marks.reach(row, column)
            self._texts[column][row] = value

    def grid(self, *, is_visible: bool = True) -> Grid:
        rows = range(self.marks.height)
        columns = {
            column: pl.Series(list(map(self._texts[column].get, rows)), dtype=pl.String)
            for column in range(min(self._texts, default=0), self.marks.width)
        }
        return Grid(columns, self.marks, self._numbers.__getitem__, is_visible)


def _number_text(number: float) -> str:
    """A spreadsheet keeps 15 digits. Scientific notation lets the checks see that more are lost."""
    return f"{number:.6E}" if abs(number) >= 1e15 else f"{number:.15g}"
