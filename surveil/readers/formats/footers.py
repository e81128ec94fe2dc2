"""Dropping what follows the data in a sheet or text file: notes, totals and other tables.

patient_id | result
A-102      | negative       kept
Total: 1   |                dropped, with a note that says so
Printed by the laboratory   dropped: it is unlike any identifier above it
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from surveil.common.text import counted
from surveil.readers.formats.header_row import Header, more_patients
from surveil.readers.formats.table import FAULT, LINE, cells
from surveil.readers.header_synonyms import header_key
from surveil.readers.problems import lines_text
from surveil.readers.values.identifiers import PLACEHOLDER

NOTES_WITHIN_ROWS = 100
MOST_HEADINGS_TRIED = 50
TOTAL = r"(?i)^(?:(?:grand |sub-?)?totals?(?: (?:rows|records|patients|cases))?|sum|count)[:= \d]*$"
REPORT_BOX = re.compile(r"(?i)textbox\d+")
"""SQL Server Reporting Services exports a report's totals as a table with such headers."""


def without_footers(
    frame: pl.DataFrame, header: Header, notes: dict[str, str], *, open_ended: bool = False
) -> pl.DataFrame:
    """Drop what is not data from a file's last rows, and add a note. A doubtful row is kept.

    `open_ended` says that the file has no final line break, so it may have been cut short.
    """
    if start := _second_table(frame, header):
        notes["second table"] = (
            f"A second table was left out: {counted(frame.height - start, 'row')}, "
            f"from line {frame[LINE][start]}."
        )
        frame, open_ended = frame.head(start), False
    return _without_notes(frame, header, notes, open_ended=open_ended)


def _second_table(frame: pl.DataFrame, header: Header) -> int | None:
    """Return the row at which another table starts: a new header after a blank line."""
    after_gap = frame[LINE].diff() > 1
    if not after_gap.any():
        return None
    in_words = pl.all_horizontal(cells().str.contains(r"^\p{L}").fill_null(True))
    starts = (after_gap & frame.select(in_words).to_series()).arg_true()
    for start in starts.head(MOST_HEADINGS_TRIED):
        above, rest = frame.head(start), frame.slice(start)
        breaks = sum(cell.count("\n") for cell in above.select(cells()).row(-1) if cell)
        is_apart = rest[LINE][0] > above[LINE][-1] + breaks + 1
        if is_apart and rest.height > 1 and _is_other_table(above, rest, header):
            return int(start)
    return None


def _is_other_table(above: pl.DataFrame, rest: pl.DataFrame, header: Header) -> bool:
    heading = {key: cell for key, cell in rest.select(cells()).row(0, named=True).items() if cell}
    if not heading or any((above[key] == cell).any() for key, cell in heading.items()):
        return False
    if header.id_position is None:
        return not rest[FAULT].has_nulls() and len(heading) > 1
    are_boxes = all(map(REPORT_BOX.fullmatch, heading.values()))
    if are_boxes and rest.height == 2:
        return True
    names = [name for name in header.names if name]
    if list(heading.values()) == names:
        return False
    _refuse_more_patients(rest, heading, header.names[header.id_position])
    if _continues_data(above, rest[1:] if are_boxes else rest, str(header.id_position)):
        return False
    return _has_other_shape(above, rest, list(heading), len(names))


def _has_other_shape(
    above: pl.DataFrame, rest: pl.DataFrame, keys: list[str], data_width: int
) -> bool:
    """Return True if `rest`, headed in the columns `keys`, is a table with unlike columns."""
    widths = rest.select(pl.sum_horizontal(cells().is_not_null())).to_series()
    width = widths.head(2).max() if len(keys) == 1 else len(keys)
    is_ragged = not rest[FAULT].has_nulls()
    if width == 1:
        return is_ragged and rest.height == 2 and _are_numbers(rest["0"][1:])
    has_counts = any(_are_numbers(rest[key][1:]) and not _are_numbers(above[key]) for key in keys)
    return bool((widths <= width).all() and (width != data_width or has_counts or is_ragged))


def _refuse_more_patients(rest: pl.DataFrame, heading: dict[str, str], id_name: str) -> None:
    for key, cell in heading.items():
        # The fields of a row that is too long are joined in its last column.
        names = map(header_key, re.split(r"[,;\t|]", cell))
        if header_key(id_name) in names and rest[key].str.contains(r"\d").any():
            raise more_patients(rest[LINE][0])


def _continues_data(above: pl.DataFrame, rest: pl.DataFrame, id_key: str) -> bool:
    """Return True if the rows in `rest` may be more of the data above them."""
    ids, first = above[id_key].drop_nulls(), (rest[id_key][0] or "").upper()
    if 2 * ids.str.contains(r"\d").sum() < len(ids):
        return True
    if first and (re.search(r"\d|^NA$", first) or re.match(PLACEHOLDER, first)):
        return True
    keys = [key for key in above.select(cells()).columns if key != id_key]
    seen = pl.any_horizontal(False, *(pl.col(key).is_in(above[key].implode()) for key in keys))
    has_number = pl.col(id_key).str.contains(r"\d")
    alike = _patterns(rest[id_key]).is_in(_patterns(ids).unique().implode())
    return bool(rest.filter(has_number & (seen | alike)).height)


