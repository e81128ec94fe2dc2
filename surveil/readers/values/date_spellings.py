"""The ways in which a date may be written in years, months and days.

2022-03-15   15MAR2022   March 15th, 2022     one day
2022-03      2022Q1      20220399             a span of days
03/04/2022                                    one day for each order of day and month
unknown      9999-12-31                       UNDATED
"""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

YEARS = range(1800, 2300)
"""Research data sets hide their dates by shifting them, by up to two centuries."""
SHORT_NUMBER_YEARS = range(1800, 2100)
"""The years that are believed in a number that is not a whole date: 220501 is not in 2205."""
FILLERS = frozenset(
    map(
        date.fromisoformat,
        (
            # The first or last day that a database, a language or a spreadsheet can hold.
            *("0001-01-01", "0100-01-01", "1000-01-01", "1582-10-14", "1582-10-15", "1600-12-31"),
            *("1601-01-01", "1677-09-21", "1753-01-01", "1840-12-31", "1841-01-01", "1858-11-17"),
            *("1899-12-30", "1899-12-31", "1900-01-01", "2079-06-06", "2262-04-11", "4712-12-31"),
            # What record systems and warehouses put for a missing date or an open end.
            *("1111-11-11", "1600-01-01", "1700-01-01", "1800-01-01", "1801-01-01", "1899-01-01"),
            *("2099-12-31", "2999-01-01", "2999-12-31", "3000-01-01", "3000-12-31", "4000-01-01"),
            *("4000-12-31", "8888-08-08", "8888-12-31"),
        ),
    )
)
ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}

ISO = re.compile(r"(19[1-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}")
NO_DATE = re.compile(
    r"na|n/a|nat|nan|null|\\n|none|unk|unknown|missing|[-./ ]*|[0/.-]+|8{8}|[9/.-]{4,}|9999-12-31"
    r"|ni|inv|nask|asku|navu?|msk"  # HL7's and REDCap's codes for missing data.
    # SAS's special missing values, and what spreadsheets and databases make of an empty date.
    r"|\.[a-z_]|1900-01-00|0?1/0?0/1900|0?0[/.]0?1[/.]1900|#n/a|-?infinity|\?+"
    r"|blank\(s\)|[(<]?(?:blank|null|na|none|missing)[)>]?|n\.a\.|no date"
    r"|not (?:applicable|available|known|recorded|stated)"
)
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+"
UNKNOWN_PART = (0, 99)

_OFFSET = r"[+-](?:0?[0-9]|1[0-4])(?::?[0-5][0-9])?"
_ZONE_NAME = (
    r"z|utc?|gmt|[ecmp]t|(?:[aecmnph]|ak|ha|a[cew]|nz)[sd]t|[cewm]es?t|mes?z|[bijks]st|ms[kd]"
    r"|[ecw]at|sast|chst|hkt|sgt|pht|pkt|ict|wib|[bat]rt|cot|clt|idt|gst"
    r"|(?:africa|america|antarctica|asia|atlantic|australia|canada|etc|europe|indian|pacific|us)"
    r"/[a-z_/-]+|(?:[a-z.]+ ){1,3}time"
)
_ZONE = rf"(?:\s*(?:{_ZONE_NAME}))?(?:\s*{_OFFSET})?(?:\s*[(\[]?(?:{_ZONE_NAME})[)\]]?)?"
_HOUR, _SIXTIETH = r"(?:[01][0-9]|2[0-4])", r"[0-5][0-9]"
_SECONDS = rf"(?:{_SIXTIETH}|60)(?:[.,:][0-9]+)?"
_CLOCK = rf"(?:[0-9]|{_HOUR}):{_SIXTIETH}(?::{_SECONDS})?(?:\s*[ap]\.?m\.?)?"
_DAY_DIGITS = r"(?:(?:1[89]|2[0-2]|99)[0-9]{6}|(?:0001|1000|1753)0101)"

CLOCK_TIME = rf"(?i)(?:,?\s+(?:at )?|[T:_]){_CLOCK}{_ZONE}$"
"""The usual way of ending a date with a time."""
SHORTEST_DATE = 6
"""The fewest characters before a time, so that `2022:03:15` is not 2022 at 03:15."""
RARER_TIMES = (
    rf"(?i)^(.{{6,}}?)[\s-]+\d\d\.\d\d\.\d\d(?:[.,]\d+)?(?:\s*[ap]m)?{_ZONE}()$",  # Oracle, Db2
    rf"(?i)^([a-z]{{3}} [a-z]{{3}} +\d\d?) {_CLOCK}{_ZONE}( \d{{4}})$",  # C and Java
    rf"(?i)^(\d{{4}}-\d\d-\d\d)(?:T{_HOUR}{_ZONE}| ?(?:{_ZONE_NAME})|[+-]\d\d:\d\d)()$",
)
"""Other dates with times. Each pattern matches a whole text; its two groups hold the date."""
DIGIT_TIMES = (
    # Ten digits alone are left as they are, since they may be a count of seconds.
    rf"(?i)^({_DAY_DIGITS})(?:[T ]?{_HOUR}{_SIXTIETH}(?:{_SECONDS})?|T{_HOUR}){_ZONE}()$",
    rf"(?i)^({_DAY_DIGITS})(?:{_HOUR})?(?:z|\s?[+-](?:0[0-9]|1[0-4])[0-5][0-9])()$",
)
"""The same for HL7's timestamps, which have no separators."""
SHORT_TIMES = re.compile(
    rf"(\d\d[a-z]{{3}}\d\d(?:\d\d)?):{_HOUR}"  # SAS, to the hour
    rf"|([0-9]{{8}})z|([0-9]{{6}})[+-](?:0[0-9]|1[0-4]){_SIXTIETH}"
    # HL7's year and zone. With other minutes, they could be a month and day.
    rf"|([0-9]{{4}})(?:\+(?:0[0-9]|1[0-4]){_SIXTIETH}|-(?:0[1-9]|1[0-2])00)"
)
"""Times with few distinct values, which `spelled` can remove one text at a time."""


