"""Delimited text, as Excel, SAS and databases save it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import Protocol

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats.delimited_fields import ParsedRow, Splitter, parse_rows
from surveil.readers.formats.header_row import HEADER_WITHIN_ROWS, Header, find_header
from surveil.readers.problems import ReadError
from surveil.readers.values.identifiers import SPACES

SEPARATORS = ",;\t|"
SEPARATOR_LINE = re.compile(r'(?i)"?sep=([\t -~])"?[,;\t ]*\n')


class RowSplitter(Protocol):
    @property
    def fault_remedy(self) -> str:
        """What to do about a row that has a FAULT."""

    def frames(self, blocks: Iterator[bytes], line: int) -> Iterator[pl.DataFrame]:
        """Yield all columns of the rows in these blocks. `line` is the number of the first line."""


@dataclass(frozen=True)
class TextStart:
    """What the first lines of a text file show."""

    header: Header
    splitter: RowSplitter
    lines_above: int
    """The number of lines above the data."""
    row_lines: Sequence[int]
    """The line of each of `header.rows`."""
    is_regular: bool = False
    """Whether a separator splits the header and most rows into the same number of fields."""


def delimited_start(
    lines: list[str], mapping: ColumnMapping, notes: dict[str, str], *, is_sample: bool
) -> TextStart:
    separator, top, header = _choose_separator(lines, mapping)
    headers, widths = header.names, [len(record.fields) for record in top[header.end :]]
    splitter = Splitter(
        separator,
        min_fields=max(position for position, name in enumerate(headers) if name) + 1,
        headed=len(headers),
        width=max(len(headers), mode(widths or [0])),
        notes=notes,
        is_sample=is_sample,
    )
    # Names such as "LEE, ANN" give each line of a fixed-width file one comma.
    has_padding = any("  " in field for record in top for field in record.fields)
    is_split = len(headers) > (2 if has_padding else 1)
    return TextStart(
        header,
        splitter,
        top[header.end - 1].end,
        [record.start + 1 for record in top[: header.end]],
        is_regular=is_split and 2 * widths.count(len(headers)) >= len(widths),
    )


Attempt = tuple[str, list[ParsedRow], Header]


def _choose_separator(lines: list[str], mapping: ColumnMapping) -> Attempt:
    """Return the separator that fits best, with the first rows and the header that it gives."""
    separators = [mark for mark in SEPARATORS if any(mark in line for line in lines)] or [","]
    if lines and (declared := SEPARATOR_LINE.fullmatch(lines[0])):
        separators, lines[0] = [declared[1]], "\n"
    return max((_try_separator(lines, separator, mapping) for separator in separators), key=_score)


def _try_separator(lines: Sequence[str], separator: str, mapping: ColumnMapping) -> Attempt:
    top: list[ParsedRow] = []
    for record in parse_rows(lines, separator, final=True):
        if not top:
            limits.check_width(len(record.fields))
        record.fields[:] = [field.strip(SPACES) for field in record.fields]
        if any(record.fields):
            top.append(record)
        if len(top) == HEADER_WITHIN_ROWS:
            break
    if not top:
        raise ReadError.because(
            "empty-file", "The file is empty.", "Export it again, with a header and its rows."
        )
    return separator, top, find_header([record.fields for record in top], mapping)


def _score(attempt: Attempt) -> tuple[int, int, int]:
    """Score a separator by the expected headers that it gives, then by rows of equal width."""
    _, top, header = attempt
    width = len(top[header.index].fields)
    alike = sum(len(record.fields) == width for record in top[header.index :])
    return header.known, alike if width > 1 else 0, width
