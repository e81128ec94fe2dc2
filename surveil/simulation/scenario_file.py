"""Reading a grid of scenarios from a file."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from surveil.common.errors import InputError, Problem, SurveilError
from surveil.common.files import StrPath
from surveil.common.names import folded
from surveil.readers.count_files import refuse_rows, repeated_stratum, warn_of_unused, whole_number
from surveil.readers.small_table import read_small_table
from surveil.simulation.scenarios import (
    PROBABILITIES,
    SIZES,
    AnyScenario,
    Scenario,
    StratifiedScenario,
)


def read_scenarios(path: StrPath) -> tuple[AnyScenario, ...]:
    """Read a file whose columns are the fields of `Scenario`, with `scenario` for its name.

    Each row is a scenario, and a repeated row is read once. With a `stratum` column, the rows
    that share a `scenario` are its strata.

    Args:
        path: A delimited file, or a workbook of one sheet.
    """
    sheet = read_small_table(path)
    missing = [size for size in SIZES if size not in sheet.columns]
    if missing or not sheet.rows:
        cause = f"it has no column {', '.join(missing)}" if missing else "it has no rows"
        raise InputError.because(
            "no-scenarios",
            f"{path} holds no scenarios: {cause}.",
            f"Give it the columns {','.join(SIZES)},stream_sensitivity and some rows.",
            file=Path(path).name,
        )
    rows, problems = [], []
    first_lines: dict[tuple[str, str], int] = {}
    for line, row in sheet.rows:
        try:
            rows.append(_scenario(row))
        except (ValueError, SurveilError) as error:
            message = f"Line {line}: {str(error).rstrip('.')}."
            problems.append(Problem("impossible-scenario", message, lines=(line,)))
        if "stratum" in row:
            key = (row.get("scenario", ""), folded(row["stratum"]))
            if (first := first_lines.setdefault(key, line)) != line:
                problems.append(repeated_stratum(first, line))
    refuse_rows(path, problems)
    warn_of_unused(path, sheet, {*SIZES, *PROBABILITIES, "scenario", "stratum"})
    if "stratum" not in sheet.columns:
        return tuple(dict.fromkeys(rows))
    strata = defaultdict(list)
    for one in rows:
        strata[one.name].append(replace(one, name=""))
    return tuple(StratifiedScenario(tuple(parts), name) for name, parts in strata.items())


def _scenario(row: Mapping[str, str]) -> Scenario:
    values: dict[str, Any] = {size: whole_number(size, row[size]) for size in SIZES}
    for name in PROBABILITIES:
        if text := row.get(name, "").replace(",", "."):
            try:
                values[name] = float(text[:-1]) / 100 if text.endswith("%") else float(text)
            except ValueError:
                raise ValueError(f"{name} must be a probability, from 0 to 1") from None
    return Scenario(name=row.get("scenario", ""), **values)
