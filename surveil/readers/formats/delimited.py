"""Delimited text, as Excel, SAS and databases save it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from statistics import mode

import polars as pl

from surveil.common.text import FORMULA
from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats import footers
from surveil.readers.formats.decoding import utf8_lines
from surveil.readers.formats.delimited_fields import (
    OPEN_QUOTE,
    TOO_FEW,
    ParsedRow,
    Splitter,
    parse_rows,
    split_lines,
)
from surveil.readers.formats.header_row import HEADER_WITHIN_ROWS, Header, find_header, titles_note
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import FAULT, LINE, Table, without_blank_rows
from surveil.readers.problems import ReadError
from surveil.readers.values.identifiers import SPACES

SEPARATORS = ",;\t|"
SEPARATOR_LINE = re.compile(r'(?i)"?sep=([\t -~])"?[,;\t ]*\n')
HEADER_WITHIN_LINES = 1000
ENOUGH_TO_COMPARE = 10


def read_delimited(source: Source, mapping: ColumnMapping) -> Table:
    notes: dict[str, str] = {}
    first_block = next(utf8_lines(source, mapping.encoding, notes), b"")
    separator, top, header = _choose_separator(first_block, mapping)
    notes |= titles_note([record.start + 1 for record in top[: header.first]])
    headers, skip = header.names, top[header.index].end
    below = top[header.index + 1 :]
    # Database clients rule a line under the header.
    if below and re.fullmatch(r"[-+= ]{3,}", "".join(below[0].fields)):
        skip = below.pop(0).end
    splitter = Splitter(
        separator,
        min_fields=max(position for position, name in enumerate(headers) if name) + 1,
        headed=len(headers),
        width=max(len(headers), mode([len(record.fields) for record in below] or [0])),
        notes=notes,
        is_sample=source.has_more,
    )

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        open_ended = False

        def blocks() -> Iterator[bytes]:
            nonlocal open_ended
            text = utf8_lines(source, mapping.encoding, notes)
            after_header = b"".join(next(text).split(b"\n", skip)[skip:])
            for block in filter(None, chain([after_header], text)):
                open_ended = not block.endswith(b"\n")
                yield block

        # The last rows are held back, since they may be notes or another table.
        held: list[pl.DataFrame] = []
        for frame in map(without_blank_rows, splitter.frames(blocks(), skip + 1)):
            if len(held) > 1 and sum(map(len, held[1:])) >= footers.NOTES_WITHIN_ROWS:
                yield held.pop(0).select(*keys, LINE, FAULT)
            held.append(frame)
        if not held:
            return
        data = last = pl.concat(held)
        if not source.has_more:
            data = footers.without_footers(last, header, notes, open_ended=open_ended)
            if open_ended and data.height == last.height > 0:
                _check_last_row(data, str(splitter.headed - 1), notes)
        yield data.select(*keys, LINE, FAULT)

    unguarded = [re.sub(f"^'(?={FORMULA})", "", name) for name in headers]
    return Table(headers=unguarded, read=read, notes=notes)


Attempt = tuple[str, list[ParsedRow], Header]


def _choose_separator(first_block: bytes, mapping: ColumnMapping) -> Attempt:
    """Return the separator that fits best, with the first rows and the header that it gives."""
    pieces = first_block.split(b"\n", HEADER_WITHIN_LINES)
    lines = split_lines(b"\n".join(pieces[:HEADER_WITHIN_LINES]))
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


def _check_last_row(frame: pl.DataFrame, last_key: str, notes: dict[str, str]) -> None:
    """Refuse a file that stops in mid-row, even if bad rows are skipped: more may be missing."""
    line, last, above = frame[LINE][-1], frame[last_key][-1], frame[last_key].head(-1)
    if frame[FAULT][-1] in (TOO_FEW, OPEN_QUOTE) or (
        last and _is_cut_value(last, above.drop_nulls())
    ):
        raise ReadError.because(
            "cut-short",
            f"The file stops part of the way through line {line}, as if cut short.",
            "Export or copy it again. If that line is whole, end it with a line break.",
            lines=(line,),
        )
    if last is None and above.count() == len(above) >= ENOUGH_TO_COMPARE:
        notes["cut"] = f"Line {line} stops before its last value. Check that the file is whole."


def _is_cut_value(text: str, above: pl.Series) -> bool:
    """Return True if a file's last value looks like only the start of the values above it."""
    if len(above) < ENOUGH_TO_COMPARE or (above == text).any():
        return False
    lengths = above.str.len_chars().unique()
    if len(lengths) == 1 and above.str.contains(r"^\D{0,3}[\d-]{6,}$").all():
        return bool(len(text) < lengths[0])
    longer = above.filter(above.str.starts_with(text))
    is_common = len(longer) > 0 and len(longer) >= ENOUGH_TO_COMPARE * longer.n_unique()
    return is_common and not text.isdigit()
