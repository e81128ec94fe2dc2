"""Checks for the small files of counts that people type: capture tables and scenarios."""

import logging
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from surveil.common.errors import InputError, Problem
from surveil.common.files import StrPath
from surveil.common.text import listed

if TYPE_CHECKING:  # It loads Polars, which typed cells do without.
    from surveil.readers.small_table import SmallTable

MOST_PROBLEMS = 10


class CountError(ValueError):
    """The text in the cell or column called `name` is not a count."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(f"{name} {fault}")
        self.name = name


def whole_number(name: str, text: str) -> int:
    """Parse a count such as `1,200`. `1.000` is refused: it may be one or a thousand."""
    text = unicodedata.normalize("NFKC", text)
    if not re.fullmatch(r"([0-9]{1,18}|[1-9][0-9]{0,2}([, ][0-9]{3}){1,5})(\.00?)?", text):
        raise CountError(name, "must be a whole number, 0 or more" if text else "is blank")
    return int(re.sub(r"[, ]|\..*", "", text))


def bad_count(line: int, error: ValueError) -> Problem:
    column = error.name if isinstance(error, CountError) else None
    message = f"Line {line}: {error}."
    return Problem("bad-count", message, "Correct the count.", lines=(line,), column=column)


def repeated_stratum(first: int, line: int) -> Problem:
    return Problem(
        "repeated-stratum",
        f"Lines {first} and {line} are the same stratum.",
        "Keep one row for it.",
        lines=(first, line),
        column="stratum",
    )


def refuse_rows(path: StrPath, problems: Sequence[Problem]) -> None:
    if problems:
        shown = (replace(problem, file=Path(path).name) for problem in problems[:MOST_PROBLEMS])
        left = len(problems) - MOST_PROBLEMS
        more = [f"And {left:,} more."] if left > 0 else []
        raise InputError(f"{path} cannot be used.", *shown, *more)


def warn_of_unused(path: StrPath, sheet: "SmallTable", used: Collection[str]) -> None:
    """Log unused columns and dropped rows, so that a misspelt header does not go unseen."""
    unused = [column for column in sheet.columns if column not in used]
    for note in (*sheet.notes, *([f"Columns not used: {listed(unused)}"] if unused else [])):
        logging.getLogger("surveil").warning("%s: %s", path, note)
