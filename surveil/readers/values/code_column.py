"""Keeping the rows of a stream that have a listed code, in any of many columns."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message, join_messages
from surveil.common.text import counted, joined, listed
from surveil.model.imports import CodeCount
from surveil.readers.code_columns import find_code_columns
from surveil.readers.code_list import readings_of
from surveil.readers.formats.table import LINE
from surveil.readers.identifying_columns import is_identifying
from surveil.readers.problems import LINES_SHOWN, RowTally
from surveil.readers.rows import Rows
from surveil.readers.values.code_numbers import NumberLikeCodes
from surveil.readers.values.code_systems import PREFIX
from surveil.readers.values.codes import tidied

FIRST_ROWS = 10_000
MOST_REMEMBERED = 200_000
CODES_SHOWN = 10


class _Cell(NamedTuple):
    """What the text of one cell comes to."""

    entries: list[int]
    """The entries that match, as `CodeList.matches` numbers them."""
    codes: list[str]
    """The codes that count, in their standard spelling."""
    suspects: list[str]
    """The codes that a spreadsheet may have altered."""
    rivals: list[int]
    """The positions of the other systems by which the cell counts."""
    misjudged: list[str]
    """The codes that a mixed list reads otherwise than their own ICD revision would."""
    is_near_miss: bool


class CodeFilter:
    """Filters batches by a code list. For speed, each distinct cell is looked up only once.

    If the list fits several systems, the first is used, and the others must flag the same rows.
    """

    def __init__(self, rows: Rows, taken: Collection[str], date: str | None) -> None:
        """`taken` are the columns that have another use, such as the identifier."""
        self._rows = rows
        self._list, *self._rivals = self._readings = readings_of(rows.mapping)
        self.keys = find_code_columns(rows, {*taken, date or ""}, date)
        rows.table.coded.update(self.keys)
        rows.used["codes"] = ", ".join(rows.columns.headers[key] for key in self.keys)
        self._numbers = NumberLikeCodes(rows, self._list)
        self._irrelevant = pl.Series(dtype=pl.String)
        self._cells: dict[str, _Cell] = {}
        """The cells seen that may matter. The others are in `_irrelevant`."""
        self._words: dict[str, bool] = {}
        """Whether each word seen may matter."""
        self._has_text = self._has_codes = False
        self._by_entry: Counter[int] = Counter()
        self._by_code: Counter[str] = Counter()
        self._by_column: Counter[str] = Counter()
        self._misjudged: Counter[str] = Counter()
        self._disputed, self._near_misses = RowTally(), RowTally()
        self.left_out = 0

    def apply(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with at least one code that is listed and not excepted."""
        # The first rows show most of the irrelevant codes, which the rest can then skip quickly.
        parts = [frame] if len(self._irrelevant) else [frame[:FIRST_ROWS], frame[FIRST_ROWS:]]
        kept = pl.concat(part[self._positive(part)] for part in parts)
        self.left_out += frame.height - kept.height
        return kept

    def _positive(self, frame: pl.DataFrame) -> pl.Series:
        """Return the places of the rows that count, and add them to the tallies."""
        found = self._relevant_cells(frame)
        texts = found["cell"].unique().to_list()

        def each(part: str, name: str, kind: type[pl.DataType]) -> pl.DataFrame:
            pairs = [(text, value) for text in texts for value in getattr(self._cells[text], part)]
            values = pl.DataFrame(pairs, schema={"cell": pl.String, name: kind}, orient="row")
            return found.join(values, on="cell")

        codes = each("codes", "code", pl.String)
        self._by_entry.update(_rows_by(each("entries", "entry", pl.Int64), "entry"))
        self._by_code.update(_rows_by(codes, "code"))
        self._by_column.update(_rows_by(codes, "key"))
        self._numbers.watch(each("suspects", "code", pl.String))
        if self._list.revisions:
            self._misjudged.update(_rows_by(each("misjudged", "code", pl.String), "code"))
        if near := [text for text in texts if self._cells[text].is_near_miss]:
            missed = found.filter(pl.col("cell").is_in(near)).join(codes, on="place", how="anti")
            _add_lines(self._near_misses, missed)
        if self._rivals:
            votes = pl.concat(
                [
                    codes.select("place", LINE, rival=pl.lit(-1, pl.Int64)),
                    each("rivals", "rival", pl.Int64).select("place", LINE, "rival"),
                ]
            )
            rows = votes.group_by("place", LINE).agg(pl.col("rival").n_unique())
            _add_lines(self._disputed, rows.filter(pl.col("rival") < len(self._readings)))
        return codes["place"].unique().sort()

    def _relevant_cells(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return each `cell` that may count, with its column's `key`, row's `place` and LINE."""
        cells = pl.concat(frame.select(self.keys).get_columns())
        at = (~cells.is_in(self._irrelevant.implode())).arg_true()
        place = at % frame.height
        found = pl.DataFrame(
            {
                "place": place,
                LINE: frame[LINE].gather(place),
                "key": pl.Series(self.keys).gather(at // frame.height),
                "cell": cells.gather(at),
            }
        ).drop_nulls("cell")
        if max(len(self._cells), len(self._words)) > MOST_REMEMBERED:
            self._cells.clear()
            self._words.clear()
        texts = found["cell"].unique()
        self._learn(texts.filter(~texts.is_in(list(self._cells))))
        return found.filter(pl.col("cell").is_in(list(self._cells)))

    def _learn(self, cells: pl.Series) -> None:
        """Read new cells. Only those with a word that may matter are worth reading closely."""
        self._has_text |= not cells.is_empty()
        new = pl.DataFrame({"cell": cells, "text": tidied(cells)})
        matters = pl.repeat(False, new.height, eager=True)
        for pattern in {reading.word for reading in self._readings}:
            words = new.select(word=pl.col("text").str.extract_all(pattern))
            words = words.with_row_index().explode("word").drop_nulls()
            if relevant := list(filter(self._may_matter, words["word"].unique())):
                matters.scatter(
                    words["index"].filter(words["word"].is_in(relevant)).unique().sort(), True
                )
        for cell, text in new.filter(matters).iter_rows():
            self._cells[cell] = self._read(text)
        room = MOST_REMEMBERED - len(self._irrelevant)
        self._irrelevant.append(cells.filter(~matters).head(room))

    def _may_matter(self, word: str) -> bool:
        if word not in self._words:
            self._has_codes = self._has_codes or any(r.system.code(word) for r in self._readings)
            self._words[word] = (
                self._numbers.is_suspect(word)
                or any(reading.matches(word) for reading in self._readings)
                or self._list.starts_with_listed(word)
                or self._list.misjudges(word)
            )
        return self._words[word]

    def _read(self, text: str) -> _Cell:
        words = [word for word in self._list.words_in(text) if self._may_matter(word)]
        counting = list(map(self._list.system.code, filter(self._list.holds, words)))
        return _Cell(
            entries=[entry for word in words for entry in self._list.matches(word)],
            codes=[code.name for code in counting if code],
            suspects=list(filter(self._numbers.is_suspect, words)),
            rivals=[n for n, r in enumerate(self._rivals) if any(map(r.holds, r.words_in(text)))],
            misjudged=list(filter(self._list.misjudges, words)),
            is_near_miss=not counting and self._list.has_near_miss(text),
        )

    @property
    def counts(self) -> tuple[CodeCount, ...]:
        listed_entries = len(self._list.listed)
        return tuple(
            CodeCount(entry=entry.text, rows=self._by_entry[n], excepted=n >= listed_entries)
            for n, entry in enumerate([*self._list.listed, *self._list.excepted])
        )

    def finish(self) -> list[Problem]:
        """Add the notes, and return the problems that show only in the whole file."""
        headers = listed(f'"{self._rows.columns.headers[key]}"' for key in self.keys)
        names = [reading.system.name for reading in self._readings]
        if self._disputed.total:
            options = (Message("{code_system} {}", name) for name in names)
            problem = Problem(
                "ambiguous-code-system",
                f"The code list fits {joined(names)}, which disagree {self._disputed}.",
                Message("Say which it is with {}.", join_messages(" or ", options)),
                lines=tuple(self._disputed.lines),
                option="code_system",
                choices=tuple(names),
            )
            return [problem]
        if self.left_out and not self._has_text:
            problem = Problem(
                "no-codes-found",
                f"There is no code at all in {headers}.",
                Message("Name the columns that hold codes with {code_column}."),
                option="code_column",
            )
            return [problem]
        notes = self._rows.table.notes
        notes["code system"] = self._system_note()
        if self.left_out and not self._has_codes:
            notes["other codes"] = Message(
                "Warning: Nothing in {} looks like a code of {}. Check {code_column} and "
                "{code_system}.",
                headers,
                joined(names, "or"),
            )
        notes |= self._doubt_notes() | self._match_notes()
        return self._numbers.problems()

    def _system_note(self) -> str:
        systems = [reading.system for reading in self._readings]
        names = joined((f"{system.name} ({system.meaning})" for system in systems), "or")
        if systems[0].name == self._rows.mapping.code_system:
            return f"The codes were read as {names}."
        if self._rivals:
            return (
                f"The codes were read as {names}: the list fits each, and they flag the same rows."
            )
        if systems == [PREFIX]:
            return f"The codes were read as {names}, since the list fits no one coding system."
        return f"The codes were read as {names}, which was inferred from the list."

    def _doubt_notes(self) -> dict[str, str]:
        notes: dict[str, str] = {}
        if self._near_misses.total:
            notes["near misses"] = Message(
                "Warning: A listed code is inside a description or starts another word, and did "
                "not count, {}. If it should, put semicolons around it, or check {code_system}.",
                str(self._near_misses),
            )
        for counts, what in ((True, "counted"), (False, "left out")):
            wrong = sorted(c for c in self._misjudged if self._list.holds(c) == counts)
            if codes := [f"{code} ({counted(self._misjudged[code], 'row')})" for code in wrong]:
                notes[f"mixed list {what}"] = Message(
                    "Warning: The list mixes ICD-9 and ICD-10, so its ranges are alphabetical. "
                    "Unlike the ICD's own order, that {} {}. Correct this with {codes} or "
                    "{except_codes}.",
                    what,
                    listed(codes, CODES_SHOWN),
                )
        return notes

    def _match_notes(self) -> dict[str, str]:
        notes = {}
        headers = {key: self._rows.columns.headers[key] for key in self.keys}
        if self._by_code and not any(map(is_identifying, headers.values())):
            ranked = sorted(self._by_code.items(), key=lambda each: (-each[1], each[0]))
            codes = (f"{code} ({counted(rows, 'row')})" for code, rows in ranked)
            notes["codes"] = f"The commonest codes that counted: {listed(codes, CODES_SHOWN)}."
        if self._by_column:
            columns = (f'"{name}" {self._by_column[key]:,}' for key, name in headers.items())
            notes["code columns"] = f"Rows matched in each column: {listed(columns, 100)}."
        if self.left_out:
            notes["no code"] = f"The code list left out {counted(self.left_out, 'row')}."
        for excepted, what in (
            (False, "No row matched"),
            (True, "No listed code was set aside by"),
        ):
            if unused := [c.entry for c in self.counts if c.excepted == excepted and not c.rows]:
                notes[f"idle codes {excepted}"] = f"{what} {listed(unused, 30)}. Check the list."
        return notes


def _add_lines(tally: RowTally, found: pl.DataFrame) -> None:
    lines = found.unique("place")[LINE].sort()
    tally.add(lines.head(LINES_SHOWN).to_list(), len(lines))


def _rows_by(found: pl.DataFrame, name: str) -> dict[Any, int]:
    """Count the different rows that have each value of a column."""
    return dict(found.group_by(name).agg(pl.col("place").n_unique()).iter_rows())
