"""Reading one date, however it is spelled."""

import calendar
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from surveil.readers.problems import ReadError

EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_1904_EPOCH = date(1904, 1, 1)
SAS_EPOCH = date(1960, 1, 1)
YEARS = range(1800, 2100)

ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
TIME = r"(?i)(?:,?\s+|[T:_])\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt)?"
TIME += r"(?:[+-]\d\d(?::?\d\d)?)?$"
TIME += r"|\s+\d\d\.\d\d\.\d\d(?:\.\d+)?\s*[ap]m$"  # As Oracle writes it.
ISO = re.compile(r"(19[1-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}")
UNDATED = re.compile(
    r"na|n/a|nat|nan|null|\\n|none|unk|unknown|missing|[-./ ]*|[0/.-]+|8{8}|[9/.-]{4,}|9999-12-31"
    # What spreadsheets and databases make of an empty date.
    r"|1899-12-3[01]|1900-01-0[01]|0?1/0?[01]/1900"
)
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+"
UNKNOWN_PART = (0, 99)


class Span(NamedTuple):
    """The first and last days that a date may mean. Both are None if it says "unknown"."""

    earliest: date | None
    latest: date | None


@dataclass(frozen=True)
class DateFormat:
    """What `--date-format` says."""

    order: str | None = None
    pattern: str | None = None
    epoch: date | None = None

    @classmethod
    def parse(cls, text: str | None, epoch: date | None) -> "DateFormat":
        word = (text or "").strip().lower()
        word = {name: order for order, name in ORDERS.items()}.get(word, word)
        if not text or word in ("excel", "sas", *ORDERS):
            named = {"excel": EXCEL_EPOCH, "sas": SAS_EPOCH}.get(word)
            return cls(order=word if word in ORDERS else None, epoch=epoch or named)
        if "%" not in text:
            text = word
            for letters, code in (
                ("yyyy", "Y"),
                ("yy", "y"),
                ("mmm", "b"),
                ("mm?", "m"),
                ("dd?", "d"),
            ):
                text = re.sub(f"(?<!%){letters}", f"%{code}", text)
        pattern = re.sub(r"[ T:]*%[HI].*", "", text.replace("%-", "%"))
        codes = "".join(re.findall(r"%(.)", pattern))
        order = codes.lower().replace("b", "m")
        if sorted(order) not in (list("dmy"), list("my"), list("y")) or set(codes) & set("DM"):
            raise ReadError(
                "--date-format is not understood.\n"
                "Give day-first, month-first, excel, sas, or a pattern such as %d/%m/%Y."
            )
        return cls(order if order in ORDERS else None, pattern if len(order) > 1 else None, epoch)


def readings(text: str, given: DateFormat) -> Span | dict[str, Span] | None:
    """What a date without its time means: one thing, something in each order, or nothing."""
    if not given.pattern and ISO.fullmatch(text):
        with suppress(ValueError):
            day = date.fromisoformat(text)
            return Span(day, day)
    text = unicodedata.normalize("NFKC", text).strip().lower()
    if UNDATED.fullmatch(text):
        return Span(None, None)
    if given.pattern and (span := _by_pattern(text, given.pattern)):
        return span
    if number := re.fullmatch(r"([0-9]{4}|[0-9]{6}|[0-9]{8})(\.0+|t?[0-9]{6}z?)?", text):
        digits = number[1]
        return _span(digits[:4], digits[4:6], digits[6:])
    if serial := re.fullmatch(r"([0-9]{5})([.,][0-9]+)?", text):
        return _from_serial(int(serial[1]), given.epoch)
    if re.search("[a-z]", text):
        return _with_month_name(text)
    if not re.fullmatch(r"[0-9]{1,4}( ?[-/. ] ?[0-9]{1,4}){1,2}\.?", text):
        return None
    parts = re.findall("[0-9]+", text)
    if len(parts[0]) == 4:
        return _span(*parts)
    if len(parts) == 2:
        return _span(parts[1], parts[0]) if len(parts[1]) == 4 else None
    spans = {order: _in_order(parts, order) for order in ORDERS}
    return {order: span for order, span in spans.items() if span} or None


def _by_pattern(text: str, pattern: str) -> Span | None:
    try:
        day = datetime.strptime(text, pattern).date()
    except ValueError:
        return None
    # strptime would take the partial date 202211 for the first of January.
    if day.year not in YEARS or (text.isdigit() and day.strftime(pattern) != text):
        return None
    return Span(day, day) if "%d" in pattern else _span(str(day.year), str(day.month))


def _from_serial(days: int, epoch: date | None) -> Span | None:
    # A small number is as likely a recent SAS date as an Excel date before 1980.
    if epoch is None and days < (date(1980, 1, 1) - EXCEL_EPOCH).days:
        return None
    day = (epoch or EXCEL_EPOCH) + timedelta(days)
    return Span(day, day) if day.year < 2060 else None


def _with_month_name(text: str) -> Span | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", re.sub(WEEKDAY, "", text))
    found = re.fullmatch(r"([0-9]*)[-/. ]*([a-z]{3,})[-/., ]*([0-9]+)(?:[-/., ]+([0-9]+))?", text)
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
    year, month, day = (int(part or 0) for part in (year_text, month_text, day_text))
    if len(year_text) == 2:
        year += 1900 if year >= 69 else 2000
    if year == 9999:
        return Span(None, None)
    if year not in YEARS or max(len(month_text), len(day_text)) > 2:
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
