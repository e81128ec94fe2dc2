"""The result and date of each row of a stream or anchor."""

import re
from collections.abc import Collection

import polars as pl

from surveil.readers.formats import redcap
from surveil.readers.groupable import words_of
from surveil.readers.names import NAACCR_DATE, NAACCR_RESULT
from surveil.readers.rows import Rows
from surveil.readers.values.date_text import TIME, DateFormat, Span, readings
from surveil.readers.values.dates import EventDates
from surveil.readers.values.results import USUAL, Results, word_key
from surveil.text import counted, listed

RESULT_LIKE = ("result", "results", "test_result", "outcome")
BIRTH = re.compile("(?i)birth|dob|born")
SAMPLE_ROWS = 200


class Outcomes:
    """Chooses the columns when it is made, and then reads them from each batch."""

    def __init__(self, rows: Rows, others: Collection[str], *, is_anchor: bool) -> None:
        """`others` are the columns that have another use, such as the identifier."""
        self._rows = rows
        self._is_anchor = is_anchor
        self._incomplete = 0
        self._sample: pl.DataFrame | None = None
        mapping, columns = rows.mapping, rows.columns
        self._result = self._overruled = self._status = None
        if mapping.all_positive:
            self._overruled = columns.find([*RESULT_LIKE, NAACCR_RESULT])
        else:
            remedy = "Name the column of results with --result-column"
            remedy += "." if is_anchor else ", or give --all-positive if every row is a case."
            name = mapping.result_column or (NAACCR_RESULT if mapping.preset else "result")
            self._result = rows.use("result", columns.require([name], remedy))
        if self._result:
            self._status = rows.use("form status", self._find_status(self._result))
        self._date = rows.use("date", self._find_date())
        if self._date is None and not mapping.no_date and not mapping.date_column:
            self._check_undated({*others, self._result or ""})
        self._results = Results(rows, self._result) if self._result else None
        self._dates = EventDates(rows, self._date) if self._date else None

    @property
    def keys(self) -> list[str]:
        return [key for key in (self._result, self._overruled, self._status, self._date) if key]

    @property
    def own(self) -> list[str]:
        """The columns that a row must not take from another row of its REDCap record."""
        return [key for key in self.keys if key != self._date]

    @property
    def is_refused(self) -> bool:
        return self._rows.is_refused or bool(self._results and self._results.is_refused)

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `positive` and `event_date`, and for an anchor `earliest_date` and `suspected`."""
        if self._status:
            frame = self._without_unfinished(frame, self._status)
        if self._overruled:
            self._check_all_positive(frame, self._overruled)
        frame = self._results.read(frame) if self._results else frame.with_columns(positive=True)
        if self._is_anchor:
            frame = frame.with_columns(suspected="positive")
        if self._status:
            complete = pl.col(self._status).str.to_lowercase().is_in(redcap.COMPLETE)
            frame = frame.with_columns(positive=pl.when(complete).then("positive"))
        if self._dates:
            return self._dates.read(frame, earliest=self._is_anchor)
        undated = pl.lit(None, pl.Date)
        return frame.with_columns(event_date=undated, earliest_date=undated)

    def finish(self) -> None:
        if self._incomplete:
            self._rows.table.notes["incomplete"] = (
                f"The REDCap form is not marked complete on {counted(self._incomplete, 'row')}, "
                f"counted as {'non-response' if self._is_anchor else 'unknown'}."
            )
            if self._is_anchor and self._rows.redcap:
                self._rows.table.notes["incomplete"] += (
                    " A member's completed form still counts, unless it is negative and an "
                    "unfinished one is positive."
                )
        self._rows.finish(*(self._results.finish() if self._results else ()))

    def _first_values(self, key: str) -> list[str]:
        if self._sample is None:
            frames = self._rows.table.read(list(self._rows.columns.headers))
            self._sample = next((frame for frame in frames if frame.height), pl.DataFrame())
        values = self._sample.get_column(key, default=pl.Series(dtype=pl.String))
        return values.drop_nulls().unique(maintain_order=True).head(SAMPLE_ROWS).to_list()

    def _find_status(self, result: str) -> str | None:
        columns, given = self._rows.columns, self._rows.mapping.complete_column
        remedy = "Name the form's status with --complete-column, or give --complete-column none."
        if given:
            return None if given.lower() == "none" else columns.require([given], remedy)
        status = redcap.form_of(columns, result)
        if status is None:
            if redcap.CHECKBOX_HEADER.search(columns.headers[result]):
                columns.lack(
                    f"{columns.label(result)} is a REDCap checkbox, which is 0 in a chart that "
                    f"nobody has reviewed, and no column says which forms are complete.\n{remedy}"
                )
            return None
        if redcap.is_export(columns):
            return status
        values = {text.lower() for text in self._first_values(status)}
        if not values <= {*redcap.COMPLETE, *redcap.NOT_COMPLETE}:
            return None
        if values <= {"0", "1"}:
            columns.problems.append(
                f"{columns.label(status)} may be the status of a REDCap form, but marks no row "
                f"complete (2).\n{remedy}"
            )
        return status

    def _without_unfinished(self, frame: pl.DataFrame, status: str) -> pl.DataFrame:
        """Drop the rows of other instruments, and count the forms that are not complete."""
        if self._rows.redcap and not self._is_anchor:
            frame = frame.filter(pl.any_horizontal(pl.col(self.own).is_not_null()))
        state = pl.col(status).str.to_lowercase()
        self._incomplete += frame.filter(state.is_in(redcap.NOT_COMPLETE)).height
        self._rows.refuse(
            frame.filter(~state.is_in([*redcap.COMPLETE, *redcap.NOT_COMPLETE])),
            f"{self._rows.columns.label(status)} is not the status of a REDCap form",
            "Name the right column with --complete-column, or give --complete-column none.",
        )
        return frame

    def _check_all_positive(self, frame: pl.DataFrame, key: str) -> None:
        """A source that begins to send its negatives must not turn them into cases."""
        remembered = "all_positive" in self._rows.mapping.inherited
        header = self._rows.columns.headers[key]
        # Other words may describe a case, but only if whoever gave the option has seen them.
        strict = remembered and header.lower() != "outcome"
        contrary = [
            text
            for text in frame[key].drop_nulls().unique()
            if not USUAL.get(word_key(text), not strict)
        ]
        self._rows.refuse(
            frame.filter(pl.col(key).is_in(contrary)),
            f"--all-positive {'is remembered from an earlier file' if remembered else 'was given'}"
            f', but column "{header}" does not say positive',
            f'Give --result-column "{header}" to read the results from it.',
        )

    def _find_date(self) -> str | None:
        mapping, columns = self._rows.mapping, self._rows.columns
        if mapping.date_column:
            remedy = "Name the column of dates with --date-column, or give --no-date."
            return columns.require([mapping.date_column], remedy)
        if mapping.no_date and "no_date" not in mapping.inherited:
            return None
        return columns.find([NAACCR_DATE, "event_date"] if mapping.preset else ["event_date"])

    def _check_undated(self, taken: Collection[str]) -> None:
        """An undated event always counts, so dates must not be passed over by accident."""
        columns = self._rows.columns
        if columns.problems:
            return
        unused = [k for k, h in columns.headers.items() if k not in taken and not BIRTH.search(h)]
        if self._rows.table.is_naaccr:
            unused = []
        elif self._status:
            unused = [key for key in unused if redcap.form_of(columns, key) == self._status]
        dated = [f'"{columns.headers[key]}"' for key in unused if self._holds_dates(key)]
        if dated:
            columns.problems.append(
                f'There is no column "event_date", but there are dates in {listed(dated)}.\n'
                "Name the event's date with --date-column, or give --no-date if it is not there."
            )
        else:
            self._rows.table.notes["undated"] = "There is no column of dates: every row is undated."

    def _holds_dates(self, key: str) -> bool:
        header = self._rows.columns.headers[key]
        named = bool({"date", "dt", "datum", "fecha"} & words_of(header))
        texts = [re.sub(TIME, "", text) for text in self._first_values(key)]
        # Under any other header, a short number is more likely a code than a year or a serial.
        dates = [
            reading
            for text in texts
            if (named or len(text) > 7) and (reading := readings(text, DateFormat()))
        ]
        found = sum(reading != Span(None, None) for reading in dates)
        return found > len(texts) / 2 or (named and any(re.search(r"\d", t) for t in texts))
