"""A length of time from a member's index date, such as five years."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.text import counted

Unit = Literal["y", "m", "d"]
UNITS: dict[Unit, str] = {"y": "year", "m": "month", "d": "day"}
IN_A_YEAR: dict[Unit, float] = {"y": 1, "m": 12, "d": 365.25}
MOST_YEARS = 120


@dataclass(frozen=True)
class Duration:
    """A length of time. Months go by the calendar: 31 January plus a month is the end of
    February."""

    count: int
    unit: Unit

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"

    @property
    def words(self) -> str:
        """`5 years`."""
        return counted(self.count, UNITS[self.unit])

    @property
    def years(self) -> float:
        return self.count / IN_A_YEAR[self.unit]

    def after(self, day: date) -> date:
        """Return the date this long after `day`."""
        if self.unit == "d":
            return date.fromordinal(min(day.toordinal() + self.count, date.max.toordinal()))
        return _add_months(day, self._months)

    def latest_start(self, end: date) -> date:
        """Return the last date from which this much time has passed by `end`."""
        if self.unit == "d":
            return date.fromordinal(max(end.toordinal() - self.count, 1))
        start = _add_months(end, -self._months)
        # The last few days of a long month all reach the end of a short one.
        while end < date.max and self.after(start + timedelta(1)) <= end:
            start += timedelta(1)
        return start

    @property
    def _months(self) -> int:
        return self.count * 12 if self.unit == "y" else self.count


def parse_duration(text: str) -> Duration:
    """Read a time such as `5y`, `18m`, `90d` or `5 years`."""
    found = re.fullmatch(r"([0-9]{1,6}) *([a-z]+)", str(text).strip().lower())
    for unit, word in UNITS.items():
        if found and found[2] in (unit, word, f"{word}s"):
            duration = Duration(int(found[1]), unit)
            if 0 < duration.years <= MOST_YEARS:
                return duration
    raise SurveilError.because(
        "bad-duration",
        f'"{text}" is not a length of time from a day to {MOST_YEARS} years.',
        Message("Give {within} whole years, months or days, such as 5y, 18m or 90d."),
        option="within",
    )


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def month_end(month: int) -> date:
    year, index = divmod(month, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])


def _add_months(day: date, months: int) -> date:
    month = month_of(day) + months
    if not month_of(date.min) <= month <= month_of(date.max):
        return date.min if months < 0 else date.max
    end = month_end(month)
    return end.replace(day=min(day.day, end.day))
