"""How a report writes numbers and dates, and the sentences that every face shares."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from markupsafe import Markup, escape

from surveil.common.text import counted, joined
from surveil.estimation.result import Interval
from surveil.model.bands import in_words

# strftime would give months in the computer's language, but the report is in English.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_ISO_DAY = re.compile(
    r"(?<![\w-])(of|from|through|after|before|on|by) (\d{4})-(0[1-9]|1[0-2])-(\d\d)\b"
)


def nearest(value: float) -> int:
    """Round halves up, so that rounded missed cases and recorded ones add up to the estimate."""
    return math.floor(value + 0.5)


def number(value: float, decimals: int = 0) -> str:
    """`1,234`, or `1,234.5` with one decimal."""
    return f"{value if decimals else nearest(value):,.{decimals}f}".replace("-", "−")


def signed(value: float) -> str:
    """`+12`, `−3`, `0`."""
    return ("+" if nearest(value) > 0 else "") + number(value)


def percent(share: float) -> str:
    """`15.7%`, and two significant digits below 1%, so that a rare outcome is not `0.0%`."""
    decimals = 1 if share <= 0 or share >= 0.01 else 1 - math.floor(math.log10(100 * share))
    return f"{100 * share:.{decimals}f}%"


def limits(interval: Interval, decimals: int = 0) -> str:
    """`129 to 204`."""
    return " to ".join(number(end, decimals) for end in interval)


def percent_limits(interval: Interval) -> str:
    """`12.6% to 19.8%`."""
    return " to ".join(map(percent, interval))


def points(difference: float) -> str:
    """A difference of two shares in percentage points: `+9.2`, `−0.043`."""
    sign = "+" if difference > 0 else "−" if difference < 0 else ""
    return sign + percent(abs(difference)).removesuffix("%")


def day(value: date) -> str:
    """`1 May 2022`."""
    return f"{value.day} {MONTHS[value.month - 1]} {value.year}"


def days_in_words(sentence: str) -> str:
    """`as of 2022-05-01` becomes `as of 1 May 2022`. A name or an option's value stays as it is."""

    def worded(found: re.Match[str]) -> str:
        return f"{found[1]} {int(found[4])} {MONTHS[int(found[3]) - 1]} {found[2]}"

    return _ISO_DAY.sub(worded, sentence)


def prose(text: str) -> Markup:
    """Escape a sentence, word its dates, and set what it has between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(days_in_words(text)))))


def readable(column: str) -> str:
    """A roster column's name in words: `reporting hospital`, or `age` for `age:50,65`."""
    return in_words(column).replace("_", " ")


def not_covered_sentence(members: int | None, *, of_some: bool) -> str:
    """Say how many members the anchor does not cover. None stands for a withheld count.

    The count is the whole cohort's, even if the figures are `of_some` members only.
    """
    who = "some members" if members is None else counted(members, "member")
    if of_some:
        return (
            f"In the whole cohort, the anchor does not cover {who} of the latest roster. "
            "These figures leave out any of them who belong here."
        )
    return f"These figures leave out {who} of the latest roster, whom the anchor does not cover."


def left_out_sentence(reasons: Mapping[str, int | None]) -> str:
    """`Left out: 12 members with no index date.` Empty if there is no reason."""
    parts = (
        f"{'members' if members is None else counted(members, 'member')} {reason}"
        for reason, members in reasons.items()
    )
    return f"Left out: {'; '.join(parts)}." if reasons else ""


_FILTERS = (
    *(nearest, number, signed, percent, limits, percent_limits, points),
    *(joined, day, days_in_words, prose, readable),
)
REPORT_FILTERS: dict[str, Callable[..., Any]] = {each.__name__: each for each in _FILTERS}
