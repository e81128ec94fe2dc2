"""Finding the data in a sheet or text file, between titles above it and notes below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from surveil.mapping import ColumnMapping
from surveil.readers.formats.table import FAULT, LINE, cells
from surveil.readers.names import expected_headers, header_key, identifier_names
from surveil.readers.problems import lines_text
from surveil.readers.values.identifiers import PLACEHOLDER

HEADER_WITHIN_ROWS = 100
NOTES_WITHIN_ROWS = 100
TOTAL = r"(?i)^(?:(?:grand |sub-?)?totals?(?: (?:rows|records|patients|cases))?|sum|count)[:= \d]*$"


@dataclass(frozen=True)
class Header:
    index: int
    """Its place among the rows that were searched."""
    known: int
    """How many of its names were expected; 0 if it was found by its shape alone."""
    id_position: int | None


def find_header(rows: Sequence[Sequence[str]], mapping: ColumnMapping) -> Header:
    """The row that names the identifier, or failing that the first that is full of words."""
    expected = expected_headers(mapping)
    id_keys = [header_key(name) for name in identifier_names(mapping)]
    filled = [sum(map(bool, row)) for row in rows]
    named = []
    for index, row in enumerate(rows):
        keys = [header_key(cell[:500]) for cell in row]
        known = len(expected.intersection(keys))
        id_position = next((keys.index(key) for key in id_keys if key in keys), None)
        if id_position is not None or known > 1:
            named.append(Header(index, known, id_position))
    if named:
        return max(named, key=lambda h: (h.id_position is not None, h.known, filled[h.index]))
    index = filled.index(max(filled))
    if any(cell[:1].isdigit() for cell in rows[index]):
        index = next(i for i, count in enumerate(filled) if count > max(filled) / 2)
    return Header(index, 0, None)


def titles_note(lines: Sequence[int]) -> dict[str, str]:
    if not lines:
        return {}
    return {"titles": f"Text above the header was left out {lines_text(lines, len(lines))}."}


def without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    if any(not column.has_nulls() for column in frame.select(cells())):
        return frame
    return frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))


def without_notes(
    frame: pl.DataFrame, header: Header, notes: dict[str, str], *, open_ended: bool = False
) -> pl.DataFrame:
    """Drop the notes from a file's last rows, and say so. In doubt a row stays, to be checked.

    `open_ended` says that the file stops in mid-line, as one that was cut short does.
    """
    tail = frame.tail(2 * NOTES_WITHIN_ROWS)
    rows = [[cell or "" for cell in row] for row in tail.select(cells()).rows()]
    lines, faults = tail[LINE].to_list(), tail[FAULT].to_list()
    start = len(rows)
    # Notes are judged against the rows above them, so try the longest run of notes first.
    for first in range(max(1, len(rows) - NOTES_WITHIN_ROWS), len(rows)):
        last_line = lines[first - 1] + sum(cell.count("\n") for cell in rows[first - 1])
        # A word in the identifier's column is told from a member by the loose text under it.
        scattered = header.id_position is not None and not all(
            row[header.id_position] for row in rows[first + 1 :]
        )
        apart = lines[first] > last_line + 1
        body = _Body(rows[:first], header.id_position, apart=apart or scattered)
        ragged = [fault is not None for fault in faults[first:]]
        if all(map(body.is_note, rows[first:], ragged)):
            cut_short = open_ended and ragged[-1] and first == len(rows) - 1 and not body.apart
            if not cut_short or _is_prose(rows[-1][0]):
                start = first
            break
    if left_out := lines[start:]:
        notes["notes"] = f"Text below the data was left out {lines_text(left_out, len(left_out))}."
    return frame.head(frame.height - len(left_out))


def _shape(text: str) -> str:
    """`AB-0012` and `c-7` have one shape."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", text[:100]))


def _is_prose(text: str) -> bool:
    return bool(re.search(r"^[#*(]|:$|[^\W\d_]{2}.*\s|\s[^\W\d_]{2}", text[:200]))


@dataclass
class _Body:
    """The rows above a possible note."""

    rows: Sequence[Sequence[str]]
    id_position: int | None
    apart: bool
    """Whether what follows is set off from them, as by a blank line."""

    def is_note(self, row: Sequence[str], ragged: bool) -> bool:
        filled = [position for position, cell in enumerate(row) if cell]
        if not filled:
            return False
        first = row[filled[0]]
        if re.match(TOTAL, first) and all(above[filled[0]] != first for above in self.rows):
            return self.id_position is not None or self.apart or ragged
        if self.id_position is None or not row[self.id_position]:
            set_off = self.apart or ragged or self.id_position is not None
            sparse = len(filled) <= max(1, len(row) / 2)
            return set_off and sparse and not all(self._fits(row, p) for p in filled)
        if self._is_identifier(row, self.id_position, alone=len(filled) == 1):
            return False
        others = [position for position in filled if position != self.id_position]
        fitting = [position for position in others if self._fits(row, position)]
        if not fitting:
            return not others or self.apart or ragged or _is_prose(first)
        return first.endswith(":") or (ragged and _is_prose(first))

    def _fits(self, row: Sequence[str], position: int) -> bool:
        shape = _shape(row[position])
        return any(_shape(above[position]) == shape for above in self.rows)

    def _is_identifier(self, row: Sequence[str], position: int, *, alone: bool) -> bool:
        text = row[position]
        if self.apart and alone and not any(map(str.isdigit, text)):
            return self._fits(row, position) and all(not any(r[position + 1 :]) for r in self.rows)
        if text.upper() == "NA" or re.match(PLACEHOLDER, text.upper()):
            return any(map(str.isalnum, text))
        return self._fits(row, position) or (any(map(str.isdigit, text)) and not _is_prose(text))
