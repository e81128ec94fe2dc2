"""Writing the files of one or more reports: all of them, or none."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from surveil.analysis.model import Run
from surveil.cautions import Caution
from surveil.common.arguments import require_sequences
from surveil.common.files import StrPath, atomic_path, vacated
from surveil.common.progress import Progress
from surveil.estimation.result import Figure
from surveil.reporting.disclosure.checks import small_differences
from surveil.reporting.disclosure.withheld import Withheld, what_is_withheld
from surveil.reporting.file_names import output_paths
from surveil.reporting.render import bulletins, check_outputs, render
from surveil.reporting.style import ReportStyle


@dataclass(frozen=True)
class Report:
    run: Run
    files: tuple[Path, ...]
    group: str | None = None
    """The value that its members were chosen by, if they are not the whole cohort."""
    withheld: tuple[Withheld, ...] = ()
    """What a public report leaves out, and why."""
    cautions: tuple[Caution, ...] = ()
    """Warnings about publishing it. Those about the figures are in the run's analysis."""
    printed: Figure | None = None
    """The headline as the files give it, which a public report may round or withhold."""


@dataclass(frozen=True)
class ReportFiles:
    """The files to write for each run, and their style."""

    outputs: Sequence[StrPath]
    style: ReportStyle
    progress: Progress
    cautions: tuple[Caution, ...] = ()
    """Warnings about the whole set of reports."""

    def __post_init__(self) -> None:
        require_sequences(outputs=self.outputs)

    @property
    def patterns(self) -> list[Path]:
        return [Path(output) for output in self.outputs]


def write_reports(
    runs: Sequence[Run],
    groups: Sequence[str | None],
    earlier: Sequence[Run],
    files: ReportFiles,
    storing: AbstractContextManager[object],
) -> tuple[Report, ...]:
    """Render the runs, and put their files in place.

    `storing` is entered only when all is rendered. If it fails, the old files stay as they were.
    """
    style, paths, reports = files.style, output_paths(files.patterns, runs, groups), []
    every_path, done = list(chain.from_iterable(paths)), 0
    check_outputs(every_path, style)
    # `replaced` closes last, so that it can undo the placing of all the files.
    with ExitStack() as replaced, ExitStack() as pending:
        built = bulletins(runs, style)
        for run, group, own, bulletin in zip(runs, groups, paths, built, strict=True):
            for path, content in zip(own, render(bulletin, own, style), strict=True):
                files.progress(done / len(every_path))
                scratch = pending.enter_context(atomic_path(path, private=not style.public))
                scratch.write_bytes(content)
                done += 1
            in_set = len(runs) > 1
            withheld = what_is_withheld(run, bulletin, style, in_set=in_set) if style.public else ()
            cautions = files.cautions + small_differences(run, bulletin, earlier, style)
            printed = bulletin.headline.cases
            reports.append(Report(run, tuple(own), group, withheld, cautions, printed))
        files.progress(1)
        with storing:
            for path in every_path:
                replaced.enter_context(vacated(path))
    _log_cautions(reports, files)
    return tuple(reports)


def _log_cautions(reports: Sequence[Report], files: ReportFiles) -> None:
    """Log the warnings, so that a script that ignores what is returned still shows them."""
    own = ((c, one.group) for one in reports for c in one.cautions if c not in files.cautions)
    for caution, group in (*((caution, None) for caution in files.cautions), *own):
        title = caution.title + (f" ({group})" if group else "")
        logging.getLogger("surveil").warning(
            "%s.\n  %s\n  %s", title, caution.finding, caution.advice
        )
