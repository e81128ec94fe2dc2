"""The code lists of an ingest, whether typed out or kept in a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from surveil.common.errors import InputError, Problem
from surveil.model.mapping import ColumnMapping
from surveil.readers.problems import lines_text, refusal
from surveil.readers.small_table import read_small_table
from surveil.readers.values.codes import (
    DECIMAL_COMMA,
    NUMBER,
    CodeList,
    CodeRange,
    originals,
    parse_entries,
)

NOT_A_LIST = "could not be read as a code list"
PROBLEMS_SHOWN = 5


def read_code_list(mapping: ColumnMapping) -> CodeList:
    return CodeList(
        _entries(mapping.codes, "codes"),
        _entries(mapping.except_codes, "except_codes"),
    )


def with_codes_written_out(mapping: ColumnMapping) -> ColumnMapping:
    """A list is stored entry by entry, since the file that it came from may change or go."""
    found = read_code_list(mapping)
    if mapping.codes and not found.listed:
        raise InputError(
            Problem("empty-code-list", "The code list is empty.", "Name a code.", option="codes")
        )
    return replace(
        mapping,
        codes=tuple(entry.text for entry in found.listed),
        except_codes=tuple(entry.text for entry in found.excepted),
    )


def _entries(given: Sequence[str], option: str) -> list[CodeRange]:
    """The entries that one option lists, without repeats."""
    parsed = [found for text in _texts(given) for found in parse_entries(text)]
    if problems := [replace(p, option=option) for p in parsed if isinstance(p, Problem)]:
        raise InputError(
            "The code list cannot be read; nothing was stored.", *problems[:PROBLEMS_SHOWN]
        )
    return list({(e.first, e.last): e for e in parsed if isinstance(e, CodeRange)}.values())


def _texts(given: Sequence[str]) -> Iterator[str]:
    for text in map(str.strip, map(str, given)):
        yield from _from_table(Path(text[1:]).expanduser()) if text.startswith("@") else [text]


def _from_table(path: Path) -> list[str]:
    table = read_small_table(path, key_column="code")
    codes = {
        line: re.sub(DECIMAL_COMMA, r"\1.\2", row["code"])
        for line, row in table.rows
        if row.get("code")
    }
    if not codes:
        problem = Problem(
            "no-code-column",
            'It has no column "code" with codes in it.',
            'Put the codes in one column, under the header "code".',
            column="code",
        )
        raise refusal(path, problem, outcome=NOT_A_LIST)
    numbers = codes.items() if "code" in table.numeric else ()
    doubtful = [
        line
        for line, code in numbers
        if NUMBER.fullmatch(code) and originals(code, dotted="." in code)
    ]
    if doubtful:
        problem = Problem(
            "codes-as-numbers",
            f"It has codes stored as numbers {lines_text(doubtful, len(doubtful))}, so 042 would "
            "have become 42, and 196.0 would be all of 196.",
            "Format the column as text, and type those codes again.",
            lines=tuple(doubtful[:3]),
            column="code",
        )
        raise refusal(path, problem, outcome=NOT_A_LIST)
    parsed = [(line, found) for line, text in codes.items() for found in parse_entries(text)]
    problems = [
        replace(found, message=f"On line {line}, " + found.message, lines=(line,), column="code")
        for line, found in parsed
        if isinstance(found, Problem)
    ]
    if problems:
        raise refusal(path, *problems[:PROBLEMS_SHOWN], outcome=NOT_A_LIST)
    return list(codes.values())