def _are_numbers(texts: pl.Series) -> bool:
    return bool(texts.count() and texts.str.contains(r"^[\d.,% ]+$").all())


def _patterns(texts: pl.Series) -> pl.Series:
    """Replace each letter by `a` and each digit by 9: `AB-0012` becomes `aa-9999`."""
    return texts.str.replace_all(r"\d", "9").str.replace_all(r"\p{L}", "a")


def _without_notes(
    frame: pl.DataFrame, header: Header, notes: dict[str, str], *, open_ended: bool
) -> pl.DataFrame:
    tail = frame.tail(2 * NOTES_WITHIN_ROWS)
    rows = [[cell or "" for cell in row] for row in tail.select(cells()).rows()]
    lines, faults = tail[LINE].to_list(), tail[FAULT].to_list()
    start = len(rows)
    # Each note is compared with the rows above the notes, so try the longest run of notes first.
    for first in range(max(1, len(rows) - NOTES_WITHIN_ROWS), len(rows)):
        last_line = lines[first - 1] + sum(cell.count("\n") for cell in rows[first - 1])
        # Rows with no identifier further down suggest that the data has ended here.
        scattered = header.id_position is not None and not all(
            row[header.id_position] for row in rows[first + 1 :]
        )
        apart = lines[first] > last_line + 1
        body = _DataRows(rows[:first], header.id_position, apart=apart or scattered)
        ragged = [fault is not None for fault in faults[first:]]
        if all(map(body.is_note, rows[first:], ragged)):
            cut_short = open_ended and ragged[-1] and first == len(rows) - 1 and not body.apart
            if not cut_short or _is_prose(rows[-1][0]):
                start = first
            break
    if left_out := lines[start:]:
        notes["notes"] = f"Text below the data was left out {lines_text(left_out)}."
    return frame.head(frame.height - len(left_out))


def shape(text: str) -> str:
    """Replace each run of letters by `a` and of digits by 9: `AB-0012` becomes `a-9`."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", text[:100]))


def _is_prose(text: str) -> bool:
    return bool(re.search(r"^[#*(]|:$|[^\W\d_]{2}.*\s|\s[^\W\d_]{2}", text[:200]))


@dataclass
class _DataRows:
    """The rows of data above a possible note, with which the note is compared."""

    rows: Sequence[Sequence[str]]
    id_position: int | None
    apart: bool
    """True if the possible notes are separated from the data, as by a blank line."""

    def is_note(self, row: Sequence[str], ragged: bool) -> bool:
        """Return True for a total or a note. A `ragged` row has the wrong number of fields."""
        filled = [position for position, cell in enumerate(row) if cell]
        if not filled:
            return False
        # Without an identifier to go by, only a gap or a ragged row can show that the data ended.
        stands_out = self.id_position is not None or self.apart or ragged
        if self._is_total(row, filled[0]):
            return stands_out
        if self.id_position is None or not row[self.id_position]:
            return stands_out and self._is_loose_text(row, filled)
        if self._is_identifier(row, self.id_position, alone=len(filled) == 1):
            return False
        return self._is_remark(row, filled, ragged)

    def _is_total(self, row: Sequence[str], position: int) -> bool:
        """Return True for a cell such as "Total: 120", unless the data has that value too."""
        text = row[position]
        return bool(re.match(TOTAL, text)) and all(above[position] != text for above in self.rows)

    def _is_loose_text(self, row: Sequence[str], filled: list[int]) -> bool:
        """Return True for a mostly empty row with a cell that is unlike its column."""
        is_sparse = len(filled) <= max(1, len(row) / 2)
        return is_sparse and not all(self._fits_column(row, position) for position in filled)

    def _is_remark(self, row: Sequence[str], filled: list[int], ragged: bool) -> bool:
        """Judge a row that has words in place of an identifier, by its other cells."""
        first = row[filled[0]]
        others = [position for position in filled if position != self.id_position]
        if any(self._fits_column(row, position) for position in others):
            return first.endswith(":") or (ragged and _is_prose(first))
        return not others or self.apart or ragged or _is_prose(first)

    def _fits_column(self, row: Sequence[str], position: int) -> bool:
        wanted = shape(row[position])
        return any(shape(above[position]) == wanted for above in self.rows)

    def _is_identifier(self, row: Sequence[str], position: int, *, alone: bool) -> bool:
        text = row[position]
        if self.apart and alone and not any(map(str.isdigit, text)):
            return self._fits_column(row, position) and all(
                not any(r[position + 1 :]) for r in self.rows
            )
        if text.upper() == "NA" or re.match(PLACEHOLDER, text.upper()):
            return any(map(str.isalnum, text))
        return self._fits_column(row, position) or (
            any(map(str.isdigit, text)) and not _is_prose(text)
        )
