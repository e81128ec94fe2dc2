"""Capture tables that are typed in or kept in a file, with no database."""

import logging
import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from surveil.errors import InputError
from surveil.estimation.table import (
    CELL_NAMES,
    FIVE_CELLS,
    SIGNALLED_CELLS,
    CaptureTable,
    Cells,
    Stratum,
)
from surveil.estimation.validation import cells_problem
from surveil.files import StrPath
from surveil.names import folded
from surveil.text import column_name, listed

if TYPE_CHECKING:
    from surveil.readers.small_table import SmallTable

SEVEN_CELLS = tuple(f"n{number}" for number in range(1, 8))
KNOWN_CELLS = {*CELL_NAMES, *SEVEN_CELLS}
TOTAL = r"((grand|sub)_?)?totals?|sum|overall"
MOST_PROBLEMS = 10


def parse_cells(text: str) -> CaptureTable:
    """Read `n15=169,n2=12,n4=52,n6=19,n37=777`, with any finer counts, or `n1=...,n7=...`."""
    counts: dict[str, str] = {}
    try:
        for item in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text))):
            name, equals, count = item.lower().partition("=")
            if not equals:
                raise ValueError(f'"{item}" is not NAME=COUNT (leave out thousands separators)')
            if name not in KNOWN_CELLS:
                raise ValueError(f'there is no cell called "{name}"')
            if name in counts:
                raise ValueError(f"{name} is given twice")
            counts[name] = count
        _check_names(counts)
        return CaptureTable((Stratum(_cells(counts)),), signals=_signals(counts))
    except ValueError as error:
        raise InputError(
            f"The cells cannot be read: {error}.\n"
            "  Write them like this: n15=169,n2=12,n4=52,n6=19,n37=777"
        ) from None


def read_table(path: StrPath) -> CaptureTable:
    """Read a file with one row for each stratum and the columns `stratum,n15,n2,n4,n6,n37`."""
    from surveil.readers.small_table import read_small_table

    sheet = read_small_table(path)
    try:
        _check_names(sheet.columns)
        if not sheet.rows:
            raise ValueError("it has no rows")
        if len(sheet.rows) > 1 and "stratum" not in sheet.columns:
            raise ValueError("it has several rows and no column called stratum")
    except ValueError as error:
        raise InputError(
            f"{path} is not a capture table: {error}.\n"
            "  Give it the columns stratum,n15,n2,n4,n6,n37 and one row for each stratum."
        ) from None
    strata, problems = {}, []
    for line, row in sheet.rows:
        try:
            values = {"stratum": row["stratum"]} if row.get("stratum") else {}
            strata[line] = Stratum(_cells(row), values)
        except ValueError as error:
            problems.append(f"Line {line}: {error}. Correct the count.")
    refuse_rows(path, problems or _double_counting(strata))
    warn_of_unused(path, sheet, {*KNOWN_CELLS, "stratum"})
    return CaptureTable(tuple(strata.values()), signals=_signals(sheet.columns))


def whole_number(name: str, text: str) -> int:
    """A count as a spreadsheet writes it. `1.000` is refused: it may be one or a thousand."""
    text = unicodedata.normalize("NFKC", text)
    if not re.fullmatch(r"([0-9]{1,18}|[1-9][0-9]{0,2}([, ][0-9]{3}){1,5})(\.00?)?", text):
        raise ValueError(
            f"{name} must be a whole number, 0 or more" if text else f"{name} is blank"
        )
    return int(re.sub(r"[, ]|\..*", "", text))


def refuse_rows(path: StrPath, problems: list[str]) -> None:
    if problems:
        more = [f"And {len(problems) - MOST_PROBLEMS:,} more."] * (len(problems) > MOST_PROBLEMS)
        raise InputError("\n  ".join([f"{path} cannot be used.", *problems[:MOST_PROBLEMS], *more]))


def warn_of_unused(path: StrPath, sheet: "SmallTable", used: Collection[str]) -> None:
    """A misspelt optional column, or a row taken for a footnote, must not vanish unseen."""
    unused = [column for column in sheet.columns if column not in used]
    for note in (*sheet.notes, *([f"Columns not used: {listed(unused)}"] if unused else [])):
        logging.getLogger("surveil").warning("%s: %s", path, note)


def _check_names(names: Collection[str]) -> None:
    seven = "n5" in names or "n7" in names
    if seven and ("n15" in names or "n37" in names):
        raise ValueError("n15 and n37 already include n5 and n7, so give one pair or the other")
    if missing := [name for name in (SEVEN_CELLS if seven else FIVE_CELLS) if name not in names]:
        raise ValueError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")


def _signals(names: Collection[str]) -> tuple[str, ...]:
    """Giving a count of signalled members, even 0, declares a signal stream."""
    return ("signals",) if any(name in names for name in SIGNALLED_CELLS) else ()


def _cells(texts: Mapping[str, str]) -> Cells:
    counts = {name: whole_number(name, texts[name]) for name in texts if name in KNOWN_CELLS}
    if "n5" in counts:
        counts["n15"] = counts["n1"] + counts.pop("n5")
        counts["n37"] = counts["n3"] + counts.pop("n7")
    cells = Cells(**counts)
    if problem := cells_problem(cells):
        raise ValueError(problem)
    return cells


def _double_counting(strata: Mapping[int, Stratum]) -> list[str]:
    """Rows that would count some members twice."""
    if len(strata) == 1:
        return []
    problems = []
    first_lines: dict[str, int] = {}
    everyone = Cells.total(stratum.cells for stratum in strata.values())
    filled = [line for line, stratum in strata.items() if stratum.cells.size]
    for line, stratum in strata.items():
        first = first_lines.setdefault(folded(stratum.label), line)
        name = column_name(stratum.label)
        adds_up = Cells.total([stratum.cells] * 2) == everyone and (
            len(filled) > 2 or name == "all"
        )
        if re.fullmatch(TOTAL, name):
            problems.append(f"Line {line} is a total, which would count twice. Delete it.")
        elif adds_up and line in (*filled[:1], *filled[-1:]):
            problems.append(
                f"Line {line} is the sum of the other rows. Delete it if it is their total; "
                "if it is a stratum, move it between two others."
            )
        elif not stratum.values:
            problems.append(f"Line {line} has no stratum. Name it.")
        elif first != line:
            problems.append(f"Lines {first} and {line} are the same stratum. Keep one row for it.")
    return problems
