"""Finding the header of a sheet or text file, below any titles, on one row or on two.

Laboratory report                       a title, which is left out
Patient ID | Biopsy |                   the upper row of the header
           | Result | Date              the lower row
007        | pos    | 2022-05-13        read under "Patient ID", "Result" and "Date"
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from surveil.model.mapping import ColumnMapping
from surveil.readers.header_synonyms import expected_headers, header_key, identifier_names
from surveil.readers.problems import lines_text

HEADER_WITHIN_ROWS = 100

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


def find_header(rows: Sequence[TextRow], mapping: ColumnMapping) -> Header:
    """Return the row that names the identifier or, failing that, the first full row of words."""
    search = _Search(rows, mapping)
    header = search.best_row()
    return search.with_row_below(header) or search.with_row_above(header) or header


def titles_note(lines: Sequence[int]) -> dict[str, str]:
    if not lines:
        return {}
    return {"titles": f"Text above the header was left out {lines_text(lines)}."}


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


def _has_numbers(row: TextRow) -> bool:
    return any(cell[:1].isdigit() for cell in row)


def _count_repeats(names: TextRow) -> int:
    filled = list(filter(None, names))
    return len(filled) - len(set(filled))