class Span(NamedTuple):
    """The first and last days that a date may mean. Both are None if it says "unknown"."""

    earliest: date | None
    latest: date | None


UNDATED = Span(None, None)


def one_day(day: date) -> Span:
    """Return a day's span, or UNDATED if the day only stands for a missing date."""
    return UNDATED if day in FILLERS else Span(day, day)


def spelled(text: str) -> Span | dict[str, Span] | None:
    """Parse a date with no time. Return its span, a span for each possible order, or None."""
    if ISO.fullmatch(text):
        with suppress(ValueError):
            return one_day(date.fromisoformat(text))
    text = unicodedata.normalize("NFKC", text).strip().lower()
    if NO_DATE.fullmatch(text):
        return UNDATED
    if timed := SHORT_TIMES.fullmatch(text):
        text = next(filter(None, timed.groups()))
    if number := re.fullmatch(r"([0-9]{4}(?:[0-9]{2}){0,3})(\.0+)?", text):
        return _from_digits(number[1])
    if re.search("[a-z]", text):
        return _with_letters(text)
    if re.fullmatch(r"[0-9]{4}:\d\d:\d\d|\d\d:\d\d:[0-9]{4}", text):
        text = text.replace(":", "-")
    if not re.fullmatch(r"[0-9]{1,4}( ?[-/. ] ?[0-9]{1,4}){1,2}\.?", text):
        return None
    # It may be the middle of a year, or October's 2022.10 after a spreadsheet has had it.
    if re.fullmatch(r"[0-9]{4}\.[0-9]", text):
        return None
    parts = re.findall("[0-9]+", text)
    if len(parts[0]) == 4:
        return _span(*parts)
    if len(parts) == 2:
        return _span(parts[1], parts[0]) if len(parts[1]) == 4 else None
    spans = {order: _in_order(parts, order) for order in ORDERS}
    if UNDATED in spans.values():
        return UNDATED
    return {order: span for order, span in spans.items() if span} or None


def by_pattern(text: str, pattern: str) -> Span | None:
    """Parse a date with a `strptime` pattern, or return None."""
    try:
        moment = datetime.strptime(text, pattern)
    except ValueError:
        return None
    if moment.date() in FILLERS and "%d" in pattern:
        return UNDATED
    # strptime would take the partial date 202211 for the first of January.
    if moment.year not in YEARS or (text.isdigit() and moment.strftime(pattern) != text):
        return None
    if "%d" in pattern:
        return Span(moment.date(), moment.date())
    return _span(str(moment.year), str(moment.month))


def _from_digits(digits: str) -> Span | None:
    span = _span(digits[:4], digits[4:6], digits[6:8])
    if (
        len(digits) != len("20220315")
        and span != UNDATED
        and int(digits[:4]) not in SHORT_NUMBER_YEARS
    ):
        return None
    if hour := digits[8:]:
        return span if span and span.earliest == span.latest and int(hour) < 24 else None
    return span


def _with_letters(text: str) -> Span | None:
    if quarter := re.fullmatch(r"([0-9]{4})[- ]?q([1-4])", text):
        last = 3 * int(quarter[2])
        first, end = _span(quarter[1], str(last - 2)), _span(quarter[1], str(last))
        return first and end and Span(first.earliest, end.latest)
    if numbered := re.fullmatch(r"([0-9]{4})m(\d\d)|(\d\d)m([0-9]{4})", text):
        return _span(numbered[1] or numbered[4], numbered[2] or numbered[3])
    return _with_month_name(text)


def _with_month_name(text: str) -> Span | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", re.sub(WEEKDAY, "", text))
    found = re.fullmatch(r"([0-9]*)[-/. ]*([a-z]{3,})[-/., ]*([0-9]*)(?:[-/., ]+([0-9]+))?", text)
    if not found:
        return None
    before, name, after, last = found.groups("")
    month = next((str(n) for n, full in enumerate(MONTHS, 1) if full.startswith(name)), None)
    if month is None or (before and last):
        return None
    if len(before) == 4:
        return _span(before, month, after)
    if before or last:
        return _span(last or after, month, before or after)
    # "May-22" may be a month of 2022 or a day of May.
    return _span(after, month) if len(after) == 4 else None


def _in_order(parts: list[str], order: str) -> Span | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if int(month) in UNKNOWN_PART and int(day) not in UNKNOWN_PART:
        return None
    return _span(year, month, day)


def _span(year_text: str, month_text: str = "", day_text: str = "") -> Span | None:
    if len(year_text) > 4 or max(len(month_text), len(day_text)) > 2:
        return None
    year, month, day = (int(part or 0) for part in (year_text, month_text, day_text))
    if len(year_text) == 2:
        year += 1900 if year >= 69 else 2000
    if year == 9999:
        return UNDATED
    with suppress(ValueError):
        if len(year_text) == 4 and date(year, month, day) in FILLERS:
            return UNDATED
    if year not in YEARS:
        return None
    if month in UNKNOWN_PART:
        return Span(date(year, 1, 1), date(year, 12, 31)) if day <= 31 or day == 99 else None
    try:
        if day in UNKNOWN_PART:
            last = calendar.monthrange(year, month)[1]
            return Span(date(year, month, 1), date(year, month, last))
        return Span(date(year, month, day), date(year, month, day))
    except ValueError:
        return None
