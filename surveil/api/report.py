"""Storing runs and writing their reports."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from surveil.analysis.change import comparison_key
from surveil.analysis.method import Method
from surveil.analysis.model import MONTHS_IN, Period, Run
from surveil.analysis.run import make_run, runs_for_each
from surveil.analysis.stored_runs import add_run, load_run, newest_runs
from surveil.cautions import Caution
from surveil.common.arguments import require_sequences
from surveil.common.errors import Problem, SurveilError
from surveil.common.files import StrPath, atomic_path, vacated
from surveil.common.progress import Progress, between
from surveil.estimation.result import Figure, Options
from surveil.model.selection import Selection
from surveil.reporting.disclosure.checks import small_differences, without_report
from surveil.reporting.disclosure.withheld import Withheld, what_is_withheld
from surveil.reporting.file_names import group_label, output_paths, require_group_field
from surveil.reporting.render import bulletins, check_outputs, render
from surveil.reporting.style import ReportStyle
from surveil.store.cohorts import find_cohort
from surveil.store.database.connection import reading, writing

_ANALYSED = 0.6
"""The share of the work that is done when rendering starts."""


@dataclass(frozen=True)
class Report:
    run: Run
    files: tuple[Path, ...]
    group: str | None = None
    """The value that its members were chosen by, if they are not the whole cohort."""
    withheld: tuple[Withheld, ...] = ()
    """What a public report leaves out, and why."""
    cautions: tuple[Caution, ...] = ()
    """About publishing it. Those about the figures are in the run's analysis."""
    printed: Figure | None = None
    """The headline as the files give it, which a public report may round or withhold."""


