"""Text files: telling delimited text from fixed-width text, and reading the rows of either."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import polars as pl

from surveil.common.text import FORMULA
from surveil.model.mapping import ColumnMapping
from surveil.readers.formats import fixed_width, footers
from surveil.readers.formats.decoding import utf8_lines
from surveil.readers.formats.delimited import TextStart, delimited_start
from surveil.readers.formats.delimited_fields import OPEN_QUOTE, TOO_FEW, Splitter, split_lines
from surveil.readers.formats.header_row import RepeatedHeaders
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import FAULT, LINE, Table, without_blank_rows
from surveil.readers.problems import ReadError

HEADER_WITHIN_LINES = 1000
ENOUGH_TO_COMPARE = 10


def read_text(source: Source, mapping: ColumnMapping) -> Table:
    notes: dict[str, str] = {}
    first_block = next(utf8_lines(source, mapping.encoding, notes, marks_nuls=True), b"")
    top = b"\n".join(first_block.split(b"\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES])
    start = delimited_start(split_lines(top), mapping, notes, is_sample=source.has_more)
    lines, header = top.decode().split("\n"), start.header
    is_delimited = header.known > 0 and len(header.names) > 1
    if not is_delimited and (aligned := fixed_width.aligned_start(lines, mapping, notes)):
        start = aligned
    elif not is_delimited and mapping.layout:
        start = fixed_width.layout_start(lines, start, mapping, notes)
        return _table(source, mapping, start, notes)
    if mapping.layout:
        notes["layout"] = "The file has columns of its own, so the layout was not used."
    table = _table(source, mapping, start, notes)
    if isinstance(start.splitter, Splitter) and not is_delimited:
        return replace(table, header_problem=fixed_width.missing_layout(lines, start))
    return table


def _table(
    source: Source, mapping: ColumnMapping, start: TextStart, notes: dict[str, str]
) -> Table:
    header, splitter, skip = start.header, start.splitter, start.lines_above
    notes |= header.notes(start.row_lines)

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        open_ended, repeats = False, RepeatedHeaders(header, notes)

        def blocks() -> Iterator[bytes]:
            nonlocal open_ended
            text = utf8_lines(source, mapping.encoding, notes, marks_nuls=True)
            after_header = b"".join(next(text).split(b"\n", skip)[skip:])
            for block in filter(None, chain([after_header], text)):
                open_ended = not block.endswith(b"\n")
                yield block

        # The last rows are held back, since they may be notes or another table.
        held: list[pl.DataFrame] = []
        for frame in map(without_blank_rows, splitter.frames(blocks(), skip + 1)):
            if len(held) > 1 and sum(map(len, held[1:])) >= footers.NOTES_WITHIN_ROWS:
                yield repeats.dropped(held.pop(0)).select(*keys, LINE, FAULT)
            held.append(frame)
        if not held:
            return
        data = last = pl.concat(held)
        if not source.has_more:
            data = footers.without_footers(last, header, notes, open_ended=open_ended)
            if open_ended and data.height == last.height > 0:
                _check_last_row(data, str(len(header.names) - 1), notes)
        yield repeats.dropped(data).select(*keys, LINE, FAULT)

    return Table(
        headers=[re.sub(f"^'(?={FORMULA})", "", name) for name in header.names],
        read=read,
        notes=notes,
        format=None if isinstance(splitter, Splitter) else "fixed-width",
        fault_remedy=splitter.fault_remedy,
    )


def _check_last_row(frame: pl.DataFrame, last_key: str, notes: dict[str, str]) -> None:
    """Refuse a file that stops in mid-row, even if bad rows are skipped: more may be missing."""
    line, last, above = frame[LINE][-1], frame[last_key][-1], frame[last_key].head(-1)
    if frame[FAULT][-1] in (TOO_FEW, OPEN_QUOTE, fixed_width.TOO_SHORT) or (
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
