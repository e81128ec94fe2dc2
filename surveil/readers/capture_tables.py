"""Capture tables that are typed in or kept in a file, with no database."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from surveil.common.errors import InputError, Problem
from surveil.common.files import StrPath
from surveil.common.names import folded
from surveil.common.text import column_name
from surveil.estimation.table import (
    CELL_NAMES,
    FIVE_CELLS,
    SIGNALLED_CELLS,
    CaptureTable,
    Cells,
    Stratum,
    cells_problem,
)
from surveil.readers.count_files import (
    bad_count,
    refuse_rows,
    repeated_stratum,
    warn_of_unused,
    whole_number,
)

SEVEN_CELLS = tuple(f"n{number}" for number in range(1, 8))
KNOWN_CELLS = {*CELL_NAMES, *SEVEN_CELLS}
TOTAL_LABEL = r"((grand|sub)_?)?totals?|sum|overall"


def parse_cells(text: str) -> CaptureTable:
    """Read the counts of a simple anchor.

    Args:
        text: Such as `n15=169,n2=12,n4=52,n6=19,n37=777`, with any finer counts, or `n1` to `n7`.
    """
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
        raise InputError.because(
            "unreadable-cells",
            f"The cells cannot be read: {error}.",
            "Write them like this: n15=169,n2=12,n4=52,n6=19,n37=777",
        ) from None


def read_table(path: StrPath) -> CaptureTable:
    """Read a file with one row for each stratum and the columns `stratum,n15,n2,n4,n6,n37`.

    Args:
        path: A delimited file, or a workbook of one sheet. Finer counts are further columns, and
            so is each stratum's `risk`.
    """
    from surveil.readers.small_table import read_small_table

    sheet = read_small_table(path)
    try:
        _check_names(sheet.columns)
        if not sheet.rows:
            raise ValueError("it has no rows")
        if len(sheet.rows) > 1 and "stratum" not in sheet.columns:
            raise ValueError("it has several rows and no column called stratum")
    except ValueError as error:
        raise InputError.because(
            "not-a-capture-table",
            f"{path} is not a capture table: {error}.",
            "Give it the columns stratum,n15,n2,n4,n6,n37 and one row for each stratum.",
            file=Path(path).name,
        ) from None
    strata, problems = {}, []
    for line, row in sheet.rows:
        try:
            values = {"stratum": row["stratum"]} if row.get("stratum") else {}
            strata[line] = Stratum(_cells(row), values, risk=_risk(row.get("risk")))
        except ValueError as error:
            problems.append(bad_count(line, error))
    refuse_rows(path, problems or list(_double_counting(strata)))
    warn_of_unused(path, sheet, {*KNOWN_CELLS, "stratum", "risk"})
    return CaptureTable(
        tuple(strata.values()),
        signals=_signals(sheet.columns),
        drawn_by_risk=any(stratum.risk is not None for stratum in strata.values()),
    )


def _check_names(names: Collection[str]) -> None:
    seven = "n5" in names or "n7" in names
    if seven and ("n15" in names or "n37" in names):
        raise ValueError("n15 and n37 already include n5 and n7, so give one pair or the other")
    if missing := [name for name in (SEVEN_CELLS if seven else FIVE_CELLS) if name not in names]:
        raise ValueError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")


def _signals(names: Collection[str]) -> tuple[str, ...]:
    """Return the signal streams: one if any signalled count is given, even 0, or else none."""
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


def _risk(text: str | None) -> float | None:
    if not text:
        return None
    try:
        risk = float(text.replace(",", ".").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        risk = -1
    if not 0 <= risk <= 1:
        raise ValueError(f'risk must be a number from 0 to 1, not "{text}"')
    return risk


def _double_counting(strata: Mapping[int, Stratum]) -> Iterator[Problem]:
    """Yield a problem for each row that is a total, unnamed, or a repeated stratum."""
    if len(strata) == 1:
        return
    first_lines: dict[str, int] = {}
    everyone = Cells.total(stratum.cells for stratum in strata.values())
    filled = [line for line, stratum in strata.items() if stratum.cells.size]
    for line, stratum in strata.items():
        first = first_lines.setdefault(folded(stratum.label), line)
        name = column_name(stratum.label)
        # Of two equal strata, each is the sum of the others, so only its name can show a total.
        is_sum = Cells.total([stratum.cells] * 2) == everyone and (len(filled) > 2 or name == "all")
        if re.fullmatch(TOTAL_LABEL, name):
            message = f"Line {line} is a total, which would count twice."
            yield Problem("total-row", message, "Delete it.", lines=(line,))
        elif is_sum and line in (*filled[:1], *filled[-1:]):
            yield Problem(
                "total-row",
                f"Line {line} is the sum of the other rows.",
                "Delete it if it is their total; if it is a stratum, move it between two others.",
                lines=(line,),
            )
        elif not stratum.values:
            yield Problem(
                "unnamed-stratum", f"Line {line} has no stratum.", "Name it.", lines=(line,)
            )
        elif first != line:
            yield repeated_stratum(first, line)
