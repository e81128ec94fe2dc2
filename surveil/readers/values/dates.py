"""Reading a column of dates, with one order of day and month for the whole file."""

import re
from collections import Counter
from dataclasses import replace

import polars as pl

from surveil.readers.formats.table import translated
from surveil.readers.rows import Rows
from surveil.readers.values.date_text import (
    EXCEL_EPOCH,
    ISO,
    ORDERS,
    TIME,
    DateFormat,
    Span,
    readings,
)

# A bare year typed into a date's cell is taken by Excel for a serial, and comes out in 1905.
MISTAKEN_YEAR = "1905-"


class _DateColumn:
    """Each distinct text is parsed once, which is what makes a million rows quick."""

    def __init__(self, rows: Rows, key: str, given: DateFormat) -> None:
        self._rows = rows
        self._key = key
        self._given = given
        self._readings: dict[str, Span | dict[str, Span] | None] = {}
        self._orders = [given.order] if given.order else None

    def _distinct(self, days: pl.Series) -> list[str]:
        texts: list[str] = days.unique().drop_nulls().to_list()
        if len(self._readings) > 200_000:
            self._readings.clear()
        self._readings |= {t: readings(t, self._given) for t in texts if t not in self._readings}
        return texts

    def _spans(self, days: pl.Series) -> dict[str, list[Span | None]]:
        """For each distinct text, what it means in the orders that fit the column."""
        found = {text: self._readings[text] for text in self._distinct(days)}
        spans: dict[str, list[Span | None]] = {}
        for text, reading in found.items():
            if isinstance(reading, dict):
                self._orders = self._orders or self._best_orders()
                spans[text] = list({reading.get(order) for order in self._orders})
            else:
                spans[text] = [reading]
        return spans

    def _best_orders(self) -> list[str]:
        """Read ahead through the file for the orders that most of its dates allow."""
        votes: Counter[str] = Counter()
        for frame in self._rows.table.read([self._key]):
            for text in self._distinct(_without_times(frame[self._key])):
                if isinstance(reading := self._readings[text], dict):
                    votes.update(reading.keys())
        return [order for order in ORDERS if votes[order] == max(votes.values())]


class EventDates(_DateColumn):
    def __init__(self, rows: Rows, key: str) -> None:
        super().__init__(rows, key, DateFormat.parse(rows.mapping.date_format, rows.table.epoch))

    def read(self, frame: pl.DataFrame, *, earliest: bool) -> pl.DataFrame:
        """Add `event_date`, and `earliest_date` if it is wanted. Reject rows that have neither."""
        days = _without_times(frame[self._key])
        spans = self._spans(days)
        known = {
            text: span
            for text, (span, *others) in spans.items()
            if span and not others and not text.startswith(MISTAKEN_YEAR)
        }
        if self._rows.table.epoch:
            self._refuse_half_converted(frame, days, list(known))
        if len(known) < len(spans):
            frame = self._reject(frame, days, {t: s for t, s in spans.items() if t not in known})
        for name, end in [("event_date", 1), ("earliest_date", 0)][: 1 + earliest]:
            ends = {text: span[end] for text, span in known.items()}
            frame = frame.with_columns(translated(days, ends, pl.Date()).alias(name))
        return frame

    def _refuse_half_converted(
        self, frame: pl.DataFrame, days: pl.Series, texts: list[str]
    ) -> None:
        """Excel, set to the other order, swaps day and month where it can and leaves the rest."""
        cells = [text for text in texts if ISO.fullmatch(text) and text[5:7] != text[8:]]
        typed = [found for text in texts if isinstance(found := self._readings[text], dict)]
        all_swappable = len(cells) > 1 and all(int(text[8:]) <= 12 for text in cells)
        if all_swappable and typed and not any({"dmy", "mdy"} <= each.keys() for each in typed):
            self._rows.refuse(
                frame.filter(days.is_in(cells)),
                f"{self._rows.columns.label(self._key)} has dates in which a spreadsheet seems "
                "to have swapped day and month",
                "Days after the 12th were left as text, and all others converted. Ingest the "
                "original export, or check these and make the whole column dates.",
            )

    def _reject(
        self, frame: pl.DataFrame, days: pl.Series, spans: dict[str, list[Span | None]]
    ) -> pl.DataFrame:
        column = self._rows.columns.label(self._key)
        ambiguous = [text for text, found in spans.items() if len(found) > 1 and all(found)]
        ordered = {text for text in spans if isinstance(readings(text, self._given), dict)}
        contrary = sorted(ordered.difference(ambiguous))
        choices = [ORDERS[order] for order in self._orders or ()]
        # A doubt about the order is a doubt about every row, so none of these may be skipped.
        self._rows.refuse(
            frame.filter(days.is_in(ambiguous)),
            f"{column} has dates that could be {' or '.join(choices)}",
            f"Say which with --date-format {' or --date-format '.join(choices)}.",
        )
        self._rows.refuse(
            frame.filter(days.is_in(contrary)),
            f"{column} has dates with day and month in another order than "
            + ("--date-format says" if self._given.order else "the rest"),
            "Write all the dates in one order, and check any --date-format.",
        )
        return self._rows.reject(
            frame,
            days.is_in([text for text in spans if text not in ordered]),
            f"{column} has values that cannot be read as dates",
            "Correct them, leave them blank, or describe them with --date-format "
            "(such as %d%m%Y, or sas or excel for counts of days).",
        )


class BirthDates(_DateColumn):
    def __init__(self, rows: Rows, key: str) -> None:
        given = DateFormat.parse(rows.mapping.date_format, rows.table.epoch)
        super().__init__(rows, key, replace(given, epoch=given.epoch or EXCEL_EPOCH))

    def read(self, frame: pl.DataFrame) -> pl.Series:
        """The dates in ISO form. A mistyped or partial one stays as it is, to be compared."""
        typed = frame[self._key]
        days = _without_times(typed)
        iso = {}
        for text, (span, *others) in self._spans(days).items():
            if others:
                self._rows.table.notes["birth dates"] = (
                    f"{self._rows.columns.label(self._key)} can be read in two orders, so its "
                    "dates were kept as typed. Give --date-format day-first or month-first."
                )
            # A two-digit year of birth could be in either century.
            elif (
                span and span.latest and span.earliest == span.latest and re.search(r"\d{4}", text)
            ):
                iso[text] = span.latest.isoformat()
        return translated(days, iso, pl.String()).fill_null(typed)


def _without_times(texts: pl.Series) -> pl.Series:
    return texts.str.replace(TIME, "") if texts.str.contains("[: ]").any() else texts
