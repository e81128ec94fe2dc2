"""Reading a REDCap export, in which one record has a row for each event or repeated form.

record_id  redcap_repeat_instrument  mrn  result  review_complete
1                                    A7                     no review form: not a result
1          review                         1       2         positive, for A7
1          review                         0       0         form incomplete: unknown
"""

from collections.abc import Collection, Iterable, Iterator

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import column_name, counted
from surveil.model.mapping import value_key
from surveil.readers.columns import Columns
from surveil.readers.formats.conventions import Conventions, ResultColumns
from surveil.readers.formats.redcap import form_status, missing_data
from surveil.readers.formats.redcap.form_status import COMPLETE, INCOMPLETE, filled_in, state
from surveil.readers.formats.redcap.repeats import Repeats
from surveil.readers.formats.table import BATCH_ROWS, Table
from surveil.readers.header_synonyms import identifier_names

ROWS_TRIED = 100_000
HAS_FORM = "carries form"
"""A column that is true if a row has the result's form or, with no result, the date's form."""


class RedcapExport(Conventions):
    """A result counts only if its form is on the row and complete, and it is not coded missing."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._is_export = _is_export(self.columns)
        self.allows_doubled_headers = self._is_export
        self._statuses = form_status.status_like(self.columns)
        self._repeats = Repeats.find(self.columns, identifier_names(self.mapping))
        if self._repeats:
            self.record, self.has_repeats = self._repeats.record, True
        if self._is_export or self._repeats:
            self._use_missing_codes()
        self._results = ResultColumns()
        self._status: str | None = None
        self._boxes: dict[str, str] = {}
        self._blank_is_unticked = False
        self._unfinished = self._other_form_rows = 0

    @classmethod
    def recognises(cls, table: Table, columns: Columns) -> bool:
        return _is_export(columns) or bool(
            form_status.status_like(columns) or columns.matching("Repeat Instrument")
        )

    def _use_missing_codes(self) -> None:
        self.unknown_words = missing_data.WORDS | set(map(value_key, self.mapping.unknown))

    @property
    def keys(self) -> list[str]:
        repeats = self._repeats.keys if self._repeats else []
        return [*repeats, *self._boxes, *filter(None, [self._status, self._date_status])]

    @property
    def _date_status(self) -> str | None:
        """The status column of the date's form, in a list of cases that has no results."""
        date = self._results.date
        if self._results.case_columns or self.mapping.complete_column or not self._is_export:
            return None
        return form_status.next_status(self._statuses, date) if date else None

    def usual_attributes(self, id_key: str) -> list[str]:
        markers = self._repeats.markers if self._repeats else []
        return [key for key in super().usual_attributes(id_key) if key not in markers]

    def member_values(self, values: pl.Expr) -> pl.Expr:
        return values.drop_nulls() if self.record else values

    def find_status(self, result: str | None) -> str | None:
        columns, given = self.columns, self.mapping.complete_column
        if given and given.lower() != "none":
            self._status = columns.require([given], form_status.REMEDY, "complete_column")
        elif result and not given:
            self._status = self._choose_status(result)
        if self._status:
            self._use_missing_codes()
        return self._status

    def _choose_status(self, result: str) -> str | None:
        columns, chosen = self.columns, None
        instrument = self._repeats.instrument if self._repeats else None
        if candidates := [key for key in self._statuses if int(key) > int(result)]:
            keys = dict.fromkeys(filter(None, [result, instrument, *candidates]))
            sample = _first_rows(self.table, list(keys))
            chosen = form_status.choose_status(
                columns,
                result,
                candidates,
                self._repeats.with_blanks_restored(sample) if self._repeats else sample,
                instrument=instrument,
                is_export=self._is_export,
            )
        if chosen is None and missing_data.is_checkbox(columns.headers[result]):
            columns.add_missing(
                "no-form-status",
                f"{columns.label(result)} is a REDCap checkbox, which is 0 in a chart that nobody "
                "has reviewed, and no column says which forms are complete.",
                form_status.REMEDY,
                column=columns.headers[result],
                option="complete_column",
                choices=(*columns.choices(), "none"),
            )
        return chosen

    def may_date_result(self, key: str) -> bool:
        # Only dates on the result's own form count: other forms are full of unrelated dates.
        result = self._results.result
        if not (result and self._status):
            return True
        earlier = [int(other) for other in self._statuses if int(other) < int(result)]
        return max(earlier, default=-1) < int(key) < int(self._status)

    def set_results(self, results: ResultColumns) -> None:
        self._results = results
        if results.result:
            boxes = missing_data.other_boxes(self.columns, results.result)
            if missing_data.is_checkbox(self.columns.headers[results.result]):
                boxes |= self._use_box_labels(results.result, list(boxes))
            placed = set(map(value_key, (*self.mapping.negative, *self.mapping.positive)))
            self._boxes = {
                key: choice
                for key, choice in boxes.items()
                if value_key(choice) not in placed
                and (self._is_missing_code(choice) or missing_data.MAY_BE_MISSING.search(choice))
            }

    def _use_box_labels(self, result: str, others: list[str]) -> dict[str, str]:
        """Recognise boxes exported as labels: a ticked one has its label, an unticked one nothing.

        Return the labels of the field's other boxes that may stand for missing data.
        """
        sample = _first_rows(self.table, [result, *others])
        values = {key: set(sample[key].drop_nulls().unique()) for key in sample.columns}
        if any(word.lower() in missing_data.UNTICKED for word in values[result]):
            return {}
        # Without a status, a blank on a repeat's row may only mean that the form is not there.
        self._blank_is_unticked = bool(self._status or not self._repeats)
        labels = {key: min(values[key]) for key in others if len(values[key]) == 1}
        return {
            key: label
            for key, label in labels.items()
            if self._is_missing_code(label) or missing_data.MAY_BE_MISSING.search(label)
        }

    def _is_missing_code(self, choice: str) -> bool:
        return value_key(choice) in {*missing_data.WORDS, *self.unknown_words}

    def fill_shared(
        self, frames: Iterable[pl.DataFrame], shared: Collection[str]
    ) -> Iterator[pl.DataFrame]:
        if not (repeats := self._repeats):
            yield from frames
        elif parts := list(frames):
            whole = repeats.with_blanks_restored(pl.concat(parts))
            case_columns, date = self._results.case_columns, self._results.date
            if fields := case_columns or ([date] if date else []):
                carries = pl.any_horizontal(map(repeats.carries, fields))
                whole = whole.with_columns(carries.alias(HAS_FORM))
            if case_columns and date:
                whole = self._with_dates_of_other_forms(whole, repeats, date)
            yield from repeats.filled(whole, shared).iter_slices(BATCH_ROWS)

    def _with_dates_of_other_forms(
        self, frame: pl.DataFrame, repeats: Repeats, date: str
    ) -> pl.DataFrame:
        needs = pl.col(HAS_FORM) & ~repeats.carries(date) & pl.col(repeats.record).is_not_null()
        latest_dates = self._results.latest_dates
        if not (latest_dates and frame[date].count() and frame.filter(needs).height):
            return frame
        self.table.notes["dates of other forms"] = (
            f"{self.columns.label(date)} is not on the result's rows. Each result took the "
            "earliest of its record's dates, from the same event where that has them."
        )
        dates = repeats.first_dates(frame, date, latest_dates)
        return frame.with_columns(pl.when(needs).then(dates).otherwise(date).alias(date))

    def adjust_results(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self.record and not self._results.is_anchor:
            frame = self._without_other_forms(frame)
        if self._blank_is_unticked:
            frame = self._with_blanks_negative(frame)
        for key, choice in self._boxes.items():
            frame = self._apply_missing_box(frame, key, choice)
        if self._status:
            return _unknown_where(frame, self._is_unfinished(frame, self._status), ["positive"])
        if (form := self._date_status) and (date := self._results.date):
            blank = state(form).is_in(INCOMPLETE).fill_null(False) & pl.col(date).is_null()
            self._unfinished += frame.filter(blank).height
            return _unknown_where(frame, blank, ["positive"])
        return frame

    def _with_blanks_negative(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not frame["positive"].all():
            # The box is that of a negative answer, so leaving it unticked says nothing.
            self._blank_is_unticked = False
            return frame
        result = self._results.result or ""
        if frame[result].has_nulls():
            self.table.notes["unticked"] = (
                f"{self.columns.label(result)} is a REDCap checkbox exported as labels, so a blank "
                "was read as unticked."
            )
        names = ["positive", "suspected"] if self._results.is_anchor else ["positive"]
        unticked = pl.when(pl.col(result).is_null()).then(False)
        return frame.with_columns(unticked.otherwise(name).alias(name) for name in names)

    def _without_other_forms(self, frame: pl.DataFrame) -> pl.DataFrame:
        result = self._results.result
        if self._status:
            has_form = pl.col(self._status).is_not_null()
            return frame.filter(has_form | filled_in(self.columns, result) if result else has_form)
        if HAS_FORM not in frame.columns:
            return frame
        if self._results.case_columns:
            return frame.filter(HAS_FORM)
        dated, has_form = pl.col(self._results.date or "").is_not_null(), pl.col(HAS_FORM)
        form = self._date_status
        # An export may leave blank the status of a form that nobody has opened.
        if form and not frame.filter(dated, pl.col(form).is_null()).height:
            has_form &= pl.col(form).is_not_null()
        cases = frame.filter(dated | has_form)
        self._other_form_rows += frame.height - cases.height
        return cases

    def _apply_missing_box(self, frame: pl.DataFrame, key: str, choice: str) -> pl.DataFrame:
        """Make the result unknown where its box is unticked and a missing-data box is ticked."""
        instead = missing_data.ticked(key) & ~missing_data.ticked(self._results.result or "")
        if not self._is_missing_code(choice):
            problem = self.columns.problem(
                key,
                "unknown-results",
                "may stand for missing data, and is ticked where the result's box is not,",
                Message('Say what "{}" means with {unknown} or {negative}.', choice),
                option="unknown",
            )
            doubtful = frame.filter(instead)
            self.problems.refuse_file(doubtful, problem, {choice: doubtful.height})
        names = ["positive", "suspected"] if self._results.is_anchor else ["positive"]
        return _unknown_where(frame, instead, names)

    def _is_unfinished(self, frame: pl.DataFrame, key: str) -> pl.Expr:
        problem = self.columns.problem(
            key,
            "not-a-form-status",
            "is not the status of a REDCap form",
            Message(
                "Name the right column with {complete_column}, or give {complete_column} none."
            ),
            option="complete_column",
            choices=(*self.columns.choices(), "none"),
        )
        self.problems.refuse_file(frame.filter(~state(key).is_in(form_status.STATES)), problem)
        unfinished = ~state(key).is_in(COMPLETE).fill_null(False)
        result = self._results.result
        begun = pl.col(key).is_not_null() | (filled_in(self.columns, result) if result else False)
        self._unfinished += frame.filter(unfinished & begun).height
        return unfinished

    def finish(self) -> None:
        is_anchor, notes = self._results.is_anchor, self.table.notes
        if self._other_form_rows:
            notes["other forms"] = (
                f"The date's REDCap form is not on {counted(self._other_form_rows, 'row')}, "
                "left out as no case."
            )
        if self._unfinished:
            notes["incomplete"] = (
                f"The REDCap form is not marked complete on {counted(self._unfinished, 'row')}, "
                f"counted as {'non-response' if is_anchor else 'unknown'}."
            )
            if is_anchor and self.record:
                notes["incomplete"] += (
                    " A member's completed form still counts, unless it is negative and an "
                    "unfinished one is positive."
                )


def _unknown_where(frame: pl.DataFrame, unknown: pl.Expr, names: list[str]) -> pl.DataFrame:
    return frame.with_columns(pl.when(~unknown).then(name).alias(name) for name in names)


def _is_export(columns: Columns) -> bool:
    """Return True if the headers leave no doubt that the file comes from REDCap."""
    return "0" in columns.matching("record_id") or any(
        column_name(header).startswith("redcap")
        or form_status.is_label(header)
        or missing_data.is_checkbox(header)
        for header in columns.headers.values()
    )


def _first_rows(table: Table, keys: list[str]) -> pl.DataFrame:
    parts = [pl.DataFrame(schema=dict.fromkeys(keys, pl.String))]
    for frame in table.read(keys):
        parts.append(frame.select(keys))
        if sum(part.height for part in parts) >= ROWS_TRIED:
            break
    return pl.concat(parts)
