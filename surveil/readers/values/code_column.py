"""Keeping the rows of a stream that have a listed code, in any of many columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import counted, listed
from surveil.model.imports import CodeCount
from surveil.readers.code_list import CodeList, read_code_list
from surveil.readers.columns import Columns
from surveil.readers.formats.table import LINE
from surveil.readers.header_synonyms import header_key, words_of
from surveil.readers.problems import LINES_SHOWN, RowTally
from surveil.readers.rows import Rows
from surveil.readers.values.codes import (
    CODE,
    DECIMAL_COMMA,
    NUMERIC_CODE,
    SCIENTIFIC_CODE,
    original_codes,
)

# "DX*" is not meant to take in DX_DATE, whose 19700101 would be a code within 196-198.
NOT_CODES = {"date", "dt", "desc", "description"}
FIRST_ROWS = 10_000
MOST_REMEMBERED = 200_000


class CodeFilter:
    """Filters batches by a code list. For speed, each distinct code is looked up only once."""

    def __init__(self, rows: Rows, taken: Collection[str]) -> None:
        """`taken` are the columns that have another use, such as the identifier."""
        self._rows = rows
        self._list = read_code_list(rows.mapping)
        self.keys = _find_columns(rows.columns, rows.mapping.code_column, taken)
        rows.table.coded.update(self.keys)
        rows.used["codes"] = ", ".join(rows.columns.headers[key] for key in self.keys)
        self._numbers = _NumberLikeCodes(rows, self._list)
        self._irrelevant = pl.Series(dtype=pl.String)
        self._entries: dict[str, list[int]] = {}
        """The list's entries that match each code seen, except the `_irrelevant` codes."""
        self._counts: Counter[int] = Counter()
        self.left_out = 0

    def apply(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with at least one code that is listed and not excepted."""
        # The first rows show most of the irrelevant codes, which the rest can then skip quickly.
        parts = [frame] if len(self._irrelevant) else [frame[:FIRST_ROWS], frame[FIRST_ROWS:]]
        kept = pl.concat(part[self._positive(part)] for part in parts)
        self.left_out += frame.height - kept.height
        return kept

    def _positive(self, frame: pl.DataFrame) -> pl.Series:
        found = self._relevant_codes(frame)
        self._numbers.watch(found)
        entries = pl.DataFrame(
            [(code, entry) for code in found["code"].unique() for entry in self._entries[code]],
            schema={"code": pl.String, "entry": pl.Int64},
            orient="row",
        )
        matches = found.join(entries, on="code").select("place", "entry").unique()
        self._counts.update(dict(matches["entry"].value_counts().iter_rows()))
        return matches.filter(pl.col("entry") < len(self._list.listed))["place"].unique().sort()

    def _relevant_codes(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return each `code` that may count, with its column's `key`, row's `place` and LINE."""
        cells = pl.concat(frame.select(self.keys).get_columns())
        at = (~cells.is_in(self._irrelevant.implode())).arg_true()
        place = at % frame.height
        found = pl.DataFrame(
            {
                "place": place,
                LINE: frame[LINE].gather(place),
                "key": pl.Series(self.keys).gather(at // frame.height),
                "code": cells.gather(at).str.replace(DECIMAL_COMMA, "$1.$2").str.extract_all(CODE),
            }
        ).explode("code")
        codes = found["code"].drop_nulls().unique()
        self._learn(codes.filter(~codes.is_in(self._irrelevant.implode())))
        return found.filter(pl.col("code").is_in(list(self._entries)))

    def _learn(self, codes: Iterable[str]) -> None:
        irrelevant = []
        for code in set(codes) - self._entries.keys():
            entries = self._list.matches(code)
            if self._numbers.is_suspect(code) or entries:
                self._entries[code] = entries
            else:
                irrelevant.append(code)
        room = MOST_REMEMBERED - len(self._irrelevant)
        self._irrelevant.append(pl.Series(irrelevant[:room], dtype=pl.String))

    @property
    def counts(self) -> tuple[CodeCount, ...]:
        listed_entries = len(self._list.listed)
        return tuple(
            CodeCount(entry=entry.text, rows=self._counts[n], excepted=n >= listed_entries)
            for n, entry in enumerate([*self._list.listed, *self._list.excepted])
        )

    def finish(self) -> list[Problem]:
        """Add the notes, and return the problems that show only in the whole file."""
        notes = self._rows.table.notes
        if self.left_out:
            notes["no code"] = f"The code list left out {counted(self.left_out, 'row')}."
        for excepted, what in (
            (False, "No row matched"),
            (True, "No listed code was set aside by"),
        ):
            unused = [c.entry for c in self.counts if c.excepted == excepted and not c.rows]
            if unused:
                notes[f"idle codes {excepted}"] = f"{what} {', '.join(unused)}. Check the list."
        if self.left_out and not self._entries and self._irrelevant.is_empty():
            headers = listed(f'"{self._rows.columns.headers[key]}"' for key in self.keys)
            return [
                Problem(
                    "no-codes-found",
                    f"There is no code at all in {headers}.",
                    Message("Name the columns that hold codes with {code_column}."),
                    option="code_column",
                )
            ]
        return self._numbers.problems()


class _NumberLikeCodes:
    """Finds codes such as 42 that a spreadsheet may have altered, if that affects the count."""

    def __init__(self, rows: Rows, codes: CodeList) -> None:
        self._rows = rows
        self._list = codes
        entries = [*codes.listed, *codes.excepted]
        self._matters = not rows.mapping.codes_as_written and any(
            entry.first[0].isdigit() for entry in entries
        )
        self._zeros = max((len(e.first) - len(e.first.lstrip("0")) for e in entries), default=0)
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
        return any(self._list.holds(other) != counts for other in others)

    def watch(self, found: pl.DataFrame) -> None:
        places = found.filter(pl.col("code").is_in(list(self._suspects)))
        for (key, code), group in places.sort(LINE).group_by("key", "code"):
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


def _find_columns(columns: Columns, patterns: Sequence[str], taken: Collection[str]) -> list[str]:
    keys: list[str] = []
    for pattern in patterns:
        parts = re.split(r"([*?])", pattern)
        wanted = "".join({"*": ".*", "?": "."}.get(p) or re.escape(header_key(p)) for p in parts)
        fitting = [
            key
            for key, header in columns.headers.items()
            if header and key not in taken and re.fullmatch(wanted, header_key(header))
            if not (words_of(header) & NOT_CODES) - words_of(pattern)
        ]
        if not fitting:
            columns.add_missing(
                "no-code-column",
                f'No column of codes fits "{pattern}".',
                Message('Name the columns with {code_column}, as in "DX*".'),
                option="code_column",
                choices=columns.choices(),
            )
        keys += fitting
    return sorted(set(keys), key=int)
