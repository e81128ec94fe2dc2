"""Codes that a spreadsheet may have altered by taking them for numbers."""

import re
from collections import Counter, defaultdict

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.readers.code_list import CodeList
from surveil.readers.formats.table import LINE
from surveil.readers.problems import LINES_SHOWN, RowTally
from surveil.readers.rows import Rows
from surveil.readers.values.codes import NUMERIC_CODE, SCIENTIFIC_CODE, original_codes


class NumberLikeCodes:
    """Finds codes such as 42 that a spreadsheet may have altered, if that affects the count."""

    def __init__(self, rows: Rows, codes: CodeList) -> None:
        self._rows = rows
        self._list = codes
        starts = [entry.places[0] for entry in (*codes.listed, *codes.excepted)]
        has_numbers = any(start[:1].isdigit() for start in starts)
        self._matters = has_numbers and not rows.mapping.codes_as_written
        self._zeros = max((len(start) - len(start.lstrip("0")) for start in starts), default=0)
        self._suspects: set[str] = set()
        self._places: defaultdict[tuple[str, str], RowTally] = defaultdict(RowTally)
        self._dotted = self._has_zeros = False

    def is_suspect(self, code: str) -> bool:
        """Return True if a code may have been altered. Also note if it has dots or zeros."""
        if not self._matters:
            return False
        # A leading or trailing zero shows that no spreadsheet has turned the codes into numbers.
        self._has_zeros |= bool(re.fullmatch(r"0[0-9.]+|[0-9]+\.[0-9]*0", code))
        self._dotted |= bool(re.fullmatch(r"[0-9]+\.[0-9]+", code))
        if any(self._in_doubt(code, dotted) for dotted in (False, True)):
            self._suspects.add(code)
        return code in self._suspects

    def _in_doubt(self, code: str, dotted: bool) -> bool:
        if not NUMERIC_CODE.fullmatch(code):
            return bool(SCIENTIFIC_CODE.fullmatch(code))
        counts = self._list.holds(code)
        others = original_codes(code, dotted=dotted, zeros=self._zeros)
        possible = filter(self._list.system.code, others)
        return any(self._list.holds(other) != counts for other in possible)

    def watch(self, found: pl.DataFrame) -> None:
        """Count where the suspects are. `found` has each one's `code`, `key` and LINE."""
        for (key, code), group in found.sort(LINE).group_by("key", "code"):
            self._places[key, code].add(group[LINE].head(LINES_SHOWN).to_list(), group.height)

    def problems(self) -> list[Problem]:
        values: Counter[str] = Counter()
        lines, keys = set(), set()
        for (key, code), tally in self._places.items():
            if self._may_be_altered(key, code) and self._in_doubt(code, self._dotted):
                values[code] += tally.total
                lines.update(tally.lines)
                keys.add(key)
        if not values:
            return []
        header, first = self._rows.columns.headers[min(keys, key=int)], sorted(lines)[:LINES_SHOWN]
        return [
            Problem(
                "codes-as-numbers",
                f'Column "{header}" has codes that seem to have been made numbers, first on line '
                f"{first[0]}: {listed(sorted(values))}. As 042 becomes 42 and 196.0 becomes 196, "
                "it is not certain whether these are in the list.",
                Message(
                    "Export the file again with its codes as text. If you know that they have lost "
                    "nothing, give {codes_as_written}."
                ),
                lines=tuple(first),
                column=header,
                option="codes_as_written",
                values=dict(sorted(values.items())[:20]),
            )
        ]

    def _may_be_altered(self, key: str, code: str) -> bool:
        """Trust a text cell, unless it is unlisted and no code in the file has kept its zeros."""
        if SCIENTIFIC_CODE.fullmatch(code) or self._rows.table.holds_numbers(key):
            return True
        return not self._has_zeros and not self._list.holds(code)
