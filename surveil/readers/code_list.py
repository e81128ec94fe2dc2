"""Code lists: their entries and ranges, which codes they match, and reading them from a file.

codes         C77-C79  196.x  @list.csv     ranges, prefixes, or a file of them
except_codes  C77.3
C78.7, c787 and 196.2 match; C77.3 is set aside; C80 does not match.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from surveil.common.errors import InputError, Problem
from surveil.model.mapping import ColumnMapping
from surveil.readers.problems import lines_text, refusal
from surveil.readers.small_table import read_small_table
from surveil.readers.values.codes import (
    CATEGORY,
    CODE,
    DECIMAL_COMMA,
    NUMERIC_CODE,
    code_key,
    original_codes,
)

NOT_A_LIST = "could not be read as a code list"
PROBLEMS_SHOWN = 5
_END = r"([A-Z0-9][A-Z0-9./]*)\*?"
_ENTRY = re.compile(f"{_END}(?:-{_END})?")
# Papers write 196.x and C78.xx for all the codes that start so.
_ANY_ENDING = re.compile(r"(?<=[0-9])\.X+$|(?<=^[0-9]{3}\.[0-9])X$")
_DASH = re.compile(r"\s*[-‐‑‒–—−]\s*")


@dataclass(frozen=True)
class CodeRange:
    """One entry of a list. A prefix is the range from itself to itself."""

    text: str
    first: str
    last: str

    def holds(self, key: str) -> bool:
        # A whole category, such as C20, lies within C18.0-C20.9; a fragment such as C2 does not.
        long_enough = len(key) >= min(len(self.first), CATEGORY)
        return long_enough and self.first <= key and key[: len(self.last)] <= self.last

    def reaches(self, start: str) -> bool:
        """Return True if the range may hold a code that begins with `start`."""
        return self.first[: len(start)] <= start and start[: len(self.last)] <= self.last


@dataclass(frozen=True)
class CodeList:
    listed: Sequence[CodeRange]
    excepted: Sequence[CodeRange] = ()
    _near: dict[str, list[tuple[int, CodeRange]]] = field(default_factory=dict, compare=False)
    """A cache of the entries that overlap each category, since a list may have thousands."""

    def matches(self, code: str) -> list[int]:
        """Return the positions, in `listed + excepted`, of the entries that match a code.

        A listed code that is also excepted gives only its exceptions. An unlisted one gives none.
        """
        key = code_key(code)
        category = key[:CATEGORY]
        if category not in self._near:
            entries = enumerate([*self.listed, *self.excepted])
            self._near[category] = [(n, entry) for n, entry in entries if entry.reaches(category)]
        found = [number for number, entry in self._near[category] if entry.holds(key)]
        if not found or found[0] >= len(self.listed):
            return []
        return [number for number in found if number >= len(self.listed)] or found

    def holds(self, code: str) -> bool:
        return any(number < len(self.listed) for number in self.matches(code))


def read_code_list(mapping: ColumnMapping) -> CodeList:
    return CodeList(
        _entries(mapping.codes, "codes"),
        _entries(mapping.except_codes, "except_codes"),
    )


def with_codes_written_out(mapping: ColumnMapping) -> ColumnMapping:
    """Replace each @FILE by its entries, for storing, since the file may change later."""
    found = read_code_list(mapping)
    if mapping.codes and not found.listed:
        raise InputError.because(
            "empty-code-list", "The code list is empty.", "Name a code.", option="codes"
        )
    return replace(
        mapping,
        codes=tuple(entry.text for entry in found.listed),
        except_codes=tuple(entry.text for entry in found.excepted),
    )


def _entries(given: Sequence[str], option: str) -> list[CodeRange]:
    """Parse the entries that one option lists, and drop repeats."""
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
        if NUMERIC_CODE.fullmatch(code) and original_codes(code, dotted="." in code)
    ]
    if doubtful:
        problem = Problem(
            "codes-as-numbers",
            f"It has codes stored as numbers {lines_text(doubtful)}, so 042 would "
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


def parse_entries(text: str) -> list[CodeRange | Problem]:
    """Parse a list such as "C77-C79, 196.x". An entry that is wrong becomes a `Problem`."""
    return [_entry(item) for item in re.findall(CODE, _DASH.sub("-", text).upper())]


def _entry(text: str) -> CodeRange | Problem:
    def problem(code: str, message: str, remedy: str) -> Problem:
        return Problem(code, f'"{text[:40]}" {message}', remedy)

    ends = _ENTRY.fullmatch(text)
    if not ends or not re.search("[0-9]", text):
        return problem(
            "unreadable-code",
            "is neither a code nor a range of codes.",
            "Write codes as C7B or C78.7, and ranges as C77-C79. Name a table of them as @FILE.",
        )
    first, last = (code_key(_ANY_ENDING.sub("", end)) for end in (ends[1], ends[2] or ends[1]))
    abridged = len(first) != len(last) and min(len(first), len(last)) < CATEGORY
    if abridged or first[0].isdigit() != last[0].isdigit():
        return problem(
            "uneven-range",
            "has ends of different kinds.",
            "Write both ends in full, as in C77-C79 or 196-198.",
        )
    if first[: len(last)] > last:
        return problem("backward-range", "is a backward range.", "Put the lower code first.")
    return CodeRange(text, first, last)
