"""Lists of diagnosis or procedure codes, and what a spreadsheet does to such codes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from surveil.common.errors import Problem

CODE = r"[^;,|\s]+"
"""One of the codes in a cell."""
NUMBER = re.compile(r"[1-9][0-9]*(?:\.[0-9]+)?")
DECIMAL_COMMA = r"^([0-9]{3}),([0-9]{1,2})$"
"""A cell that is 196.2 as much of Europe's spreadsheets save it, and not two codes."""
SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?E[+-][0-9]+", re.IGNORECASE)

# An ICD-9 code has a category of three digits, and up to two more.
CATEGORY, LONGEST = 3, 5

_END = r"([A-Z0-9][A-Z0-9./]*)\*?"
_ENTRY = re.compile(f"{_END}(?:-{_END})?")
# Papers write 196.x and C78.xx for all the codes that start so.
_ANY_ENDING = re.compile(r"(?<=[0-9])\.X+$|(?<=^[0-9]{3}\.[0-9])X$")
_DASH = re.compile(r"\s*[-‐‑‒–—−]\s*")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def code_key(text: str) -> str:
    """What codes are compared by: no dots or case, nor the brackets of an exported array."""
    return "" if _DATE.match(text) else text.upper().replace(".", "").strip("\"'[]{}()")


@dataclass(frozen=True)
class CodeRange:
    """One entry of a list. A prefix is the range from itself to itself."""

    text: str
    first: str
    last: str

    def holds(self, key: str) -> bool:
        # A whole category, such as C20, lies within C18.0-C20.9; a scrap such as C2 does not.
        long_enough = len(key) >= min(len(self.first), CATEGORY)
        return long_enough and self.first <= key and key[: len(self.last)] <= self.last

    def reaches(self, start: str) -> bool:
        """Whether it may hold a code that starts so."""
        return self.first[: len(start)] <= start and start[: len(self.last)] <= self.last


def parse_entries(text: str) -> list[CodeRange | Problem]:
    """Each entry in a list, or what is wrong with it."""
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


@dataclass(frozen=True)
class CodeList:
    listed: Sequence[CodeRange]
    excepted: Sequence[CodeRange] = ()
    _near: dict[str, list[tuple[int, CodeRange]]] = field(default_factory=dict, compare=False)
    """By category, the entries that reach into it. A list may have thousands."""

    def matches(self, code: str) -> list[int]:
        """The entries that decide for a code, numbered through `listed` and on through `excepted`.

        They are the exceptions that hold a listed code, or else the listed entries that hold it.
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


def originals(number: str, *, dotted: bool, zeros: int = 0) -> list[str]:
    """The other codes that a spreadsheet turns into this number: 042 is 42, and 196.0 is 196.

    `dotted` says that the codes around it are written with dots. Longer codes than ICD-9's are
    considered with up to `zeros` leading zeros.
    """
    whole, dot, decimals = number.partition(".")
    if not dot and (not dotted or len(whole) > CATEGORY):
        widths = range(max(len(whole) + 1, CATEGORY), max(LONGEST, len(whole) + zeros) + 1)
        return [whole.zfill(width) for width in widths]
    spellings = (
        f"{start}.{decimals.ljust(places, '0')}".rstrip(".")
        for start in dict.fromkeys((whole, whole.zfill(CATEGORY)))
        for places in range(len(decimals), LONGEST - CATEGORY + 1)
    )
    return [code for code in spellings if code != number and len(whole) <= CATEGORY]
