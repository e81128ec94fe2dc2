"""Finding the header of a sheet or text file, below any titles, on one row or on two.

Laboratory report                       a title, which is left out
Patient ID | Biopsy |                   the upper row of the header
           | Result | Date              the lower row
007        | pos    | 2022-05-13        read under "Patient ID", "Result" and "Date"

Rows of labels under the header, as surveys export them, are left out. So is the header where it
comes again, as in a report's pages or in files that were joined.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.table import LINE, cells
from surveil.readers.header_synonyms import (
    NUMBER_WORDS,
    expected_headers,
    header_key,
    identifier_names,
    words_of,
)
from surveil.readers.problems import ReadError, RowTally, lines_text
from surveil.readers.values.identifiers import PLACEHOLDER

HEADER_WITHIN_ROWS = 100
MOST_LABEL_ROWS = 3
RULE = re.compile(r"[-+= ]{3,}")
"""Database clients rule a line under the header."""
QUALTRICS_ID = re.compile(r"""\{["']ImportId["']""")
NUMBER_OR_DATE = re.compile(r"-?\d[\d\WTZ]*")
HXL_TAG = re.compile(r"#[a-z][\w +]*")

TextRow = Sequence[str]


@dataclass(frozen=True)
class Header:
    names: list[str]
    first: int
    index: int
    """The positions of the header's first and last rows, among the rows searched."""
    known: int
    """How many of its names were expected; 0 if it was found by its shape alone."""
    id_position: int | None
    rows: Sequence[TextRow] = ()
    """Every row above the data: the titles, the header, and any labels under it."""

    @property
    def end(self) -> int:
        return len(self.rows)

    def notes(self, lines: Sequence[int]) -> dict[str, str]:
        """Say what was left out. `lines` are those of `rows`."""
        notes = {}
        if titles := lines[: self.first]:
            notes["titles"] = f"Text above the header was left out {lines_text(titles)}."
        under = list(zip(lines, self.rows, strict=True))[self.index + 1 :]
        if labels := [line for line, row in under if not RULE.fullmatch("".join(row))]:
            notes["header labels"] = f"Labels under the header were left out {lines_text(labels)}."
        return notes


def find_header(rows: Sequence[TextRow], mapping: ColumnMapping) -> Header:
    """Return the row that names the identifier or, failing that, the first full row of words."""
    search = _Search(rows, mapping)
    header = search.best_row()
    header = search.with_row_below(header) or search.with_row_above(header) or header
    end = header.index + 1
    while end <= header.index + MOST_LABEL_ROWS and search.is_label_row(header, end):
        end += 1
    return replace(header, rows=rows[:end])


class RepeatedHeaders:
    """Drops the rows above the data where they come again, during one pass over a file."""

    def __init__(self, header: Header, notes: dict[str, str]) -> None:
        self._notes, self._dropped = notes, RowTally()
        self._rows = {_compared(row) for row in header.rows}
        self._names = set(_compared(header.names)) - {""}
        at = header.id_position
        self._id_name = None if at is None else _compared(header.names[at : at + 1])[0]
        # Testing one cell of each row is enough to pass over nearly all the data.
        tests: dict[int, set[str]] = {} if at is None else {at: set(header.names[:50])}
        for row in header.rows:
            filled = [place for place, cell in enumerate(row[: len(header.names)]) if cell]
            if filled:
                place = at if at in filled and at is not None else filled[0]
                tests.setdefault(place, set()).add(row[place])
        self._may_repeat = pl.any_horizontal(
            False,
            *(pl.col(str(place)).str.contains(_any_of(texts)) for place, texts in tests.items()),
        )

    def dropped(self, frame: pl.DataFrame) -> pl.DataFrame:
        lines = []
        for *row, line in frame.filter(self._may_repeat).select(cells(), LINE).iter_rows():
            if (texts := _compared(row)) in self._rows:
                lines.append(line)
            elif self._id_name in texts and len(self._names.intersection(texts)) > 1:
                raise more_patients(line)
        if not lines:
            return frame
        self._dropped.add(lines, len(lines))
        self._notes["repeated header"] = (
            f"The header is repeated, and was left out {self._dropped}."
        )
        return frame.filter(~pl.col(LINE).is_in(lines))


def more_patients(line: int) -> ReadError:
    return ReadError.because(
        "second-table",
        f"A second table of patients, with other columns, starts on line {line}.",
        "Put each table in a file of its own, or remove the one that is not wanted.",
        lines=(line,),
    )


def _compared(row: Sequence[str | None]) -> tuple[str, ...]:
    """Return a row without its last blanks, its case, or quotes that a byte-order mark kept in."""
    texts = [(cell or "").strip('"').lower() for cell in row]
    while texts and not texts[-1]:
        texts.pop()
    return tuple(texts)


def _any_of(texts: set[str]) -> str:
    """Return a pattern for a cell that is one of these texts, or starts as a long one does."""
    patterns = (pl.escape_regex(text[:40]) + ("" if text[40:] else '"?$') for text in texts if text)
    return f'(?i)^"?(?:{"|".join(sorted(patterns)[:HEADER_WITHIN_ROWS])})'


class _Search:
    def __init__(self, rows: Sequence[TextRow], mapping: ColumnMapping) -> None:
        self._rows = rows
        self._expected = expected_headers(mapping)
        self._id_keys = [header_key(name) for name in identifier_names(mapping)]

    def best_row(self) -> Header:
        filled = [sum(map(bool, row)) for row in self._rows]
        each = [self._header(row, index, index) for index, row in enumerate(self._rows)]
        named = [header for header in each if header.id_position is not None or header.known > 1]
        if not named:
            index = filled.index(max(filled))
            if _has_numbers(self._rows[index]):
                index = next(i for i, count in enumerate(filled) if count > max(filled) / 2)
            return replace(each[index], known=0)
        # Take the first table of patients, so that it is never dropped as a later table's title.
        tables = [header for header in named if header.known > 1 and self._has_data_below(header)]
        best = max(
            tables[:1] or named, key=lambda h: (h.id_position is not None, h.known, filled[h.index])
        )
        # The identifier's header may be merged down over several rows.
        while self._repeats_id_header(best, best.index + 1):
            best = each[best.index + 1]
        return best

    def with_row_below(self, header: Header) -> Header | None:
        lower = self._row(header.index + 1)
        if not lower or _has_numbers(lower) or self._under_identifier(header, header.index + 1):
            return None
        both = self._joined(header.index)
        if header.id_position is None:
            return both if both.id_position is not None or both.known > header.known + 1 else None
        # A value that comes again further down its column is data, and not a header.
        for row in self._rows[header.index + 2 :]:
            if any(name and name == cell for name, cell in zip(lower, row, strict=False)):
                return None
        names_more = sum(map(bool, both.names)) > sum(map(bool, header.names))
        return both if both.known > header.known or names_more else None

    def with_row_above(self, header: Header) -> Header | None:
        if not header.index:
            return None
        both = self._joined(header.index - 1)
        tells_apart = _count_repeats(both.names) < _count_repeats(header.names)
        is_merged = self._repeats_id_header(header, header.index - 1)
        return both if both.known > header.known or tells_apart or is_merged else None

    def is_label_row(self, header: Header, index: int) -> bool:
        """Return True for a row under the header that describes the columns, and is not data."""
        row, below = self._row(index), self._rows[index + 1 :]
        filled = {place: cell for place, cell in enumerate(row[: len(header.names)]) if cell}
        # Qualtrics writes the questions, and then a row of its own identifiers.
        if RULE.fullmatch("".join(row)) or any(
            map(QUALTRICS_ID.match, [*row, *self._row(index + 1)])
        ):
            return True
        if not filled or any(map(NUMBER_OR_DATE.fullmatch, filled.values())):
            return False
        if len(filled) > 1 and all(map(HXL_TAG.fullmatch, filled.values())):
            return True
        keys = {at: header_key(cell[:500]) for at, cell in filled.items()}
        restated = [at for at, key in keys.items() if key and key == header_key(header.names[at])]
        if len(restated) > 1 or header.id_position in restated:
            return True
        if header.id_position is None or 2 * len(filled) <= len(header.names):
            return False
        return _are_unlike_data(filled, below, header.id_position)

    def _joined(self, index: int) -> Header:
        """Join two rows as one header. Put the group's name before a column's only if needed."""
        upper, lower = self._rows[index : index + 2]
        names, group = [], ""
        for over, under in zip_longest(upper, lower, fillvalue=""):
            group = over or group  # A group's name is written only above its first column.
            full = f"{group} {under}".strip()
            is_needed = lower.count(under) > 1 or header_key(full[:500]) in self._expected
            names.append(over if under in ("", over) else full if is_needed else under)
        return self._header(names, index, index + 1)

    def _header(self, names: TextRow, first: int, index: int) -> Header:
        keys = [header_key(name[:500]) for name in names]
        id_position = next((keys.index(key) for key in self._id_keys if key in keys), None)
        return Header(list(names), first, index, len(self._expected & set(keys)), id_position)

    def _row(self, index: int) -> TextRow:
        return self._rows[index] if index < len(self._rows) else ()

    def _under_identifier(self, header: Header, index: int) -> str:
        row, position = self._row(index), header.id_position
        return row[position] if position is not None and position < len(row) else ""

    def _repeats_id_header(self, header: Header, index: int) -> bool:
        cell = self._under_identifier(header, index)
        return bool(cell) and cell == self._under_identifier(header, header.index)

    def _has_data_below(self, header: Header) -> bool:
        return any(map(str.isdigit, self._under_identifier(header, header.index + 1)))


def _are_unlike_data(row: dict[int, str], below: Sequence[TextRow], id_position: int) -> bool:
    """Return True if a row has words for its identifier, and is otherwise unlike the rows below."""
    columns = {at: [each[at] for each in below if any(each[at : at + 1])] for at in row}
    words = {at for at, cell in row.items() if not re.match(f"NA$|{PLACEHOLDER}", cell.upper())}
    if id_position not in words or any(cell in columns[at] for at, cell in row.items()):
        return False
    own, *others = (
        bool(re.search(r"\d", text)) for text in (row[id_position], *columns[id_position])
    )
    # The next rows may be labels too.
    if own or not any(others) or not all(others[MOST_LABEL_ROWS - 1 :]):
        return False
    return bool(words_of(row[id_position]) & NUMBER_WORDS) or any(
        columns[at] and NUMBER_OR_DATE.fullmatch(columns[at][-1]) and not _has_numbers([row[at]])
        for at in words - {id_position}
    )


def _has_numbers(row: TextRow) -> bool:
    return any(cell[:1].isdigit() for cell in row)


def _count_repeats(names: TextRow) -> int:
    filled = list(filter(None, names))
    return len(filled) - len(set(filled))
