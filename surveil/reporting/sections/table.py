"""A table as plain data. A function that returns one, listed in `contents.py`, is on every face.

def stream_cases(report: Bulletin) -> ReportTable:
    names = Column("Stream", "text", [stream.name for stream in report.streams])
    cases = Column("Cases", "count", [count(stream.cases) for stream in report.streams])
    return ReportTable("Cases by stream", [names, cases])
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cached_property
from string import ascii_lowercase
from typing import Literal

from surveil.estimation.result import Figure
from surveil.reporting.charts.axis import Axis, RatioAxis
from surveil.reporting.wording import day, number, percent, points


@dataclass(frozen=True)
class Missing:
    """A few words in place of a figure, with any reasons. A workbook writes only `WITHHELD`."""

    words: str
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class Range(Figure):
    """A figure of which readers see only the interval, since its value would mislead them."""


WITHHELD = Missing("withheld")
Value = str | float | date | Figure | Missing | None
Kind = Literal["text", "date", "count", "cases", "limits", "share", "points", "ratio"]
"""`cases` are estimated. `limits` is a figure's interval alone. `points` is a change in a share."""


@dataclass(frozen=True)
class Column:
    """A value for each row. Every face leaves out a column whose values are all None."""

    heading: str
    kind: Kind
    values: Sequence[Value]
    _: KW_ONLY
    label: str = ""
    """The heading that readers see, if it is not the workbook's."""
    description: str = ""
    """The longer label of a key figure, for the terminal."""
    details: Sequence[str] = ()
    """Small print for each row."""
    decimals: int = 0
    chart: bool = False
    """True if the report draws the figures beside the column, with a line at `reference`."""
    reference: float | None = None

    @property
    def figures(self) -> list[Figure]:
        return [value for value in self.values if isinstance(value, Figure)]

    @cached_property
    def axis(self) -> Axis | None:
        """The axis of the column's chart, or None if it has no chart."""
        if not (self.chart and self.figures):
            return None
        if self.kind == "ratio":
            return RatioAxis.around(self.figures)
        return Axis.covering(self.figures, self.reference, whole=self.kind in ("cases", "limits"))

    def write(self, value: float) -> str:
        write = {"share": percent, "points": points}.get(self.kind)
        return write(value) if write else number(value, self.decimals)


@dataclass
class Cell:
    """One value, worded for a reader."""

    column: Column
    value: Value
    detail: str
    spans: list[Column]
    """Its own column and, for a missing figure, the blank ones that follow."""

    @property
    def figure(self) -> Figure | None:
        return self.value if isinstance(self.value, Figure) else None

    @property
    def missing(self) -> Missing | None:
        return self.value if isinstance(self.value, Missing) else None

    @property
    def text(self) -> str:
        match self.value:
            case Figure(value):
                return self._interval if self.only_interval else self.column.write(value)
            case Missing(words) | str(words):
                return words
            case date():
                return day(self.value)
        return "" if self.value is None else self.column.write(self.value)

    @property
    def limits(self) -> str:
        """The interval to print after the text. An estimate is never printed without one."""
        return self._interval if self.figure and not self.only_interval else ""

    @property
    def only_interval(self) -> bool:
        return isinstance(self.value, Range) or self.column.kind == "limits"

    @property
    def _interval(self) -> str:
        ends = self.figure and self.figure.interval
        return " to ".join(map(self.column.write, ends)) if ends else "no interval"


@dataclass(frozen=True)
class ReportTable:
    title: str
    columns: Sequence[Column] = ()
    """What readers see. The first column names the rows. Empty if only the workbook has it."""
    _: KW_ONLY
    introduction: str = ""
    row_notes: Sequence[Sequence[str]] = ()
    """The notes of each row. The row is marked with their letters, and they follow the table."""
    main_row: int | None = None
    folded: bool = False
    """True for detail, which the page shows on request and the report has in its appendix."""
    sheet: str = ""
    """The name of its sheet, if not the title. Scripts rely on a released sheet and its headers."""
    sheet_columns: Sequence[Column] | None = None
    """The sheet's columns, if not `columns`. Empty if another table's sheet has the figures."""

    def __bool__(self) -> bool:
        return bool(self.shown)

    @cached_property
    def shown(self) -> list[Column]:
        return [one for one in self.columns if any(value is not None for value in one.values)]

    @cached_property
    def rows(self) -> list[list[Cell]]:
        columns = self.shown
        return [_row(columns, index) for index in range(len(columns[0].values) if columns else 0)]

    @cached_property
    def notes(self) -> dict[str, str]:
        """The letter of each distinct row note. After z come aa, bb and so on."""
        distinct = dict.fromkeys(note for notes in self.row_notes for note in notes)
        return {note: ascii_lowercase[n % 26] * (1 + n // 26) for n, note in enumerate(distinct)}

    def marks(self, row: int) -> str:
        """Return the letters of one row's notes: `a,c`."""
        notes = self.row_notes[row] if self.row_notes else ()
        return ",".join(sorted(self.notes[note] for note in notes))


def _row(columns: Sequence[Column], index: int) -> list[Cell]:
    cells: list[Cell] = []
    for column in columns:
        value, detail = column.values[index], column.details[index] if column.details else ""
        if value is None and cells and cells[-1].missing not in (None, WITHHELD):
            cells[-1].spans.append(column)
        else:
            cells.append(Cell(column, value, detail, [column]))
    return cells
