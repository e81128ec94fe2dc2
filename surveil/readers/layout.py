"""Reading the table that says where a fixed-width file's columns are."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from surveil.common.errors import Problem
from surveil.common.files import StrPath
from surveil.common.layouts import LayoutField, layout_text, parse_layout
from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.header_synonyms import header_key
from surveil.readers.problems import LINES_SHOWN, ReadError, refusal
from surveil.readers.small_table import read_small_table

# The headers that published data dictionaries use, as `header_key` spells them.
HEADERS = {
    "name": "name fieldname variable variablename columnname fieldlabel claimfieldlabel field",
    "start": "start startposition startingposition startpos begin position from",
    "width": "width length len fieldlength fieldwidth datalength",
    "end": "end endposition endingposition endpos stop to",
}
REMEDY = "Give each column a name, a start (the first character is 1) and a width."


def with_layout_written_out(mapping: ColumnMapping) -> ColumnMapping:
    """Replace a layout's path by its columns, for storing, since the file may change later."""
    if not mapping.layout:
        return mapping
    return replace(mapping, layout=layout_text(layout_fields(mapping.layout)))


def layout_fields(layout: str) -> list[LayoutField]:
    """Return the columns of a layout that is written out, or else of the table at that path."""
    if (fields := parse_layout(layout)) is None:
        return read_layout_table(layout)
    if problems := list(_misplaced(fields)):
        raise ReadError(*problems[:LINES_SHOWN])
    return fields


def read_layout_table(path: StrPath) -> list[LayoutField]:
    table = read_small_table(path)
    present = {header_key(column): column for column in table.columns}
    columns = {
        role: present[found[0]]
        for role, names in HEADERS.items()
        if (found := [name for name in names.split() if name in present])
    }
    fields, problems = [], []
    if not {"name", "start"} < columns.keys():
        problems.append(_problem('It needs the columns "name", "start" and "width".'))
    elif not table.rows:
        problems.append(_problem("It lists no columns."))
    for line, row in () if problems else table.rows:
        found_field = _field({role: row[column] for role, column in columns.items()}, line)
        if isinstance(found_field, Problem):
            problems.append(found_field)
        else:
            fields.append(found_field)
    if problems := problems or list(_misplaced(fields)):
        raise refusal(path, *problems[:LINES_SHOWN], outcome="cannot be used as a layout")
    return fields


def _field(row: Mapping[str, str], line: int) -> LayoutField | Problem:
    name, numbers = " ".join(row["name"].split()), {}
    for role in ("start", "width", "end"):
        if role in row:
            # The value is not shown, in case this is a file of patients.
            if not (position := _position(row[role])):
                return _problem(f"The {role} on line {line} is not a whole number from 1 up.", line)
            numbers[role] = position
    if not name:
        return _problem(f"Line {line} has no name.", line)
    last = numbers["start"] + numbers["width"] - 1 if "width" in numbers else numbers["end"]
    if numbers.get("end", last) != last:
        return _problem(f"The start, width and end on line {line} do not agree.", line)
    return LayoutField(name, numbers["start"], last)


def _position(text: str) -> int | None:
    with suppress(ValueError):
        number = float(text.removesuffix(",00").removesuffix(",0"))
        if number.is_integer() and 1 <= number <= limits.ROW_BYTES:
            return int(number)
    return None


def _misplaced(fields: list[LayoutField]) -> Iterator[Problem]:
    """Yield the impossible places. A column may lie inside another, as a year does in a date."""
    for name, first, last in fields:
        if not 1 <= first <= last <= limits.ROW_BYTES:
            yield _problem(f'Column "{name}" cannot run from {first} to {last}.')
    for left, right in pairwise(sorted(fields, key=lambda field: (field.first, -field.last))):
        if right.first <= left.last < right.last:
            yield _problem(
                f'Column "{left.name}" ends at {left.last}, but "{right.name}" starts at '
                f"{right.first}."
            )


def _problem(message: str, *lines: int) -> Problem:
    return Problem("bad-layout", message, REMEDY, lines=lines)
