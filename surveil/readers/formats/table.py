"""What every format is turned into: headers, and batches of text columns."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from surveil.common.errors import Problem
from surveil.readers import limits
from surveil.readers.values.identifiers import SPACES

LINE = "line"
FAULT = "fault"
"""The column that says why a row is bad. It is null for a good row."""

BATCH_ROWS = 1_000_000
BATCH_CELLS = 4_000_000
EXACT_BITS = {"Float16": 11, "Float32": 24, "Float64": 53}


@dataclass(kw_only=True)
class Table:
    """A file's rows. Columns are keyed by position, as "0", "1", ..., since headers may repeat."""

    headers: list[str]
    read: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    """Reads from the start, and yields these columns (trimmed, null if blank), LINE and FAULT."""
    notes: dict[str, str] = field(default_factory=dict)
    """Notes for the user, by topic, so that a second pass does not repeat them."""
    epoch: date | None = None
    """Day 0 of dates that are stored as plain numbers, if the format has one."""
    holds_numbers: Callable[[str], bool] = lambda key: False
    """Whether any of a column's cells was stored as a number, which keeps no leading zeros."""
    coded: set[str] = field(default_factory=set)
    """The columns to read as medical codes, and not as the labels that the file gives them."""
    sheets: Sequence[str] = ()
    sheet: str | None = None
    """Which of a workbook's `sheets` this is."""
    hidden: Sequence[int] = ()
    """The lines of the rows that the sheet does not show."""
    format: str | None = None
    """The format's name, if the file's first bytes did not tell it."""
    fault_remedy: str = ""
    """What to do about a row that has a FAULT."""
    header_problem: Problem | None = None
    """What to report in place of a missing column, if the headers may not be headers at all."""

    def __post_init__(self) -> None:
        limits.check_width(len(self.headers))
        self.headers = [re.sub("[\0\u2400]", "", header) for header in self.headers]


def column_keys(width: int) -> list[str]:
    return [str(position) for position in range(width)]


def batch_rows(width: int) -> int:
    return min(BATCH_ROWS, BATCH_CELLS // max(width, 1))


def cells() -> pl.Expr:
    return pl.exclude(LINE, FAULT)


def trimmed(frame: pl.DataFrame, spaces: str | None = SPACES) -> pl.DataFrame:
    """Strip the cells and make blank ones null. For ASCII, None does the same more quickly."""
    return frame.with_columns(cells().str.strip_chars(spaces).replace("", None))


def numbered(frame: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """Add LINE and an empty FAULT to rows that take one line each."""
    lines = pl.int_range(first_line, first_line + frame.height, dtype=pl.Int64)
    return frame.with_columns(lines.alias(LINE), pl.lit(None, pl.String).alias(FAULT))


def without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    if any(not frame[key].has_nulls() for key in frame.columns if key not in (LINE, FAULT)):
        return frame
    return frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))


def translated(texts: pl.Series, values: Mapping[str, object], kind: pl.DataType) -> pl.Series:
    """Look up each text in `values`. A text that is not there gives null."""
    positions = texts.cast(pl.Enum(list(values)), strict=False).to_physical()
    return pl.Series(texts.name, list(values.values()), dtype=kind).gather(positions)


def check_lengths(frame: pl.DataFrame) -> None:
    too_long = frame.filter(pl.any_horizontal(cells().str.len_chars() > limits.FIELD_CHARACTERS))
    if too_long.height:
        raise limits.field_too_long(too_long[LINE][0])


def as_rows(texts: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """Clean columns of text from any format but delimited text, and add LINE and FAULT."""
    # Programs pad text with NUL, which is no character and which Postgres cannot hold.
    texts = texts.with_columns(pl.all().str.replace_all("\0", "", literal=True))
    rows = trimmed(numbered(texts, first_line))
    check_lengths(rows)
    return rows


def typed_as_text(frame: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """Convert a batch of typed columns to rows of text, as a CSV export would write them."""
    return as_rows(pl.DataFrame([as_text(column) for column in frame]), first_line)


def showing_rounding(texts: pl.Series, is_rounded: pl.Series) -> pl.Series:
    """Write numbers that have lost digits in scientific notation, which the checks refuse."""
    places = is_rounded.arg_true()
    shown = [f"{float(number):.6E}" for number in texts.gather(places)]
    return texts.scatter(places, shown) if shown else texts


def as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind == pl.List(pl.String):
        return column.list.join(";")
    if kind.is_nested() or kind == pl.Duration:
        return pl.Series(column.name, dtype=pl.String).clear(len(column))
    if kind.is_float():
        column = column.fill_nan(None)
        text = column.cast(pl.String).str.strip_suffix(".0")
        return showing_rounding(text, column.cast(pl.Float64).abs() >= 2 ** EXACT_BITS[str(kind)])
    if kind.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0+$", "")
    return column.cast(pl.String)
