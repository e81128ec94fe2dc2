"""Choosing a workbook's sheet, and reading it as it is shown, whatever the format."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.model.mapping import ColumnMapping, value_key
from surveil.readers.formats.header import HEADER_WITHIN_ROWS, Header, find_header, titles_note
from surveil.readers.formats.layout import only_data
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
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid
from surveil.readers.formats.workbooks.merges import Merges
from surveil.readers.problems import ReadError


@dataclass(frozen=True)
class _Sheet:
    name: str
    grid: Grid
    merges: Merges
    rows: pl.DataFrame
    """All that are not blank, titles and notes too."""
    header: Header


def read_workbook(
    names: Sequence[str],
    load: Callable[[str], Grid],
    mapping: ColumnMapping,
    *,
    epoch: date | None = None,
    notes: dict[str, str] | None = None,
) -> Table:
    """The table on the right one of these sheets. `load` gives a sheet by its name."""
    notes = dict(notes or {})
    sheet = _choose_sheet(names, load, mapping, notes)
    header, grid = sheet.header, sheet.grid
    notes |= titles_note(sheet.rows[LINE].head(header.first).to_list())
    data = sheet.merges.filled_across(only_data(sheet.rows.slice(header.index + 1), header, notes))

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        return data.select(*keys, LINE, FAULT).iter_slices(batch_rows(len(keys)))

    def holds_numbers(key: str) -> bool:
        return bool((data[LINE] - 1).is_in(grid.number_rows(min(grid.columns) + int(key))).any())

    height = sheet.rows[LINE][-1]
    hidden = {row + 1 for rows in grid.marks.hidden for row in rows[: max(height - rows.start, 0)]}
    return Table(
        headers=header.names,
        read=read,
        notes=notes,
        epoch=epoch,
        holds_numbers=holds_numbers,
        sheets=names,
        sheet=sheet.name,
        hidden=sorted(hidden.intersection(data[LINE])) if hidden else (),
    )


def _choose_sheet(
    names: Sequence[str], load: Callable[[str], Grid], mapping: ColumnMapping, notes: dict[str, str]
) -> _Sheet:
    remembered = "sheet" in mapping.inherited
    wanted = _named(names, mapping.sheet) if mapping.sheet else None
    if mapping.sheet and not wanted and not remembered:
        message = f'There is no sheet "{mapping.sheet}".'
        raise _which("no-such-sheet", message, f"The sheets are {_quoted(names)}.", names)
    sheets = []
    for name in [wanted] if wanted and not remembered else names:
        grid = load(name)
        if (grid.is_visible or name == wanted) and (sheet := _as_shown(name, grid, mapping)):
            sheets.append(sheet)
    if not sheets:
        remedy = Message("Export it again, or check {sheet}.")
        raise _which("empty-file", "The workbook or sheet is empty.", remedy, names)
    fitting = [s for s in sheets if s.header.id_position is not None]
    fitting = fitting or [s for s in sheets if s.header.known] or sheets
    fitting = [s for s in fitting if s.name == wanted] or fitting
    if len(fitting) > 1:
        choices = [sheet.name for sheet in fitting]
        message = f"Several sheets hold data: {_quoted(choices)}."
        raise _which("several-sheets", message, Message("Choose one with {sheet}."), choices)
    if others := [sheet.name for sheet in sheets if sheet is not fitting[0]]:
        notes["sheets"] = f'Only sheet "{fitting[0].name}" was read, not {_quoted(others)}.'
    return fitting[0]


def _which(code: str, message: str, remedy: str, choices: Sequence[str]) -> ReadError:
    otherwise = "Save the sheet that has the table as a file of its own."
    return ReadError(
        Problem(code, message, remedy, option="sheet", choices=tuple(choices), otherwise=otherwise)
    )


def _named(names: Sequence[str], given: str) -> str | None:
    choices = {str(number): name for number, name in enumerate(names, start=1)}
    return (choices | {value_key(name): name for name in names}).get(value_key(given))


def _quoted(names: Sequence[str]) -> str:
    return listed((f'"{name}"' for name in names), 20)


def _as_shown(name: str, grid: Grid, mapping: ColumnMapping) -> _Sheet | None:
    """None for a sheet that is empty."""
    if not grid.columns:
        return None
    errors = defaultdict(list)
    for row, column in grid.marks.errors:
        errors[column].append(row)
    columns = [
        texts.clone().scatter(rows, ERROR_TEXT)
        if (rows := sorted({row for row in errors[column] if row < len(texts)}))
        else texts
        for column, texts in grid.columns.items()
    ]
    frame = pl.DataFrame(dict(zip(column_keys(len(columns)), columns, strict=True)))
    # A date's cell always comes with a time, though it seldom shows one.
    midnight = r"^(\d{4}-\d\d-\d\d)[ T]00:00:00(?:\.0+)?$"
    frame = as_rows(frame.with_columns(pl.all().str.replace(midnight, "$1")), 1)
    merges = Merges(grid.marks.merges, frame, min(grid.columns))
    # A row with nothing of its own is only the lower part of the one above it.
    frame = merges.filled_down(without_blank_rows(merges.cleared(frame)))
    if not frame.height:
        return None
    top = frame.head(HEADER_WITHIN_ROWS).select(cells().fill_null("")).rows()
    return _Sheet(name, grid, merges, frame, find_header(top, mapping))
