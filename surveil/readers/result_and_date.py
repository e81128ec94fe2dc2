"""Finding and reading the result and date columns of a stream or an anchor."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.readers.formats.conventions import ResultColumns
from surveil.readers.header_synonyms import words_of
from surveil.readers.presets import PRESETS_BY_NAME, preset_of
from surveil.readers.rows import Rows
from surveil.readers.values.code_column import CodeFilter
from surveil.readers.values.date_column import EventDates, without_times
from surveil.readers.values.date_spellings import UNDATED, spelled
from surveil.readers.values.result_column import USUAL_WORDS, ResultColumn, word_key

RESULT_LIKE = (
    "result",
    "results",
    "test_result",
    "outcome",
    *(p.result for p in PRESETS_BY_NAME.values()),
)
BIRTH = re.compile("(?i)birth|dob|yob|born")
PERIOD = re.compile(
    r"(?i)year|yr|yy|jahr|ann[eé]e|a[ñn]o(?![a-z])|month|quarter|period|date|diagnosed"
)
"""A header under which a short number, such as 2021 or 202103, may be a date."""
VALUES_TRIED = 200


class ResultAndDate:
    """Finds the columns when it is created, and then reads them from each batch."""

    def __init__(self, rows: Rows, others: Sequence[str], *, is_anchor: bool) -> None:
        """`others` are the columns that have another use, the identifier first."""
        self._rows = rows
        self._is_anchor = is_anchor
        mapping = rows.mapping
        self._result = self._ignored_result = None
        by_codes = bool(mapping.codes) and not is_anchor
        if mapping.all_positive:
            self._ignored_result = rows.columns.find(RESULT_LIKE)
        elif not by_codes:
            self._result = rows.use("result", self._find_result())
        rows.use("form status", rows.conventions.find_status(self._result))
        self._date = rows.use("date", self._find_date())
        self.codes = CodeFilter(rows, others, self._date) if by_codes else None
        patient = next(iter(others), None)
        self._results = ResultColumn(rows, self._result, patient) if self._result else None
        self._dates = EventDates(rows, self._date) if self._date else None
        rows.conventions.set_results(
            ResultColumns(
                result=self._result,
                codes=tuple(self.codes.keys) if self.codes else (),
                date=self._date,
                latest_dates=self._dates.latest_dates if self._dates else None,
                is_anchor=is_anchor,
            )
        )
        if self._date is None and not mapping.no_date and not mapping.date_column:
            self._check_undated({*others, *self.keys})

    @property
    def keys(self) -> list[str]:
        """The columns to read. Their values are never copied between a patient's rows."""
        codes = self.codes.keys if self.codes else ()
        return [key for key in (self._result, self._ignored_result, self._date, *codes) if key]

    @property
    def is_refused(self) -> bool:
        return bool(self._rows.problems or (self._results and self._results.is_refused))

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `positive`, `earliest_date` and `event_date`, and for an anchor `suspected`.

        `suspected` is the result as it was entered, even if it is not final.
        """
        if self.codes:
            frame = self.codes.apply(frame)
        if self._ignored_result:
            self._check_all_positive(frame, self._ignored_result)
        frame = self._results.read(frame) if self._results else frame.with_columns(positive=True)
        if self._is_anchor:
            frame = frame.with_columns(suspected="positive")
        if self._dates:
            frame = self._dates.read(frame)
        else:
            undated = pl.lit(None, pl.Date)
            frame = frame.with_columns(event_date=undated, earliest_date=undated)
        return self._rows.conventions.adjust_results(frame)

    def finish(self) -> None:
        readers = [reader for reader in (self._results, self.codes) if reader]
        self._rows.finish(*(problem for reader in readers for problem in reader.finish()))

    def _find_result(self) -> str | None:
        mapping, preset = self._rows.mapping, preset_of(self._rows.mapping)
        remedy = Message("Name the column of results with {result_column}")
        if not self._is_anchor:
            remedy += Message(", or give {all_positive} if every row is a case")
            remedy += Message(", or {codes} if its codes say which are")
        name = mapping.result_column or (preset.result if preset else "result")
        return self._rows.columns.require([name], remedy + ".", "result_column")

    def _check_all_positive(self, frame: pl.DataFrame, key: str) -> None:
        """Refuse `all_positive` for a file whose result column has other results too."""
        remembered = "all_positive" in self._rows.mapping.inherited
        header = self._rows.columns.headers[key]
        # An unfamiliar word may describe a case, but only if the user has seen it in this file.
        allows_other_words = not remembered or header.lower() == "outcome"
        texts = frame[key].drop_nulls().unique()
        contrary = [
            text for text in texts if not USUAL_WORDS.get(word_key(text), allows_other_words)
        ]
        why = "is remembered from an earlier file" if remembered else "was given"
        problem = Problem(
            "not-all-positive",
            f'That every row is a case {why}, but column "{header}" does not say positive',
            Message('Give {result_column} "{}" to read the results from it.', header),
            column=header,
            option="result_column",
            choices=(header,),
        )
        self._rows.problems.refuse_file(frame.filter(pl.col(key).is_in(contrary)), problem)

    def _find_date(self) -> str | None:
        mapping, columns = self._rows.mapping, self._rows.columns
        if mapping.date_column:
            remedy = Message("Name the column of dates with {date_column}, or give {no_date}.")
            return columns.require([mapping.date_column], remedy, "date_column")
        if mapping.no_date and "no_date" not in mapping.inherited:
            return None
        preset = preset_of(mapping)
        return columns.find([preset.date, "event_date"] if preset else ["event_date"])

    def _check_undated(self, taken: Collection[str]) -> None:
        """Add a problem if an unused column holds dates, because an undated event always counts."""
        columns = self._rows.columns
        if columns.problems:
            return
        dated = tuple(
            header
            for key, header in columns.headers.items()
            if key not in taken
            and not BIRTH.search(header)
            and self._rows.conventions.may_date_result(key)
            and self._holds_dates(key)
        )
        if not dated:
            self._rows.table.notes["undated"] = "There is no column of dates: every row is undated."
            return
        names = listed(f'"{header}"' for header in dated)
        columns.add_problem(
            "unused-dates",
            f'There is no column "event_date", but there are dates in {names}.',
            Message(
                "Name the event's date with {date_column}, or give {no_date} if it is not there."
            ),
            option="date_column",
            choices=dated,
        )

    @cached_property
    def _sample(self) -> pl.DataFrame:
        frames = self._rows.table.read(list(self._rows.columns.headers))
        return next((frame for frame in frames if frame.height), pl.DataFrame())

    def _holds_dates(self, key: str) -> bool:
        header = self._rows.columns.headers[key]
        named = bool({"date", "dt", "datetime", "dttm", "datum", "fecha"} & words_of(header))
        values = self._sample.get_column(key, default=pl.Series(dtype=pl.String)).drop_nulls()
        texts = without_times(values.unique(maintain_order=True).head(VALUES_TRIED)).to_list()
        # Under any other header, a short number is more likely a code than a year.
        may_be_short = named or PERIOD.search(header)
        texts = [text for text in texts if spelled(text) != UNDATED]
        found = sum(bool(spelled(text)) for text in texts if may_be_short or len(text) > 7)
        return found > len(texts) / 2 or (named and any(re.search(r"\d", t) for t in texts))
