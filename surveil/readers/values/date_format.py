"""What the `date_format` option says."""

import re
from dataclasses import dataclass

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.readers.problems import ReadError
from surveil.readers.values.date_numbers import COUNTINGS
from surveil.readers.values.date_spellings import ORDERS

LETTERS = (("yyyy", "Y"), ("yy", "y"), ("mmm", "b"), ("mm?", "m"), ("dd?", "d"))


@dataclass(frozen=True)
class DateFormat:
    order: str | None = None
    """A key of `ORDERS`."""
    patterns: tuple[str, ...] = ()
    """For `strptime`, to be tried in turn."""
    counting: str | None = None
    """One of `COUNTINGS`, for dates written as counts of days or seconds."""

    @property
    def owns_digits(self) -> bool:
        """Whether a run of digits has an order other than the usual YYYYMMDD."""
        return any(re.fullmatch(r"(?!%Y%m)(%[dmyYHMS])+", each) for each in self.patterns)

    @classmethod
    def parse(cls, text: str | None) -> "DateFormat":
        word = (text or "").strip().lower()
        word = {name: order for order, name in ORDERS.items()}.get(word, word)
        if not text or word in COUNTINGS:
            return cls(counting=word or None)
        if word in ORDERS:
            return cls(order=word)
        if "%" not in text:
            text = word
            for letters, code in LETTERS:
                text = re.sub(f"(?<!%){letters}", f"%{code}", text)
        text = text.replace("%-", "%")
        pattern = re.sub(r"[ T:]*%[HI].*", "", text)
        codes = "".join(re.findall(r"%(.)", pattern))
        order = codes.lower().replace("b", "m")
        if sorted(order) not in (list("dmy"), list("my"), list("y")) or set(codes) & set("DM"):
            raise ReadError(
                Problem(
                    "bad-date-format",
                    "The date format is not understood.",
                    Message(
                        "Give {date_format} day-first, month-first, excel, sas, or a pattern "
                        "such as %d/%m/%Y."
                    ),
                    option="date_format",
                    choices=(*ORDERS.values(), *COUNTINGS),
                )
            )
        if order == "y":
            return cls(order="ymd")
        # A time that is run together with its date is still there when the pattern is tried.
        with_time = [text] if re.fullmatch(re.escape(pattern) + "%H(%M(%S)?)?", text) else []
        return cls(order if order in ORDERS else None, (pattern, *with_time))
