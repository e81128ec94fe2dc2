"""Excel workbooks, .xlsx and .xls."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import fastexcel
import polars as pl

from surveil.mapping import ColumnMapping, value_key
from surveil.readers.formats import layout
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import (
    FAULT,
    LINE,
    Table,
    batch_rows,
    cells,
    check_lengths,
    column_keys,
    numbered,
    trimmed,
)
from surveil.readers.formats.workbook import Survey, survey
from surveil.readers.problems import ReadError, damaged
from surveil.text import listed

ERROR_TEXT = "#ERROR!"
ROUNDED = r"^[0-9]{16,}$"
"""Excel keeps 15 digits of a number."""


@dataclass(frozen=True)
class _Sheet:
    name: str
    rows: pl.DataFrame
    """All that are not blank, titles and notes too."""
    header: layout.Header


def read_excel(source: Source, mapping: ColumnMapping) -> Table:
    content = source.whole()
    details = survey(content)
    notes: dict[str, str] = {}
    try:
        sheet = _choose_sheet(fastexcel.read_excel(content), details, mapping, notes)
    # A panic in the Rust library is not an Exception, and has no class that can be imported.
    except BaseException as error:
        if isinstance(error, fastexcel.FastExcelError) or type(error).__name__ == "PanicException":
            raise damaged("workbook") from None
        raise
    index = sheet.header.index
    notes |= layout.titles_note(sheet.rows[LINE].head(index).to_list())
    headers = [cell or "" for cell in sheet.rows.select(cells()).row(index)]
    data = layout.without_notes(sheet.rows.slice(index + 1), sheet.header, notes)

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        return data.select(*keys, LINE, FAULT).iter_slices(batch_rows(len(keys)))

    return Table(headers=headers, read=read, notes=notes, epoch=details.epoch)


def _choose_sheet(
    book: fastexcel.ExcelReader, details: Survey, mapping: ColumnMapping, notes: dict[str, str]
) -> _Sheet:
    names = book.sheet_names
    remembered = "sheet" in mapping.inherited
    wanted = _named(names, mapping.sheet) if mapping.sheet else None
    if mapping.sheet and not wanted and not remembered:
        raise ReadError(f'There is no sheet "{mapping.sheet}".\nThe sheets are {_quoted(names)}.')
    if wanted and not remembered:
        names = [wanted]
    sheets = [sheet for name in names if (sheet := _load(book, name, details, mapping, wanted))]
    if not sheets:
        raise ReadError("The workbook or sheet is empty.\nExport it again, or check --sheet.")
    fitting = [s for s in sheets if s.header.id_position is not None]
    fitting = fitting or [s for s in sheets if s.header.known] or sheets
    fitting = [s for s in fitting if s.name == wanted] or fitting
    if len(fitting) > 1:
        raise ReadError(
            f"Several sheets hold data: {_quoted([sheet.name for sheet in fitting])}.\n"
            "Choose one with --sheet."
        )
    if others := [sheet.name for sheet in sheets if sheet is not fitting[0]]:
        notes["sheets"] = f'Only sheet "{fitting[0].name}" was read, not {_quoted(others)}.'
    return fitting[0]


def _named(names: Sequence[str], given: str) -> str | None:
    choices = {str(number): name for number, name in enumerate(names, start=1)}
    return (choices | {value_key(name): name for name in names}).get(value_key(given))


def _quoted(names: Sequence[str]) -> str:
    return listed((f'"{name}"' for name in names), 20)


def _load(
    book: fastexcel.ExcelReader,
    name: str,
    details: Survey,
    mapping: ColumnMapping,
    wanted: str | None,
) -> _Sheet | None:
    """A sheet as text, or None if it is empty, or hidden and not asked for."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or (sheet.visible != "visible" and name != wanted):
        return None
    frame = sheet.to_polars()
    if frame.select(pl.any_horizontal(pl.all().str.contains(ROUNDED).any())).item():
        # Asked for truth values, fastexcel gives one for a number and none for text.
        numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
        frame = pl.DataFrame([_showing_rounding(text, numbers[text.name]) for text in frame])
    frame.columns = column_keys(frame.width)
    errors = defaultdict(list)
    for row, column in details.errors.get(name, ()):
        errors[str(column - sheet.selected_columns[0].absolute_index)].append(row)
    row_index = pl.int_range(pl.len())
    frame = frame.with_columns(
        pl.when(row_index.is_in(rows)).then(pl.lit(ERROR_TEXT)).otherwise(key).alias(key)
        for key, rows in errors.items()
        if key in frame.columns
    )
    # A date's cell always comes with a time, though it seldom shows one.
    frame = frame.with_columns(pl.all().str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1"))
    frame = layout.without_blank_rows(trimmed(numbered(frame, 1)))
    if not frame.height:
        return None
    check_lengths(frame)
    top = frame.head(layout.HEADER_WITHIN_ROWS).select(cells().fill_null("")).rows()
    return _Sheet(name, frame, layout.find_header(top, mapping))


def _showing_rounding(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """Write numbers that have lost digits in scientific notation, which the checks refuse."""
    rounded = (text.str.contains(ROUNDED) & numbers.is_not_null()).arg_true()
    shown = [f"{float(digits):.6E}" for digits in text.gather(rounded)]
    return text.scatter(rounded, shown) if shown else text
