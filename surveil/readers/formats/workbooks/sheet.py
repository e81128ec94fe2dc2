"""Choosing a workbook's sheet, and reading it as it is shown, whatever the format."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.model.mapping import ColumnMapping, value_key
from surveil.readers import limits
from surveil.readers.formats.footers import shape, without_footers
from surveil.readers.formats.header_row import (
    HEADER_WITHIN_ROWS,
    Header,
    RepeatedHeaders,
    find_header,
)
from surveil.readers.formats.table import (
    FAULT,
    LINE,
    Table,
    as_rows,
    batch_rows,
    cells,
    column_keys,
    without_blank_rows,
)
from surveil.readers.formats.workbooks.grid import Grid
from surveil.readers.problems import ReadError

SHAPES_FROM_VALUES = 1000


@dataclass(frozen=True)
class _Sheet:
    name: str
    grid: Grid
    merges: "MergedCells"
    rows: pl.DataFrame
    """Every row that is not blank, including titles and notes."""
    header: Header


def read_workbook(
    names: Sequence[str],
    load: Callable[[str], Grid],
    mapping: ColumnMapping,
    *,
    epoch: date | None = None,
    notes: dict[str, str] | None = None,
) -> Table:
    """Choose one of the sheets `names`, and return its table. `load` reads a sheet by name."""
    notes = dict(notes or {})
    sheet = _choose_sheet(names, load, mapping, notes)
    header, grid = sheet.header, sheet.grid
    notes |= header.notes(sheet.rows[LINE].head(header.end).to_list())
    data = without_footers(sheet.rows.slice(header.end), header, notes)
    data = sheet.merges.filled_across(RepeatedHeaders(header, notes).dropped(data))

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        return data.select(*keys, LINE, FAULT).iter_slices(batch_rows(len(keys)))

    def holds_numbers(key: str) -> bool:
        return bool((data[LINE] - 1).is_in(grid.number_rows(list(grid.columns)[int(key)])).any())

    return Table(
        headers=header.names,
        read=read,
        notes=notes,
        epoch=epoch,
        holds_numbers=holds_numbers,
        sheets=names,
        sheet=sheet.name,
        hidden=_hidden_lines(grid.details.hidden, data[LINE]),
    )


def _hidden_lines(hidden: Sequence[range], lines: pl.Series) -> list[int]:
    rows = (lines - 1).to_list() if hidden else []
    places = [_places(rows, each.start, each.stop - 1) for each in hidden]
    limits.check_cells(sum(map(len, places)), len(rows))
    return sorted({rows[place] + 1 for each in places for place in each})


def _places(numbers: Sequence[int], first: int, last: int) -> range:
    """Return the places, among sorted numbers, of those from `first` to `last`."""
    return range(bisect_left(numbers, first), bisect_left(numbers, last + 1))


def _choose_sheet(
    names: Sequence[str], load: Callable[[str], Grid], mapping: ColumnMapping, notes: dict[str, str]
) -> _Sheet:
    remembered = "sheet" in mapping.inherited
    wanted = _named(names, mapping.sheet) if mapping.sheet else None
    if mapping.sheet and not wanted and not remembered:
        message = f'There is no sheet "{mapping.sheet}".'
        raise _sheet_error("no-such-sheet", message, f"The sheets are {_quoted(names)}.", names)
    sheets = []
    for name in [wanted] if wanted and not remembered else names:
        grid = load(name)
        if (grid.is_visible or name == wanted) and (sheet := _as_shown(name, grid, mapping)):
            sheets.append(sheet)
    if not sheets:
        remedy = Message("Export it again, or check {sheet}.")
        raise _sheet_error("empty-file", "The workbook or sheet is empty.", remedy, names)
    fitting = [s for s in sheets if s.header.id_position is not None]
    fitting = fitting or [s for s in sheets if s.header.known] or sheets
    fitting = [s for s in fitting if s.name == wanted] or fitting
    if len(fitting) > 1:
        choices = [sheet.name for sheet in fitting]
        message = f"Several sheets hold data: {_quoted(choices)}."
        raise _sheet_error("several-sheets", message, Message("Choose one with {sheet}."), choices)
    if others := [sheet.name for sheet in sheets if sheet is not fitting[0]]:
        notes["sheets"] = f'Only sheet "{fitting[0].name}" was read, not {_quoted(others)}.'
    return fitting[0]


def _sheet_error(code: str, message: str, remedy: str, choices: Sequence[str]) -> ReadError:
    otherwise = "Save the sheet that has the table as a file of its own."
    return ReadError.because(
        code, message, remedy, option="sheet", choices=tuple(choices), otherwise=otherwise
    )


def _named(names: Sequence[str], given: str) -> str | None:
    choices = {str(number): name for number, name in enumerate(names, start=1)}
    return (choices | {value_key(name): name for name in names}).get(value_key(given))


def _quoted(names: Sequence[str]) -> str:
    return listed((f'"{name}"' for name in names), 20)


def _as_shown(name: str, grid: Grid, mapping: ColumnMapping) -> _Sheet | None:
    """Apply a sheet's merged cells, and find its header. Return None if it is empty."""
    if not grid.columns:
        return None
    frame = pl.DataFrame(
        dict(zip(column_keys(len(grid.columns)), grid.columns.values(), strict=True))
    )
    # A date's cell always comes with a time, though it seldom shows one.
    is_midnight = pl.all().str.contains(r"^\d{4}-\d\d-\d\d[ T]00:00:00(?:\.0+)?$")
    shown = pl.when(is_midnight).then(pl.all().str.head(len("2022-05-13"))).otherwise(pl.all())
    frame = as_rows(frame.with_columns(shown), 1)
    if grid.rows[-1] >= frame.height:
        frame = frame.with_columns(pl.Series(LINE, grid.rows, dtype=pl.Int64) + 1)
    merges = MergedCells(grid, frame)
    # Drop blank rows before filling down: such a row is only the lower part of a merged one.
    frame = merges.filled_down(without_blank_rows(merges.cleared(frame)))
    if not frame.height:
        return None
    top = frame.head(HEADER_WITHIN_ROWS).select(cells().fill_null("")).rows()
    return _Sheet(name, grid, merges, frame, find_header(top, mapping))


