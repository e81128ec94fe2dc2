"""Bands of a roster column: ranges of its numbers, or the years of its dates.

    age:50,65        49.9 is "under 50", 50 is "50 to under 65", and 90+ is "65 or more"
    diagnosed:year   03/04/2019 is "2019"

Bands are named as above wherever a column can be named. No column's own name holds a colon.
"""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from surveil.common.text import column_name

YEARS = "year"
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_MISSING = re.compile(
    r"[-.?]*|\.[a-z]|n/?a|nan|null|none|missing|unk(nown)?|not (known|stated|recorded)|\(erased\)"
)
# Cancer registries write this for an unknown age.
_UNKNOWN_AGE = 999
_YEAR = re.compile(
    r"(\d{4})(?:[-/. ]\w+(?:[-/. ]\d\d?)?|(?:0\d|1[0-2]|99)(?:[0-3]\d|99)?)?(?:[ t]\d\d?:.*)?"
    r"|(?:(?:0?[1-9]|[1-9]\d|[a-z]{3,9})[-/., ]+){1,2}(\d{4})(?:[ t:]\d\d?:.*)?"
    r"|\d\d(?:\d\d|[a-z]{3})(\d{4})(?::.*)?"
)
# Record systems fill an unknown date with these years.
_FILLER_YEARS = {0, 1, 1000, 1753, *range(1800, 1901), 2099, 9999}
_REAL_YEARS = range(1901, 2300)


@dataclass(frozen=True)
class Bands:
    column: str
    cuts: tuple[float, ...] = ()
    """The lowest number of each band but the first, in order. With none, the bands are years."""

    @property
    def name(self) -> str:
        return f"{self.column}:{','.join(map(_written, self.cuts)) or YEARS}"

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The labels of bands of numbers, from the lowest."""
        if not (cuts := [*map(_written, self.cuts)]):
            return ()
        between = (f"{low} to under {high}" for low, high in pairwise(cuts))
        return (f"under {cuts[0]}", *between, f"{cuts[-1]} or more")

    def label(self, value: str) -> str | None:
        """Return a value's band: empty if it is missing, and None if it fits no one band.

        A band's label is in that band, which is how an erased patient's stand-in keeps its place.
        """
        text = value.strip().lower()
        if _MISSING.fullmatch(text):
            return ""
        if not self.cuts:
            return _year(text)
        if text in self.labels:
            return text
        numbers = _could_mean(text.replace(" ", ""))
        if numbers == [_UNKNOWN_AGE] and re.search("(?:^|_|dx)age", self.column):
            return ""
        bands = {bisect_right(self.cuts, number) for number in numbers}
        return self.labels[bands.pop()] if len(bands) == 1 else None


def parse_bands(text: str) -> Bands | None:
    """Return the bands that a text names, or None if it has no colon. Raise ValueError if bad."""
    column, colon, cuts = text.rpartition(":")
    if not colon:
        return None
    if cuts.strip().lower() in (YEARS, "years"):
        return Bands(column_name(column))
    numbers = [float(cut) for cut in cuts.split(",")]
    if not all(map(math.isfinite, numbers)) or numbers != sorted(set(numbers)):
        raise ValueError("The cuts must rise.")
    return Bands(column_name(column), tuple(numbers))


def in_words(column: str) -> str:
    """Return a column's name without its cuts: `age` for `age:50,65`, or `year of diagnosed`."""
    name, _, bands = column.partition(":")
    return f"year of {name}" if bands == YEARS else name


def _written(number: float) -> str:
    return f"{number:.15g}"


def _could_mean(text: str) -> list[float]:
    """Return the extremes of what a text could mean. `1,200` is 1.2 or 1200, and `<1` below 1."""
    if found := re.fullmatch(rf"(?:>=|≥)({NUMBER})|({NUMBER})\+", text):
        return [float(found[1] or found[2]), math.inf]
    if found := re.fullmatch(rf">({NUMBER})", text):
        return [float(found[1]), math.inf]
    if found := re.fullmatch(rf"<({NUMBER})", text):
        return [-math.inf, math.nextafter(float(found[1]), -math.inf)]
    readings = [text.replace(",", ".")]
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        readings.append(text.replace(",", ""))
    return [float(reading) for reading in readings if re.fullmatch(NUMBER, reading)]


def _year(text: str) -> str | None:
    """Return a date's year if it has all four digits. The day and month do not matter."""
    if not (found := _YEAR.fullmatch(text)):
        return None
    year = found[1] or found[2] or found[3]
    if len(text) == 8 and text.isdigit() and not 1753 <= int(year) < _REAL_YEARS.stop:
        year = text[4:]  # As in 01022019, which only begins like a year and a month.
    if int(year) in _FILLER_YEARS:
        return ""
    return year if int(year) in _REAL_YEARS else None
