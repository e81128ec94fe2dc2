"""Dates that are bare numbers: calendar digits, or a count of days or seconds.

    20220315    15 March 2022
    44635       15 March 2022, in Excel's count of days
    2021        a year, or 14 July 1965 in SAS's count of days
    2022031514  an hour of 2022, or a second of 2024 in SAS's count of seconds
Only the column's other numbers, or the user, can settle the last two.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from surveil.readers.values.date_spellings import UNDATED, Span, one_day, spelled

EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_1904_EPOCH = date(1904, 1, 1)
SAS_EPOCH = date(1960, 1, 1)

EXCEL, SAS, SAS_DATETIME = COUNT_FORMATS = ("excel", "sas", "sas-datetime")
DIGITS = "year-first"

DAY = 86_400
SAS_DAYS = range((date(1800, 1, 1) - SAS_EPOCH).days, (date(2060, 1, 1) - SAS_EPOCH).days)
SAS_END_OF_TIME = range(2_936_547, 2_936_550)
"""31 December 9999, by SAS's calendar and by ours."""
SURELY_SECONDS = 100_000_000
"""A number this large is not a count of days. A smaller one may be a date's digits."""
SURELY_EXCEL = (date(1980, 1, 1) - EXCEL_EPOCH).days
"""A smaller number is as likely to be a recent SAS date as an Excel date."""
BEYOND_CHANCE = 5
"""One count of seconds in 100 also reads as YYYYMMDDHH. If this many do, they are dates."""

# With a fraction, a short number is more likely a month: 2022.05, or 5.2022.
NUMBER = re.compile(r"(-?[0-9]{1,12})(?:\.0+)?|(-?[0-9]{5,12})[.,][0-9]+")


def bare_number(text: str) -> int | None:
    """Return a bare number rounded down, or None for any other text."""
    if not (found := NUMBER.fullmatch(text)):
        return None
    if found[1]:
        return int(found[1])
    return int(found[2]) - 1 if text.startswith("-") else int(found[2])


@dataclass
class DateNumbers:
    """Reads the bare numbers of one column."""

    declared: str | None
    """One of `COUNT_FORMATS`, or `DIGITS`, if the user has said."""
    epoch: date | None
    """Day 0 of the file's format, if it has one."""
    every_text: Callable[[], Collection[str]]
    """Returns the column's distinct texts. It reads the whole file, so call it only if needed."""
    are_births: bool = False

    def read(self, text: str, number: int) -> Span | dict[str, Span] | None:
        """Return the number's date, a date for each format that it could be in, or None."""
        digits = _as_digits(text)
        if not self._counts_as_sas:
            if digits and digits != UNDATED and number >= SURELY_SECONDS and not self.declared:
                return self._digits_or_count(number, digits, _sas_day(number // DAY))
            return digits or self._from_excel(number)
        if text.startswith("0") and number:
            return digits
        count = self._from_sas(number)
        return self._digits_or_count(number, digits, count) if digits else count

    @property
    def _counts_as_sas(self) -> bool:
        native = self.epoch == SAS_EPOCH and self.declared != EXCEL
        return native or self.declared in (SAS, SAS_DATETIME)

    def _from_sas(self, number: int) -> Span | None:
        if self.declared == SAS_DATETIME or abs(number) >= SURELY_SECONDS:
            return _sas_day(number // DAY)
        if self._holds_seconds:
            # Among seconds, a small number is on the first of January 1960, or else counts days.
            return _sas_day(number // DAY) if abs(number) >= DAY or not number else None
        return _sas_day(number)

    def _from_excel(self, number: int) -> Span | None:
        if not 10_000 <= number < 100_000:
            return None
        sure = self.declared == EXCEL or number >= SURELY_EXCEL
        if not (sure or (self.are_births and self._births_count_as_excel)):
            return None
        epoch = EXCEL_1904_EPOCH if self.epoch == EXCEL_1904_EPOCH else EXCEL_EPOCH
        day = epoch + timedelta(number)
        return Span(day, day) if day.year < 2060 else None

    def _digits_or_count(
        self, number: int, digits: Span, count: Span | None
    ) -> Span | dict[str, Span]:
        """Choose between a number's two readings by the column's other numbers, or return both."""
        if count is None or self.declared == DIGITS or re.fullmatch("9{5,}|8{8}", str(number)):
            return digits
        if self.declared == SAS_DATETIME and digits != UNDATED:
            return count
        both = {DIGITS: digits, SAS: count}
        among_counts = self._holds_seconds or any(map(_sas_day, self._counts))
        if among_counts and self._counts_as_sas:
            return count
        if among_counts:
            return both if self._holds_seconds else digits
        if digits == UNDATED or self._holds_digits:
            return digits
        if self.declared:
            return count
        hours = sum(other >= SURELY_SECONDS for other in self._numbers.values())
        return digits if hours >= BEYOND_CHANCE else both

    @cached_property
    def _texts(self) -> Collection[str]:
        return self.every_text()

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {text: n for text in self._texts if (n := bare_number(text)) is not None}

    @cached_property
    def _counts(self) -> list[int]:
        """The numbers that cannot be a date's digits."""
        return [number for text, number in self._numbers.items() if not _as_digits(text)]

    @cached_property
    def _holds_digits(self) -> bool:
        return any(
            DAY < number < SURELY_SECONDS and _as_digits(text) not in (None, UNDATED)
            for text, number in self._numbers.items()
        )

    @cached_property
    def _holds_seconds(self) -> bool:
        def is_seconds(number: int) -> bool:
            return bool(_sas_day(number // DAY)) and (
                not -DAY < number < SURELY_SECONDS or (number > 0 and number % DAY == 0)
            )

        return any(map(is_seconds, self._counts))

    @cached_property
    def _births_count_as_excel(self) -> bool:
        """True if the numbers fit Excel's count of days better than SAS's, as dates in the past."""
        if 2 * len(self._counts) < len(self._texts):
            return True
        today = date.today()
        excel = sum(1_000 <= number <= (today - EXCEL_EPOCH).days for number in self._counts)
        sas = sum(number <= (today - SAS_EPOCH).days for number in self._counts)
        return excel > sas or (excel == sas and self.epoch is not None)


def _as_digits(text: str) -> Span | None:
    span = spelled(text)
    return span if isinstance(span, Span) else None


def _sas_day(days: int) -> Span | None:
    if days in SAS_END_OF_TIME:
        return UNDATED
    day = SAS_EPOCH + timedelta(days) if days in SAS_DAYS else None
    return one_day(day) if day else None