class _Merged(NamedTuple):
    """A merged cell, by the places of its rows and columns in a grid."""

    down: range
    across: range
    has_top: bool
    """False if its first row is blank, and so not in the grid."""
    value: str | None


class MergedCells:
    def __init__(self, grid: Grid, frame: pl.DataFrame) -> None:
        """`frame` has the grid's rows and columns."""
        self._rows, numbers, columns = grid.rows, list(grid.columns), frame.get_columns()
        self._merges: list[_Merged] = []
        size, long_text = 0, limits.LongText(int(frame.estimated_size()))
        for merge in grid.details.merges:
            down = _places(grid.rows, merge.top, merge.bottom)
            across = _places(numbers, merge.left, merge.right)
            if not down or not across or numbers[across[0]] != merge.left:
                continue
            has_top = grid.rows[down[0]] == merge.top
            value = columns[across[0]][down[0]] if has_top else None
            self._merges.append(_Merged(down, across, has_top, value))
            size += len(down) * len(across)
            long_text.add(len(down) * len(across) * len(value or ""))
        limits.check_cells(size, len(self._merges))

    def cleared(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Blank the cells that a merged cell covers, where some programs keep unseen values."""
        return _changed(frame, ((key, line, None) for key, line, _, _ in self._covered()))

    def filled_down(self, frame: pl.DataFrame) -> pl.DataFrame:
        below = ((key, line, value) for key, line, value, is_below in self._covered() if is_below)
        return _changed(frame, below)

    def filled_across(self, data: pl.DataFrame) -> pl.DataFrame:
        """Copy a merged value to the right, but only into columns that hold similar values."""
        changes = []
        shapes: dict[str, set[str]] = {}
        for key, line, value, is_below in self._covered():
            if value and not is_below:
                if key not in shapes:
                    texts = data[key].drop_nulls().unique(maintain_order=True)
                    shapes[key] = set(map(shape, texts.head(SHAPES_FROM_VALUES)))
                if not shapes[key] or shape(value) in shapes[key]:
                    changes.append((key, line, value))
        return _changed(data, changes)

    def _covered(self) -> Iterator[tuple[str, int, str | None, bool]]:
        """Yield each covered cell's key, line, value, and whether it is in the first column."""
        for down, across, has_top, value in self._merges:
            for column in across:
                is_below = column == across[0]
                for place in down[1:] if is_below and has_top else down:
                    yield str(column), self._rows[place] + 1, value, is_below


def _changed(frame: pl.DataFrame, changes: Iterable[tuple[str, int, str | None]]) -> pl.DataFrame:
    """Put each text in the cell with that column's key and that line."""
    by_column: defaultdict[str, dict[int, str | None]] = defaultdict(dict)
    for key, line, text in changes:
        by_column[key][line] = text
    return frame.with_columns(
        pl.col(LINE).replace_strict(texts, default=pl.col(key), return_dtype=pl.String).alias(key)
        for key, texts in by_column.items()
    )