@dataclass(frozen=True)
class _Order:
    """What to write."""

    outputs: Sequence[StrPath]
    style: ReportStyle
    progress: Progress
    cautions: tuple[Caution, ...] = ()
    """About the whole set of reports."""

    def __post_init__(self) -> None:
        require_sequences(outputs=self.outputs)

    @property
    def patterns(self) -> list[Path]:
        return [Path(output) for output in self.outputs]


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
    allow_dependent: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Analyse, store the run, and write each output. If any of it fails, nothing is kept.

    Args:
        db: The database's path or URL.
        selection: The data and the question. By default, all cases by the latest anchor.
        outputs: Files that end in .html, .pdf, .json or .xlsx. A name may hold `{date}`,
            `{as_of}`, `{run}`, `{cohort}` and `{anchor}`, and with `where`, `{group}`.
        estimators: Their names, the headline first. By default, all that apply.
        level: The intervals' level.
        options: Estimators' options, by estimator and then by key.
        every: The step of the figures over time: `month`, `quarter` or `year`.
        style: Whether it is public, and how it looks.
        allow_dependent: Go on even if a stream seems to hold the anchor's own findings. The
            report says so.
        progress: Called with the share done. Whatever it raises ends the call.
    """
    _check_period(every)
    order = _Order(outputs, style or ReportStyle(), between(progress, _ANALYSED))
    method = Method(estimators, level, options or {}, allow_dependent)
    selection = selection or Selection()
    with reading(db) as connection:
        run = make_run(connection, selection, method, every, between(progress, 0, _ANALYSED))
    return _store_and_write(db, selection, [run], [group_label(run)], order)[0]


def report_each(
    db: StrPath,
    selection: Selection | None = None,
    *,
    each: str,
    outputs: Sequence[StrPath],
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    every: Period = "quarter",
    style: ReportStyle | None = None,
    allow_dependent: bool = False,
    progress: Progress | None = None,
) -> tuple[Report, ...]:
    """Store a run and write a report for each hospital, say: for all of them, or for none.

    Each has the whole cohort's figures beside its own, and no other hospital's. One with no member
    in the question gets no report, and the others' `cautions` name it.

    Args:
        db: The database's path or URL.
        selection: The data and the question. By default, all cases by the latest anchor.
        each: The roster column, for each of whose values there is a report.
        outputs: The files to write, as for `report`. Each name must hold `{group}`.
        estimators: Their names, the headline first. By default, all that apply.
        level: The intervals' level.
        options: Estimators' options, by estimator and then by key.
        every: The step of the figures over time: `month`, `quarter` or `year`.
        style: Whether they are public, and how they look.
        allow_dependent: Go on even if a stream seems to hold the anchor's own findings.
        progress: Called with the share done. Whatever it raises ends the call.
    """
    _check_period(every)
    order = _Order(outputs, style or ReportStyle(), between(progress, _ANALYSED))
    require_group_field(order.patterns)
    method = Method(estimators, level, options or {}, allow_dependent)
    selection, analysing = selection or Selection(), between(progress, 0, _ANALYSED)
    with reading(db) as connection:
        found = runs_for_each(connection, selection, method, every, each, analysing)
    runs = {group: run for group, run in found.items() if run}
    order = replace(order, cautions=without_report(each, [g for g in found if g not in runs]))
    return _store_and_write(db, selection, list(runs.values()), list(runs), order)


def render_run(
    db: StrPath,
    run: int,
    *,
    outputs: Sequence[StrPath],
    style: ReportStyle | None = None,
    progress: Progress | None = None,
) -> Report:
    """Write the report of a stored run again, with the numbers it had then.

    Args:
        db: The database's path or URL.
        run: The run's number.
        outputs: The files to write, as for `report`.
        style: Whether it is public, and how it looks.
        progress: Called with the share done. Whatever it raises ends the call.
    """
    order = _Order(outputs, style or ReportStyle(), between(progress))
    with reading(db) as connection:
        stored = load_run(connection, run)
    earlier = _runs_to_compare(db, stored, order.style)
    with ExitStack() as pending:
        return _write([stored], [group_label(stored)], earlier, order, pending)[0]


def _check_period(every: str) -> None:
    if every not in MONTHS_IN:
        message = f'The step over time is month, quarter or year, not "{every}".'
        raise SurveilError(
            Problem("unknown-period", message, option="every", choices=tuple(MONTHS_IN))
        )


def _runs_to_compare(db: StrPath, run: Run, style: ReportStyle) -> list[Run]:
    if not style.public:
        return []
    with reading(db) as connection:
        cohort = find_cohort(connection, run.analysis.linkage.basis.cohort)
        return list(newest_runs(connection, cohort))


def _store_and_write(
    db: StrPath,
    selection: Selection,
    runs: Sequence[Run],
    groups: Sequence[str | None],
    order: _Order,
) -> tuple[Report, ...]:
    # Postgres does not reuse the number of a run that was rolled back, so refuse what we can first.
    _checked_paths(runs, groups, order)
    earlier = _runs_to_compare(db, runs[0], order.style)
    # The files take their places only once the runs that they name are committed.
    with ExitStack() as pending, writing(db) as connection:
        cohort = find_cohort(connection, runs[0].analysis.linkage.basis.cohort)
        stored = [
            add_run(connection, cohort, run, comparison_key(selection, run.analysis))
            for run in runs
        ]
        return _write(stored, groups, earlier, order, pending)


def _checked_paths(
    runs: Sequence[Run], groups: Sequence[str | None], order: _Order
) -> list[list[Path]]:
    paths = output_paths(order.patterns, runs, groups)
    check_outputs([path for own in paths for path in own], order.style)
    return paths


def _write(
    runs: Sequence[Run],
    groups: Sequence[str | None],
    earlier: Sequence[Run],
    order: _Order,
    pending: ExitStack,
) -> tuple[Report, ...]:
    style, paths, reports = order.style, _checked_paths(runs, groups, order), []
    files, done = sum(map(len, paths)), 0
    # Entered first, so that it can undo the placing of all the files.
    replaced = pending.enter_context(ExitStack())
    for run, group, own, bulletin in zip(runs, groups, paths, bulletins(runs, style), strict=True):
        for path, content in zip(own, render(bulletin, own, style), strict=True):
            order.progress(done / files)
            pending.enter_context(atomic_path(path, private=not style.public)).write_bytes(content)
            done += 1
        withheld = what_is_withheld(run, bulletin, style) if style.public else ()
        cautions = order.cautions + small_differences(run, bulletin, earlier, style)
        reports.append(Report(run, tuple(own), group, withheld, cautions, bulletin.headline.cases))
    order.progress(1)
    for path in chain.from_iterable(paths):
        replaced.enter_context(vacated(path))
    _log_cautions(reports, order)
    return tuple(reports)


def _log_cautions(reports: Sequence[Report], order: _Order) -> None:
    """So that a script that ignores what is returned is still warned."""
    own = ((c, one.group) for one in reports for c in one.cautions if c not in order.cautions)
    for caution, group in (*((caution, None) for caution in order.cautions), *own):
        title = caution.title + (f" ({group})" if group else "")
        logging.getLogger("surveil").warning(
            "%s.\n  %s\n  %s", title, caution.finding, caution.advice
        )
