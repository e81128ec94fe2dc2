"""Storing a run and writing its report."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import get_args

from surveil.analysis.analyse import Method
from surveil.analysis.history import comparison_key
from surveil.analysis.model import Period, Run
from surveil.analysis.run import make_run
from surveil.analysis.stored_runs import add_run, load_run
from surveil.arguments import require_sequences
from surveil.errors import SurveilError
from surveil.estimation.result import Options
from surveil.files import StrPath, atomic_path
from surveil.reporting.render import check_outputs, render
from surveil.reporting.style import ReportStyle
from surveil.store.catalog import find_cohort
from surveil.store.connection import reading, writing
from surveil.tabulation.model import Selection


@dataclass(frozen=True)
class Report:
    run: Run
    files: tuple[Path, ...]


def report(
    db: StrPath,
    selection: Selection | None = None,
    *,
    outputs: Sequence[StrPath],
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    every: Period = "quarter",
    style: ReportStyle | None = None,
) -> Report:
    """Analyse, store the run, and write each output. If rendering fails, no run is stored."""
    if every not in get_args(Period):
        raise SurveilError(f'--every is month, quarter or year, not "{every}".')
    selection, style = selection or Selection(), style or ReportStyle()
    with reading(db) as connection:
        run = make_run(connection, selection, Method(estimators, level, options or {}), every)
    # Postgres does not reuse the number of a run that was rolled back, so refuse what we can first.
    _checked_paths(run, outputs, style)
    # The files take their places only once the run that they name is committed.
    with ExitStack() as pending, writing(db) as connection:
        cohort = find_cohort(connection, run.analysis.linkage.basis.cohort)
        run = add_run(connection, cohort, run, comparison_key(selection, run.analysis))
        return _write(run, outputs, style, pending)


def render_run(
    db: StrPath, run: int, *, outputs: Sequence[StrPath], style: ReportStyle | None = None
) -> Report:
    """Write the report of a stored run again, with the numbers it had then."""
    with reading(db) as connection:
        stored = load_run(connection, run)
    with ExitStack() as pending:
        return _write(stored, outputs, style or ReportStyle(), pending)


def _write(run: Run, outputs: Sequence[StrPath], style: ReportStyle, pending: ExitStack) -> Report:
    paths = _checked_paths(run, outputs, style)
    for path, content in render(run, paths, style).items():
        pending.enter_context(atomic_path(path, private=not style.public)).write_bytes(content)
    return Report(run, tuple(paths))


def _checked_paths(run: Run, outputs: Sequence[StrPath], style: ReportStyle) -> list[Path]:
    require_sequences(outputs=outputs)
    paths = list(dict.fromkeys(_output_path(Path(name), run) for name in outputs))
    check_outputs(paths, style)
    return paths


def _output_path(pattern: Path, run: Run) -> Path:
    basis = run.analysis.linkage.basis
    values = {
        "date": date.today(),
        "as_of": basis.as_of or "all",
        "run": run.id,
        "cohort": basis.cohort,
        "anchor": basis.anchor.name if basis.anchor else "",
    }

    def fill(field: re.Match[str]) -> str:
        if field[1] not in values:
            known = ", ".join(f"{{{name}}}" for name in values)
            raise SurveilError(f"An output's name cannot hold {field[0]}. It can hold {known}.")
        return re.sub(r"[^\w-]+", "-", str(values[field[1]]))

    return pattern.parent / re.sub(r"\{([^{}]*)\}", fill, pattern.name)
