"""Simulation: its scenarios, from Python or from a file, and its chart."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from surveil.api.tables import refuse_rows, warn_of_unused, whole_number
from surveil.errors import InputError, SurveilError
from surveil.files import StrPath
from surveil.names import folded
from surveil.planning.simulated_cohorts import (
    PROBABILITIES,
    SIZES,
    AnyScenario,
    Scenario,
    StratifiedScenario,
    totals,
)
from surveil.planning.simulation import Simulation


def read_scenarios(path: StrPath) -> tuple[AnyScenario, ...]:
    """Read a file whose columns are the fields of `Scenario`, with `scenario` for its name.

    Each row is a scenario, and a repeated row is read once. With a `stratum` column, the rows
    that share a `scenario` are its strata.
    """
    from surveil.readers.small_table import read_small_table

    sheet = read_small_table(path)
    missing = [size for size in SIZES if size not in sheet.columns]
    if missing or not sheet.rows:
        cause = f"it has no column {', '.join(missing)}" if missing else "it has no rows"
        raise InputError(
            f"{path} holds no scenarios: {cause}.\n"
            "  Give it the columns cohort_size,cases,anchor_size,stream_sensitivity and some rows."
        )
    rows, problems = [], []
    first_lines: dict[tuple[str, str], int] = {}
    for line, row in sheet.rows:
        try:
            rows.append(_scenario(row))
        except (ValueError, SurveilError) as error:
            problems.append(f"Line {line}: {str(error).rstrip('.')}.")
        if "stratum" in row:
            key = (row.get("scenario", ""), folded(row["stratum"]))
            if (first := first_lines.setdefault(key, line)) != line:
                problems.append(f"Lines {first} and {line} are the same stratum. Keep one.")
    refuse_rows(path, problems)
    warn_of_unused(path, sheet, {*SIZES, *PROBABILITIES, "scenario", "stratum"})
    if "stratum" not in sheet.columns:
        return tuple(dict.fromkeys(rows))
    strata = defaultdict(list)
    for one in rows:
        strata[one.name].append(replace(one, name=""))
    return tuple(StratifiedScenario(tuple(parts), name) for name, parts in strata.items())


def scenario_columns(scenario: AnyScenario) -> dict[str, object]:
    """A scenario as flat columns. A probability is None where the strata differ in it."""
    columns: dict[str, object] = {"scenario": scenario.name or None, **totals(scenario)}
    for name in PROBABILITIES:
        values = {getattr(one, name) for one in scenario.strata}
        columns[name] = values.pop() if len(values) == 1 else None
    return {**columns, "strata": len(scenario.strata)}


def save_coverage_chart(simulation: Simulation, path: StrPath) -> None:
    """Chart each interval's coverage in each scenario, as .png, .svg or .pdf."""
    from surveil.reporting.coverage_chart import coverage_chart
    from surveil.reporting.figures import save_figure

    coverages = defaultdict(list)
    for result in simulation.results:
        if result.coverage is not None and result.coverage_se is not None:
            label = f"{result.estimator}, {result.interval}"
            coverages[label].append((result.coverage, result.coverage_se))
    save_figure(coverage_chart(coverages, simulation.level, simulation.replicates), path)


def _scenario(row: Mapping[str, str]) -> Scenario:
    values: dict[str, Any] = {size: whole_number(size, row[size]) for size in SIZES}
    for name in PROBABILITIES:
        if text := row.get(name, "").replace(",", "."):
            try:
                values[name] = float(text[:-1]) / 100 if text.endswith("%") else float(text)
            except ValueError:
                raise ValueError(f"{name} must be a probability, from 0 to 1") from None
    return Scenario(name=row.get("scenario", ""), **values)
