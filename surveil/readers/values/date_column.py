"""Reading a column of dates in one format, which the `date_format` option may give.

03/04/2022  25/04/2022  ->  2022-04-03  2022-04-25    25/04 shows that the day comes first
03/04/2022  05/06/2022  ->  refused                   either order fits
2022-04                 ->  earliest_date 2022-04-01, event_date 2022-04-30
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message, join_messages
from surveil.model.mapping import value_key
from surveil.readers.formats.table import LINE, translated
from surveil.readers.identifying_columns import is_identifying
from surveil.readers.problems import LINES_SHOWN, ReadError, RowTally
from surveil.readers.rows import Rows
from surveil.readers.values.date_numbers import (
    COUNT_FORMATS,
    DIGITS,
    EXCEL,
    SAS,
    SAS_EPOCH,
    DateNumbers,
    bare_number,
)
from surveil.readers.values.date_spellings import (
    CLOCK_TIME,
    DIGIT_TIMES,
    ISO,
    ORDERS,
    RARER_TIMES,
    SHORTEST_DATE,
    UNDATED,
    Span,
    by_pattern,
    spelled,
)

# A bare year typed into a date's cell is taken by Excel for a serial, and comes out in 1905.
MISTAKEN_YEAR = "1905-"
# Day 0 of Excel, SAS and Unix is before this, as are most dates counted from the wrong day 0.
IMPLAUSIBLE_THROUGH = date(1970, 12, 31)
# So early a date stands for a missing one.
FILLERS_THROUGH = date(1900, 12, 31)
EXAMPLES_SHOWN = 5
Readings = dict[str, Span | None]
"""What a text would mean in each date format that the column could have."""
PATTERN_LETTERS = (("yyyy", "Y"), ("yy", "y"), ("mmm", "b"), ("mm?", "m"), ("dd?", "d"))


@dataclass(frozen=True)
class DateFormat:
    """The `date_format` option, parsed."""

    order: str | None = None
    """A key of `ORDERS`."""
    patterns: tuple[str, ...] = ()
    """For `strptime`, to be tried in turn."""
    count_format: str | None = None
    """One of `COUNT_FORMATS`, for dates written as counts of days or seconds."""

    @property
    def reorders_digits(self) -> bool:
        """True if a pattern, such as %d%m%Y, reads plain digits otherwise than as YYYYMMDD."""
        return any(re.fullmatch(r"(?!%Y%m)(%[dmyYHMS])+", each) for each in self.patterns)

    @classmethod
    def parse(cls, text: str | None) -> "DateFormat":
        word = (text or "").strip().lower()
        word = {name: order for order, name in ORDERS.items()}.get(word, word)
        if not text or word in COUNT_FORMATS:
            return cls(count_format=word or None)
        if word in ORDERS:
            return cls(order=word)
        if "%" not in text:
            text = word
            for letters, code in PATTERN_LETTERS:
                text = re.sub(f"(?<!%){letters}", f"%{code}", text)
        text = text.replace("%-", "%")
        pattern = re.sub(r"[ T:]*%[HI].*", "", text)
        codes = "".join(re.findall(r"%(.)", pattern))
        order = codes.lower().replace("b", "m")
        if sorted(order) not in (list("dmy"), list("my"), list("y")) or set(codes) & set("DM"):
            raise ReadError.because(
                "bad-date-format",
                "The date format is not understood.",
                Message(
                    "Give {date_format} day-first, month-first, excel, sas, or a pattern "
                    "such as %d/%m/%Y."
                ),
                option="date_format",
                choices=(*ORDERS.values(), *COUNT_FORMATS),
            )
        if order == "y":
            return cls(order="ymd")
        # A time that is run together with its date is still there when the pattern is tried.
        with_time = [text] if re.fullmatch(re.escape(pattern) + "%H(%M(%S)?)?", text) else []
        return cls(order if order in ORDERS else None, (pattern, *with_time))


def without_times(texts: pl.Series, *, digits_too: bool = True) -> pl.Series:
    """Remove the time and zone from each date, without converting between zones."""
    if not (texts.str.len_bytes() > len("2022-03-15")).any():
        return texts
    days = texts.str.replace(CLOCK_TIME, "")
    days = days.zip_with(days.str.len_bytes() >= SHORTEST_DATE, texts)
    # Patterns with groups are slow, and what is left has few distinct values, as a rule.
    distinct = days.unique()
    for pattern in (*RARER_TIMES, *(DIGIT_TIMES if digits_too else ())):
        if distinct.str.contains(pattern).any():
            days = days.str.replace(pattern, "${1}${2}")
    return days


def _date_limits(days: pl.Series, known: dict[str, Span]) -> pl.DataFrame:
    """Return the first and last possible day of each date."""
    last = translated(days, {text: span.latest for text, span in known.items()}, pl.Date())
    first = last
    if any(span.earliest != span.latest for span in known.values()):
        first = translated(days, {text: span.earliest for text, span in known.items()}, pl.Date())
    return pl.DataFrame({"earliest_date": first, "event_date": last})


class _DateColumn:
    """What both kinds of date column share. For speed, each distinct text is parsed once."""

    are_births = False

    def __init__(self, rows: Rows, key: str) -> None:
        self._rows = rows
        self.key = key
        self._given = given = DateFormat.parse(rows.mapping.date_format)
        self._readings: dict[str, Span | dict[str, Span] | None] = {}
        fillers = without_times(pl.Series(rows.mapping.undated, dtype=pl.String))
        self._undated_texts = {*rows.conventions.unknown_words, *map(value_key, fillers)}
        self._undated_spans = {span for text in fillers if isinstance(span := spelled(text), Span)}
        self._orders = [given.order] if given.order else None
        declared = DIGITS if given.order == "ymd" else given.count_format
        # A format that is remembered from an Excel file must not be applied to a SAS file.
        is_remembered = "date_format" in rows.mapping.inherited
        if declared == EXCEL and is_remembered and rows.table.epoch == SAS_EPOCH:
            declared = None
        self._numbers = DateNumbers(declared, rows.table.epoch, self._every_text, self.are_births)

    def _without_times(self, texts: pl.Series) -> pl.Series:
        return without_times(texts, digits_too=not self._given.reorders_digits)

    def _every_text(self) -> Collection[str]:
        texts: set[str] = set()
        for frame in self._rows.table.read([self.key]):
            texts.update(self._without_times(frame[self.key]).unique().drop_nulls())
        return texts

    def _reading(self, text: str) -> Span | dict[str, Span] | None:
        if text not in self._readings:
            if len(self._readings) > 200_000:
                self._readings.clear()
            self._readings[text] = self._parse(text)
        return self._readings[text]

    def _parse(self, text: str) -> Span | dict[str, Span] | None:
        if self._undated_texts and value_key(text) in self._undated_texts:
            return UNDATED
        number, patterns = bare_number(text), self._given.patterns
        if patterns and spelled(text) != UNDATED:
            if span := next(filter(None, (by_pattern(text, each) for each in patterns)), None):
                return span
            if number is not None and self._given.reorders_digits and len(text) != 4:
                return None
        return spelled(text) if number is None else self._numbers.read(text, number)

    def _meanings(self, days: pl.Series) -> tuple[dict[str, Span], dict[str, Readings]]:
        """Split the distinct texts into those with one meaning in this column, and the others."""
        known: dict[str, Span] = {}
        others: dict[str, Readings] = {}
        for text in days.unique().drop_nulls().to_list():
            reading = self._reading(text)
            if isinstance(reading, Span):
                known[text] = reading
                continue
            ways: Readings = dict(reading or {})
            if ways.keys() & ORDERS:
                self._orders = self._orders or self._best_orders()
                ways = {ORDERS[order]: ways.get(order) for order in self._orders}
            if len(spans := set(ways.values())) == 1 and (span := spans.pop()):
                known[text] = span
            else:
                others[text] = ways
        fillers = [text for text, span in known.items() if span in self._undated_spans]
        return known | dict.fromkeys(fillers, UNDATED), others

    def _best_orders(self) -> list[str]:
        """Scan the whole file, and return the orders of day and month that fit most dates."""
        votes: Counter[str] = Counter()
        for text in self._every_text():
            if isinstance(reading := self._reading(text), dict):
                votes.update(reading.keys() & ORDERS)
        return [order for order in ORDERS if votes[order] == max(votes.values())]


class EventDates(_DateColumn):
    """Event, index, loss and death dates. They decide what counts, so doubt is an error."""

    def __init__(self, rows: Rows, key: str) -> None:
        super().__init__(rows, key)
        self._unlikely: defaultdict[str, RowTally] = defaultdict(RowTally)

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `earliest_date` and `event_date`. Reject the rows whose dates cannot be read."""
        days = self._without_times(frame[self.key])
        known, others = self._meanings(days)
        for text in [text for text in known if text.startswith(MISTAKEN_YEAR)]:
            del known[text]
            others[text] = {}
        if self._rows.table.epoch:
            self._refuse_half_converted(frame, days, list(known))
        if others:
            frame = self._reject(frame, days, others)
        self._note_unlikely(frame, days, known)
        return frame.with_columns(_date_limits(days, known))

    def read_as(self, frame: pl.DataFrame, name: str, *, strict: bool = True) -> pl.DataFrame:
        """Add `NAME_earliest` and `NAME_latest`. Unless `strict`, a bad date is taken as blank."""
        frame = self.read(frame) if strict else frame.with_columns(self.spans(frame[self.key]))
        usable = pl.when(pl.col("event_date") > FILLERS_THROUGH)
        return frame.with_columns(
            usable.then("earliest_date").alias(f"{name}_earliest"),
            usable.then("event_date").alias(f"{name}_latest"),
        ).drop("earliest_date", "event_date")

    def spans(self, texts: pl.Series) -> pl.DataFrame:
        """Return the columns that `read` adds, with nulls for the dates that it would reject."""
        days = self._without_times(texts)
        return _date_limits(days, self._meanings(days)[0])

    def latest_dates(self, texts: pl.Series) -> pl.Series:
        """Return each date's last possible day, for sorting, or null if it cannot be read."""
        return self.spans(texts)["event_date"].alias(texts.name)

    def _note_unlikely(self, frame: pl.DataFrame, days: pl.Series, known: dict[str, Span]) -> None:
        today = date.today()
        future = [text for text, (first, _) in known.items() if first and first > today]
        early = [text for text, (_, last) in known.items() if last and last <= IMPLAUSIBLE_THROUGH]
        for when, texts, cause in (
            (
                "after today",
                future,
                "They may be mistyped, shifted, or have a two-digit year before 1969.",
            ),
            (
                f"in {IMPLAUSIBLE_THROUGH.year} or before, which is implausibly early,",
                early,
                "They may be birth dates, fillers, or numbers counted from another day.",
            ),
        ):
            if texts:
                lines, tally = frame[LINE].filter(days.is_in(texts)), self._unlikely[when]
                tally.add(lines.head(LINES_SHOWN).to_list(), len(lines))
                self._rows.table.notes[f"{self.key} {when}"] = (
                    f"Warning: {self._rows.columns.label(self.key)} has dates {when} {tally}. "
                    + Message("{} Check them, and give any fillers to {undated}.", cause)
                )

    def _problem(
        self, code: str, what: str, remedy: str, choices: Sequence[str] | None = None
    ) -> Problem:
        option = None if choices is None else "date_format"
        return self._rows.columns.problem(
            self.key, code, f"has {what}", remedy, option=option, choices=tuple(choices or ())
        )

    def _refuse_half_converted(
        self, frame: pl.DataFrame, days: pl.Series, texts: list[str]
    ) -> None:
        """Refuse a column in which Excel swapped day and month, and left days over 12 as text."""
        cells = [text for text in texts if ISO.fullmatch(text) and text[5:7] != text[8:]]
        typed = [found for text in texts if isinstance(found := self._reading(text), dict)]
        all_swappable = len(cells) > 1 and all(int(text[8:]) <= 12 for text in cells)
        if all_swappable and typed and not any({"dmy", "mdy"} <= each.keys() for each in typed):
            problem = self._problem(
                "swapped-day-and-month",
                "dates in which a spreadsheet seems to have swapped day and month",
                "Days after the 12th were left as text, and all others converted. Ingest the "
                "original export, or check these and make the whole column dates.",
            )
            self._rows.problems.refuse_file(frame.filter(days.is_in(cells)), problem)

    def _reject(
        self, frame: pl.DataFrame, days: pl.Series, others: dict[str, Readings]
    ) -> pl.DataFrame:
        ambiguous: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
        contrary, unreadable = [], []
        for text, ways in others.items():
            if not ways:
                unreadable.append(text)
            elif all(ways.values()):
                ambiguous[tuple(ways)].append(text)
            else:
                contrary.append(text)
        problems = self._rows.problems
        # A doubtful format affects every row, so these rows cannot be skipped as bad.
        for choices, texts in ambiguous.items():
            either = " or ".join(choices).replace(SAS, "SAS's count from 1960")
            options = (Message("{date_format} {}", choice) for choice in choices)
            remedy = Message("Say which with {}.", join_messages(" or ", options))
            problem = self._problem(
                "ambiguous-dates", f"dates that could be {either}", remedy, choices
            )
            problems.refuse_file(
                frame.filter(days.is_in(texts)), problem, self._examples(days, texts)
            )
        if contrary:
            problem = self._problem(
                "mixed-date-orders",
                "dates with day and month in another order than "
                + ("the date format says" if self._given.order else "the rest"),
                Message("Write all the dates in one order, and check any {date_format}."),
                list(ORDERS.values()) if self._given.order else None,
            )
            examples = self._examples(days, contrary)
            problems.refuse_file(frame.filter(days.is_in(contrary)), problem, examples)
        problem = self._problem(
            "unreadable-dates",
            "values that cannot be read as dates",
            Message(
                "Correct them, leave them blank, or describe them with {date_format} "
                "(such as %d%m%Y, or sas or excel for counts of days or seconds). "
                "If they mean that there is no date, give them to {undated}."
            ),
            COUNT_FORMATS if any(bare_number(text) is not None for text in unreadable) else (),
        )
        return problems.mark_bad(frame, days.is_in(unreadable), problem)

    def _examples(self, days: pl.Series, texts: list[str]) -> dict[str, int]:
        """Return a few of the dates to show the user, unless they may identify a patient."""
        header = self._rows.columns.headers[self.key]
        if is_identifying(header) or re.search("(?i)birth|born|dob", header):
            return {}
        shown = sorted(text for text in texts if bare_number(text) is None)[:EXAMPLES_SHOWN]
        return dict(days.filter(days.is_in(shown)).alias("text").value_counts().sort("text").rows())


class BirthDates(_DateColumn):
    """Birth dates. They are only compared, so one that cannot be read is kept as typed."""

    are_births = True

    def read(self, frame: pl.DataFrame) -> pl.Series:
        """Return the dates in ISO form. A mistyped or partial one stays as it is."""
        typed = frame[self.key]
        days = self._without_times(typed)
        known, others = self._meanings(days)
        iso = {
            text: last.isoformat()
            for text, (first, last) in known.items()
            # A two-digit year of birth could be in either century.
            if last and first == last and re.search(r"\d{4}|^-?\d{1,3}(\.0+)?$", text)
        }
        self._note_unread(others, len(known))
        return translated(days, iso, pl.String()).fill_null(typed)

    def _note_unread(self, others: dict[str, Readings], read: int) -> None:
        choices = next((list(ways) for ways in others.values() if len(ways) > 1), None)
        if not choices and sum(bare_number(text) is not None for text in others) > read:
            choices = [SAS, EXCEL, "a pattern such as %d%m%Y"]
        if choices:
            self._rows.table.notes["birth dates"] = (
                f"{self._rows.columns.label(self.key)} can be read in more than one way, so its "
                + Message("dates were kept as typed. Give {date_format} {}.", " or ".join(choices))
            )
